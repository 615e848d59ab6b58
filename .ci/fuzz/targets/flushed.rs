//! Flushed blocks: any lines round-trip, and after damage whatever is recovered is right.
#![no_main]

use std::io::{Cursor, Write};

use ari_stream::{DecodeOptions, Encoder, decompress, recover};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[_, low, high, change, ref text @ ..] = input else { return };
    let mut encoder = Encoder::new(Vec::new());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        encoder.write_all(line).and_then(|()| encoder.flush()).unwrap();
    }
    let mut packed = encoder.finish().unwrap();
    let place = usize::from(u16::from_le_bytes([low, high])) % packed.len();
    packed[place] ^= change;

    let options = DecodeOptions::new().output_limit(4 << 20);
    assert_eq!(decompress(&packed, &options).ok().as_deref(), (change == 0).then_some(text));
    let mut saved = Vec::new();
    if recover(Cursor::new(&packed), &mut saved, &options).is_ok() {
        assert!(
            saved.iter().zip(text).all(|(&saved, &true_byte)| saved == true_byte || saved == 0)
        );
    }
});
