//! The JPEG parser: whatever it reads must be written back bit for bit.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    assert_ne!(ari_stream::internals::jpeg::rewrites(file), Some(false));
});
