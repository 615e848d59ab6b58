//! A whole compressor for pipes of any length, in constant memory. Give it `-d` to decompress.

use std::error::Error;
use std::io::{self, BufWriter, Read, Write};

use ari_core::{Adaptive, Decoder, Encoder, OrderK, RangeDecoder, RangeEncoder, ReadSource};

const END: usize = 256;

fn main() -> Result<(), Box<dyn Error>> {
    let mut model = OrderK::new(1, Adaptive::new(END + 1)?)?;
    let (input, mut output) = (io::stdin().lock(), BufWriter::new(io::stdout().lock()));
    if std::env::args().any(|argument| argument == "-d") {
        let mut source = ReadSource::new(input);
        let mut decoder = RangeDecoder::new(&mut source);
        for symbol in decoder.decode_until(&mut model, END) {
            output.write_all(&[symbol? as u8])?;
        }
        decoder.finish()?;
        drop(source.finish()?);
    } else {
        let mut encoder = RangeEncoder::new();
        for byte in input.bytes() {
            encoder.encode(&mut model, byte?.into())?;
            if encoder.buffered() >= 4096 {
                output.write_all(encoder.drain().as_slice())?;
            }
        }
        encoder.encode(&mut model, END)?;
        output.write_all(&encoder.finish())?;
    }
    Ok(output.flush()?)
}
