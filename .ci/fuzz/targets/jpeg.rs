//! JPEG files. The input is four edits and a file. Whatever the parser reads must be written back bit
//! for bit; and the decoder gets the file's code with the edits made, if any of them flips a bit.
#![no_main]

use ari_stream::internals::jpeg;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((edits, file)) = input.split_at_checked(16) else { return };
    let edits = edits.as_chunks::<4>().0;
    if edits.iter().all(|&[.., flips]| flips == 0) {
        assert_ne!(jpeg::rewrites(file), Some(false));
    } else {
        jpeg::rebuild_forged(file, edits);
    }
});
