//! A model of one's own: DNA, where a base tends to repeat the one before it.

use ari_core::{Decoder, Encoder, Error, Model, RangeDecoder, RangeEncoder, Span};

const BASES: &[u8] = b"ACGT";
const END: usize = BASES.len();

#[derive(Default)]
struct Sticky {
    last: usize,
}

impl Sticky {
    fn count(&self, symbol: usize) -> u32 {
        if symbol == END {
            1
        } else if symbol == self.last {
            70
        } else {
            10
        }
    }
}

impl Model for Sticky {
    fn total(&self) -> u32 {
        (0..=END).map(|symbol| self.count(symbol)).sum()
    }

    fn span(&self, symbol: usize) -> Option<Span> {
        (symbol <= END).then(|| Span {
            start: (0..symbol).map(|below| self.count(below)).sum(),
            count: self.count(symbol),
        })
    }

    fn update(&mut self, symbol: usize) {
        self.last = symbol;
    }
}

fn main() -> Result<(), Error> {
    let strand = b"AAAAAAACCCCCCGGGGGGGGGTTTTTAAAAAAAAGGGGGCCCCCCCCTTTTTTTTTTTAAAAA";

    let (mut model, mut encoder) = (Sticky::default(), RangeEncoder::new());
    for symbol in strand.iter().filter_map(|base| BASES.iter().position(|known| known == base)) {
        encoder.encode(&mut model, symbol)?;
    }
    encoder.encode(&mut model, END)?;
    let code = encoder.finish();

    let (mut model, mut decoder) = (Sticky::default(), RangeDecoder::new(&code[..]));
    let decoded = decoder.decode_until(&mut model, END).map(|symbol| Ok(BASES[symbol?]));
    assert_eq!(decoded.collect::<Result<Vec<_>, Error>>()?, strand);
    println!("{} bases in {} bytes", strand.len(), code.len());
    decoder.finish()
}
