//! The codecs without filters.
#![no_main]

use ari_fuzz::payloads;

const CODECS: [&str; 4] = ["stored", "order0", "adaptive", "ppm"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for codec in CODECS {
        payloads::run(codec, |tuning| tuning, input);
    }
});

ari_fuzz::mutate_payloads!(CODECS, |tuning| tuning);
