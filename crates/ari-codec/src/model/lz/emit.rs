//! Turns a parse into symbols, for whoever counts or stores them.

use super::symbols::*;
use super::token::{Parse, RECENT};

pub trait SymbolSink {
    /// A command whose predecessor has `class`, and whose literals start at `place`.
    fn command(&mut self, command: u8, class: usize, place: usize);
    /// The bytes from `start` to `end`.
    fn literals(&mut self, start: usize, end: usize, last_distance: u32);
    /// Any other symbol.
    fn symbol(&mut self, array: usize, symbol: u8);
    fn raw_bits(&mut self, _value: u32, _count: u32) {}
    /// What is left of a count or a length after an [`ESCAPE`].
    fn raw_number(&mut self, _value: u32) {}
}

pub fn emit(parse: &Parse, sink: &mut impl SymbolSink) {
    let (mut at, mut recent, mut class) = (parse.start, parse.recent, 0);
    for token in &parse.tokens {
        let (literals, len) = (token.literals as usize, token.len as usize);
        let rank = recent.rank(token.distance);
        let number = shape_number(rank, len);
        let shape = SHAPES[number];
        sink.command((number << 2 | literals.min(FEW_LITERALS)) as u8, class, at);
        if literals >= FEW_LITERALS {
            emit_rest(LITERAL_COUNTS, literals - FEW_LITERALS, sink);
        }
        sink.literals(at, at + literals, recent.0[0]);
        if shape.open {
            emit_rest(LONG_LENGTHS + rank / RECENT, len - usize::from(shape.len), sink);
        }
        if rank == RECENT {
            let slot = Slot::number(token.distance);
            sink.symbol(SLOTS + usize::from(shape.slot_context), slot as u8);
            if slot >= NEAR {
                let Slot { base, raw_bits } = SLOT_RANGES[slot];
                sink.raw_bits((token.distance - base) >> LOW, raw_bits);
                sink.symbol(LOW_BITS, (token.distance % (1 << LOW)) as u8);
            }
        }
        (recent, class) = (recent.promoted(rank, token.distance), shape.class.into());
        at += literals + len;
    }
    sink.literals(at, parse.end, recent.0[0]);
}

fn emit_rest(array: usize, rest: usize, sink: &mut impl SymbolSink) {
    sink.symbol(array, rest.min(ESCAPE) as u8);
    if rest >= ESCAPE {
        sink.raw_number((rest - ESCAPE) as u32);
    }
}
