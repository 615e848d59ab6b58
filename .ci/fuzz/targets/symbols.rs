//! The decoders of the codecs without filters, behind the checksums.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for codec in ["stored", "order0", "adaptive", "ppm"] {
        ari_fuzz::decode(codec, input);
    }
});
