//! Decoding, listing, seeking and recovery, which must agree on a valid file. Most inputs get their
//! checksums forged.
#![no_main]

use std::io::{self, Cursor, Read};
use std::sync::LazyLock;

use ari_stream::{DecodeOptions, Decoder, Prior, SeekableDecoder, recover, whole_stream_after};

static PRIOR: LazyLock<Prior> = LazyLock::new(|| {
    let file = ari_fuzz::project_file("crates/ari-stream/tests/fixtures/v1.1/priors/log.prior");
    Prior::from_bytes(&file).unwrap()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let options = DecodeOptions::new().memory_limit(64 << 20).output_limit(1 << 20).prior(&PRIOR);
    let mut decoded = Vec::new();
    let outcome = Decoder::with_options(input, &options).read_to_end(&mut decoded);
    let valid = outcome.is_ok();
    if let Err(error) = outcome {
        let _ = whole_stream_after(Cursor::new(input), &error.into(), &options);
    }

    let mut seekable = SeekableDecoder::with_options(Cursor::new(input), &options);
    assert!(!valid || seekable.is_ok());
    if let Ok(decoder) = &mut seekable {
        for start in [decoded.len() / 2, 0] {
            let mut copied = Vec::new();
            let copy = decoder.copy_range(start as u64..u64::MAX, &mut copied);
            assert!(!valid || (copy.is_ok() && copied == decoded[start..]));
        }
    }

    let recovery = recover(Cursor::new(input), io::sink(), &options.mend_bytes(true));
    assert!(!valid || recovery.is_ok_and(|recovery| recovery.is_complete()));
});

libfuzzer_sys::fuzz_mutator!(|room: &mut [u8], len: usize, max_len: usize, seed: u32| {
    let len = libfuzzer_sys::fuzzer_mutate(room, len, max_len);
    if !seed.is_multiple_of(4) {
        ari_fuzz::checksums::forge(&mut room[..len]);
    }
    len
});
