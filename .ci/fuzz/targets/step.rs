//! The payload that composes steps, behind the checksums; and the encoder that takes ASCII85 apart.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| ari_fuzz::decode("step", input));
