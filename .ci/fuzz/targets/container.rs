//! Decoding, listing, seeking and recovery, which must agree on a valid file.
#![no_main]

use std::io::{self, Cursor, Read};

use ari_stream::{DecodeOptions, Decoder, SeekableDecoder, recover};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let options = DecodeOptions::new().memory_limit(64 << 20);
    let (mut decoded, mut copied) = (Vec::new(), Vec::new());
    let valid = Decoder::with_options(input, &options).read_to_end(&mut decoded).is_ok();
    let seekable = SeekableDecoder::with_options(Cursor::new(input), &options);
    let copy = seekable.and_then(|mut decoder| decoder.copy_range(0..u64::MAX, &mut copied));
    assert!(!valid || (copy.is_ok() && copied == decoded));
    let recovery = recover(Cursor::new(input), io::sink(), &options);
    assert!(!valid || recovery.is_ok_and(|recovery| recovery.is_complete()));
});
