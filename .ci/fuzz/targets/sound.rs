//! The headers of WAV and AIFF files, and the step for sound at either effort.
#![no_main]

ari_fuzz::fuzz_codec!("step", |choice| choice & 128 | 1);
