//! The BWT codec.
#![no_main]

ari_fuzz::fuzz_codec!("bwt", |tuning| tuning);
