//! Context mixing.
#![no_main]

ari_fuzz::fuzz_codec!("cm", |tuning| tuning);
