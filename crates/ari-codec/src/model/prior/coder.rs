//! The three kinds of symbol in a message's code, each in both directions.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::cdf::Cdf;
use super::symbol::{END, Symbol};
use crate::Fault;

const GATE_TOTAL: u32 = 1 << 16;
const LINE_END_TOTAL: u32 = 64;

/// What comes after the end of a line, under a prior for lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    Nothing,
    Newline,
    NewlineAndMore,
}

impl LineEnd {
    const ALL: [Self; 3] = [Self::Nothing, Self::Newline, Self::NewlineAndMore];

    /// Most messages are one line, and one that has two has many.
    fn span(self, is_first_line: bool) -> Span {
        let starts =
            if is_first_line { [0, 40, 60, LINE_END_TOTAL] } else { [0, 1, 2, LINE_END_TOTAL] };
        let start = starts[self as usize];
        Span { start, count: starts[self as usize + 1] - start }
    }
}

/// Encodes or decodes the symbol at position `at` in the message.
pub trait SymbolCoder {
    /// Codes whether it is `expected`, with `miss_probability` in 65,536ths.
    fn flag(&mut self, at: usize, expected: Symbol, miss_probability: u32) -> Result<bool, Fault>;
    fn symbol(&mut self, at: usize, cdf: &Cdf) -> Result<Symbol, Fault>;
    fn line_end(&mut self, at: usize, is_first_line: bool) -> Result<LineEnd, Fault>;
}

#[inline(always)]
fn flag_span(is_expected: bool, miss_probability: u32) -> Span {
    let safe = GATE_TOTAL - miss_probability;
    if is_expected {
        Span { start: 0, count: safe }
    } else {
        Span { start: safe, count: miss_probability }
    }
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
    fn flag(&mut self, at: usize, expected: Symbol, miss_probability: u32) -> Result<bool, Fault> {
        let is_expected = self.known(at) == expected;
        self.encoder.encode_span(flag_span(is_expected, miss_probability), GATE_TOTAL)?;
        Ok(is_expected)
    }

    #[inline(always)]
    fn symbol(&mut self, at: usize, cdf: &Cdf) -> Result<Symbol, Fault> {
        let symbol = self.known(at);
        self.encoder.encode_span(cdf.span(symbol), cdf.total())?;
        Ok(symbol)
    }

    fn line_end(&mut self, at: usize, is_first_line: bool) -> Result<LineEnd, Fault> {
        let line_end = LineEnd::ALL[(self.message.len() - at).min(2)];
        self.encoder.encode_span(line_end.span(is_first_line), LINE_END_TOTAL)?;
        Ok(line_end)
    }
}

impl SymbolCoder for RangeDecoder<&[u8]> {
    #[inline(always)]
    fn flag(&mut self, _: usize, _: Symbol, miss_probability: u32) -> Result<bool, Fault> {
        let is_expected = flag_span(true, miss_probability).contains(self.target(GATE_TOTAL)?);
        self.decode_span(flag_span(is_expected, miss_probability), GATE_TOTAL)?;
        Ok(is_expected)
    }

    #[inline(always)]
    fn symbol(&mut self, _: usize, cdf: &Cdf) -> Result<Symbol, Fault> {
        let symbol = cdf.find(self.target(cdf.total())?);
        self.decode_span(cdf.span(symbol), cdf.total())?;
        Ok(symbol)
    }

    fn line_end(&mut self, _: usize, is_first_line: bool) -> Result<LineEnd, Fault> {
        let target = self.target(LINE_END_TOTAL)?;
        let owns = |line_end: &LineEnd| line_end.span(is_first_line).contains(target);
        let line_end =
            LineEnd::ALL.into_iter().find(owns).ok_or(Fault::Corrupt("line terminator"))?;
        self.decode_span(line_end.span(is_first_line), LINE_END_TOTAL)?;
        Ok(line_end)
    }
}
