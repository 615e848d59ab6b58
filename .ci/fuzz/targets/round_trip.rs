//! Any bytes through any method and back.
#![no_main]

use std::io::{Read, Write};

use ari_stream::{Decoder, EncodeOptions, Encoder, Method};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, blocks, _, ref data @ ..] = input else { return };
    let choice = u32::from(choice % 39);
    let method = Method::level(choice)
        .or(Method::adaptive(choice.wrapping_sub(10)))
        .or(Method::ppm(choice.wrapping_sub(12)))
        .or(Method::lz(choice.wrapping_sub(28)));
    let options = EncodeOptions::new()
        .method(method.unwrap_or(Method::ORDER0))
        .block_size(1024 << (blocks % 8));
    let (mut encoder, mut restored) =
        (Encoder::with_options(Vec::new(), &options).unwrap(), Vec::new());
    encoder.write_all(data).unwrap();
    Decoder::new(&encoder.finish().unwrap()[..]).read_to_end(&mut restored).unwrap();
    assert_eq!(restored, data);
});
