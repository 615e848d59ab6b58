//! The JPEG decoder. The input is four edits to make to a code, and the file to make it from.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((edits, file)) = input.split_at_checked(16) {
        ari_stream::internals::jpeg::rebuild_forged(file, edits.as_chunks().0);
    }
});
