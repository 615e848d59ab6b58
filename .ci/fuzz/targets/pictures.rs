//! The encoder on files of pictures, whatever their headers say: each must come back the same.
#![no_main]

use std::io::{Read, Write};

use ari_stream::{Decoder, Encoder};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let (mut encoder, mut restored) = (Encoder::new(Vec::new()), Vec::new());
    encoder.write_all(file).unwrap();
    Decoder::new(&encoder.finish().unwrap()[..]).read_to_end(&mut restored).unwrap();
    assert!(restored == file);
});
