//! Splits a parse into symbols, for counting. `arrays/split.rs` is the optimized equivalent
//! for writing.

use crate::model::lz::symbols::*;
use crate::model::lz::token::{Parse, REPS};

pub trait SymbolSink {
    /// A command whose predecessor has `class`, and whose literals start at `position`.
    fn command(&mut self, command: u8, class: usize, position: usize);
    /// The bytes from `start` to `end`.
    fn literals(&mut self, start: usize, end: usize, last_distance: u32);
    /// Any other symbol.
    fn symbol(&mut self, array: usize, symbol: u8);
    fn raw_bits(&mut self, _value: u32, _count: u32) {}
    /// What is left of a count or a length after an [`ESCAPE`].
    fn raw_number(&mut self, _value: u32) {}
}

pub fn emit(parse: &Parse, sink: &mut impl SymbolSink) {
    let (mut at, mut reps, mut class) = (parse.start, parse.reps, 0);
    for token in &parse.tokens {
        let (literals, len) = (token.literals as usize, token.len as usize);
        let rank = reps.rank(token.distance);
        let number = match_code(rank, len);
        let shape = MATCH_CODES[number];
        sink.command((number << 2 | literals.min(INLINE_LITERALS)) as u8, class, at);
        if literals >= INLINE_LITERALS {
            emit_rest(LITERAL_COUNTS, literals - INLINE_LITERALS, sink);
        }
        sink.literals(at, at + literals, reps.0[0]);
        if shape.open {
            emit_rest(LONG_LENGTHS + rank / REPS, len - usize::from(shape.len), sink);
        }
        if rank == REPS {
            let slot = DistanceSlot::number(token.distance);
            sink.symbol(SLOTS + usize::from(shape.slot_context), slot as u8);
            if slot >= DIRECT_SLOTS {
                let DistanceSlot { base, raw_bits } = SLOT_RANGES[slot];
                sink.raw_bits((token.distance - base) >> ALIGN_BITS, raw_bits);
                sink.symbol(ALIGN, (token.distance % (1 << ALIGN_BITS)) as u8);
            }
        }
        (reps, class) = (reps.promoted(rank, token.distance), shape.class.into());
        at += literals + len;
    }
    sink.literals(at, parse.end, reps.0[0]);
}

fn emit_rest(array: usize, rest: usize, sink: &mut impl SymbolSink) {
    sink.symbol(array, rest.min(ESCAPE) as u8);
    if rest >= ESCAPE {
        sink.raw_number((rest - ESCAPE) as u32);
    }
}
