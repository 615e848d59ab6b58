//! The `bwt` decoder, behind the checksums.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| ari_fuzz::decode("bwt", input));
