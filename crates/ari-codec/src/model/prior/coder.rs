//! The three kinds of choice in a message's code, each in both directions.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::odds::Odds;
use super::symbol::{END, Symbol};
use crate::Fault;

const GATE_TOTAL: u32 = 1 << 16;
const SEQUEL_TOTAL: u32 = 64;

/// What comes after the end of a line, under a prior for lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sequel {
    Nothing,
    Newline,
    NewlineAndMore,
}

impl Sequel {
    const ALL: [Self; 3] = [Self::Nothing, Self::Newline, Self::NewlineAndMore];

    /// Most messages are one line, and one that has two has many.
    fn span(self, is_first_line: bool) -> Span {
        let starts =
            if is_first_line { [0, 40, 60, SEQUEL_TOTAL] } else { [0, 1, 2, SEQUEL_TOTAL] };
        let start = starts[self as usize];
        Span { start, count: starts[self as usize + 1] - start }
    }
}

/// Encoding or decoding the symbol at place `at` in the message.
pub trait SymbolCoder {
    /// Codes whether it is `expected`, with `risk` counts against.
    fn flag(&mut self, at: usize, expected: Symbol, risk: u32) -> Result<bool, Fault>;
    fn symbol(&mut self, at: usize, odds: &Odds) -> Result<Symbol, Fault>;
    fn sequel(&mut self, at: usize, is_first_line: bool) -> Result<Sequel, Fault>;
}

#[inline(always)]
fn flag_span(is_expected: bool, risk: u32) -> Span {
    let safe = GATE_TOTAL - risk;
    if is_expected { Span { start: 0, count: safe } } else { Span { start: safe, count: risk } }
}

pub struct Encoding<'a> {
    pub encoder: RangeEncoder,
    pub message: &'a [u8],
    pub is_of_lines: bool,
}

impl Encoding<'_> {
    #[inline(always)]
    fn known(&self, at: usize) -> Symbol {
        match self.message.get(at) {
            Some(b'\n') if self.is_of_lines => END,
            byte => byte.map_or(END, |&byte| byte.into()),
        }
    }
}

impl SymbolCoder for Encoding<'_> {
    #[inline(always)]
    fn flag(&mut self, at: usize, expected: Symbol, risk: u32) -> Result<bool, Fault> {
        let is_expected = self.known(at) == expected;
        self.encoder.encode_span(flag_span(is_expected, risk), GATE_TOTAL)?;
        Ok(is_expected)
    }

    #[inline(always)]
    fn symbol(&mut self, at: usize, odds: &Odds) -> Result<Symbol, Fault> {
        let symbol = self.known(at);
        self.encoder.encode_span(odds.span(symbol), odds.total())?;
        Ok(symbol)
    }

    fn sequel(&mut self, at: usize, is_first_line: bool) -> Result<Sequel, Fault> {
        let sequel = Sequel::ALL[(self.message.len() - at).min(2)];
        self.encoder.encode_span(sequel.span(is_first_line), SEQUEL_TOTAL)?;
        Ok(sequel)
    }
}

impl SymbolCoder for RangeDecoder<&[u8]> {
    #[inline(always)]
    fn flag(&mut self, _: usize, _: Symbol, risk: u32) -> Result<bool, Fault> {
        let is_expected = flag_span(true, risk).contains(self.target(GATE_TOTAL)?);
        self.decode_span(flag_span(is_expected, risk), GATE_TOTAL)?;
        Ok(is_expected)
    }

    #[inline(always)]
    fn symbol(&mut self, _: usize, odds: &Odds) -> Result<Symbol, Fault> {
        let symbol = odds.owner(self.target(odds.total())?);
        self.decode_span(odds.span(symbol), odds.total())?;
        Ok(symbol)
    }

    fn sequel(&mut self, _: usize, is_first_line: bool) -> Result<Sequel, Fault> {
        let target = self.target(SEQUEL_TOTAL)?;
        let owns = |sequel: &Sequel| sequel.span(is_first_line).contains(target);
        let sequel = Sequel::ALL.into_iter().find(owns).ok_or(Fault::Corrupt("line terminator"))?;
        self.decode_span(sequel.span(is_first_line), SEQUEL_TOTAL)?;
        Ok(sequel)
    }
}
