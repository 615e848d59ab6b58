//! The codecs without filters.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for codec in ["stored", "order0", "adaptive", "ppm"] {
        ari_fuzz::payloads::run(codec, |tuning| tuning, input);
    }
});
