//! The codecs without filters.
#![no_main]

use ari_fuzz::payloads;

const CODECS: [&str; 4] = ["stored", "order0", "adaptive", "ppm"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for codec in CODECS {
        payloads::run(codec, |tuning| tuning, input);
    }
});

libfuzzer_sys::fuzz_mutator!(|room: &mut [u8], len: usize, max_len: usize, seed: u32| {
    // The low bits of the seed decide whether to encode.
    let codec = CODECS[(seed >> 16) as usize % CODECS.len()];
    let len = payloads::sometimes_encode(codec, |tuning| tuning, room, len, seed);
    libfuzzer_sys::fuzzer_mutate(room, len, max_len)
});
