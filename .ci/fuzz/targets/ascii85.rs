//! The step for ASCII85, and the `step` payload.
#![no_main]

ari_fuzz::fuzz_codec!("step", |_| 0);
