use super::roots::SqrtHistogram;
use super::*;
use crate::base::bits::BitWriter;
use crate::model::lz::symbols::{ARRAYS, ContextModes, LITERALS};
use crate::model::lz::token::Parse;
use crate::{Fault, NoProgress, varint};

/// A section of `len` zeros as literals, whatever the limits say.
fn forged(len: usize, bits: &mut BitWriter) {
    bits.put(0, 5);
    bits.put_exp_golomb(len as u32, NUMBER_ORDER);
    for array in 0..ARRAYS {
        bits.put_exp_golomb(if array == LITERALS { len as u32 } else { 0 }, NUMBER_ORDER);
        if array == LITERALS && len > 0 {
            let counts = std::array::from_fn(|symbol| if symbol == 0 { len as u32 } else { 0 });
            SqrtHistogram::of(&counts, len).write(&SqrtHistogram::default(), bits);
        }
    }
}

#[test]
fn both_directions_refuse_the_same_sections() {
    for (len, fits) in [(0, false), (1, true), (MAX_SYMBOLS, true), (MAX_SYMBOLS + 1, false)] {
        let mut bytes = vec![0; len.max(1)];
        let parse = Parse { end: len, ..Parse::default() };
        let written = SectionWriter::new(&bytes).write(&parse, &ContextModes::default());
        assert_eq!(written.err(), (!fits).then_some(Fault::Incompressible), "{len}");

        let (mut bits, mut code) = (BitWriter::default(), Vec::new());
        forged(len, &mut bits);
        if len == 0 {
            forged(1, &mut bits);
        }
        let bits = bits.finish();
        varint::write(bits.len() as u64, &mut code);
        code.extend(bits);
        let read = decode(&code, &mut bytes, &NoProgress);
        assert!(if fits { read.is_ok() } else { matches!(read, Err(Fault::Corrupt(_))) }, "{len}");
    }
}
