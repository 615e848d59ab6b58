//! The classic decoders on any bytes, and round trips at any precision.
#![no_main]

use ari_stream::classic::{Format, Precision, compress, decompress};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[code_bits, count_bits, ref data @ ..] = input else { return };
    let format = match Precision::new((code_bits % 40).into(), u32::from(count_bits % 22) + 9) {
        Ok(precision) => Format::Nelson(precision),
        Err(_) => [Format::Cacm87, Format::Cacm87Fixed][usize::from(count_bits % 2)],
    };
    // A few bytes can rightly stand for gigabytes, so the output has a fixed size.
    let _ = decompress(format, data, &mut vec![0; 1 << 16][..], None);
    let (mut packed, mut restored) = (Vec::new(), Vec::new());
    compress(format, data, &mut packed, None).unwrap();
    decompress(format, &packed[..], &mut restored, None).unwrap();
    assert_eq!(restored, data);
});
