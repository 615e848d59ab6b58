//! Executes tokens. The number of literals is unpredictable, so a few are always written, and the
//! match overwrites the excess.

use super::MAX_SYMBOLS;
use super::kernel::copy_token;
use super::reader::Arrays;
use crate::Fault;
use crate::base::copy::{OVERRUN, wild_copy};
use crate::model::lz::symbols::*;
use crate::model::lz::token::Token;

/// How many literals are always written, where they come from several arrays.
const ALWAYS: usize = 3;

pub struct Writer<'a> {
    pub bytes: &'a mut [u8],
    pub at: usize,
    pub last_distance: u32,
    pub modes: &'a ContextModes,
}

impl Writer<'_> {
    /// Executes `tokens`. `mode` is the literal mode, as a constant.
    #[inline(always)]
    pub fn write(
        &mut self,
        arrays: &mut Arrays,
        mode: LiteralMode,
        tokens: &[Token],
    ) -> Result<(), Fault> {
        let Self { mut at, mut last_distance, modes, .. } = *self;
        let bytes = &mut *self.bytes;
        for &Token { literals, len, distance } in tokens {
            let run = LiteralRun { at, count: literals as usize, last_distance };
            at += run.count;
            if (run.last_distance as usize) <= run.at && at + 2 * OVERRUN <= bytes.len() {
                run.write_wide(bytes, arrays, mode, modes);
            } else {
                run.write_exact(bytes, arrays, modes)?;
            }
            wild_copy(bytes, at, distance as usize, len as usize)?;
            (at, last_distance) = (at + len as usize, distance);
        }
        (self.at, self.last_distance) = (at, last_distance);
        Ok(())
    }

    /// As [`Writer::write`], for literals that stand in one array as they are.
    #[inline(always)]
    pub fn write_plain(&mut self, arrays: &mut Arrays, mut tokens: &[Token]) -> Result<(), Fault> {
        loop {
            let (mut at, mut cursor) = (self.at.min(self.bytes.len()), arrays.cursors[LITERALS]);
            while let [token, rest @ ..] = tokens
                && let Some(literals) =
                    arrays.symbols[cursor as usize % MAX_SYMBOLS..].first_chunk()
                && copy_token(self.bytes, at, literals, *token)
            {
                at += token.literals as usize + token.len as usize;
                (cursor, tokens) = (cursor.wrapping_add(token.literals), rest);
            }
            (self.at, arrays.cursors[LITERALS]) = (at, cursor);
            let Some(unusual) = tokens.split_off(..1) else { return Ok(()) };
            self.write(arrays, LiteralMode::Plain, unusual)?;
        }
    }

    /// Writes the literals after the last token, and returns where they end.
    pub fn finish(self, arrays: &mut Arrays, count: usize) -> Result<usize, Fault> {
        // In nearly incompressible data, these are most of the bytes.
        let cursor = arrays.cursors[LITERALS] as usize;
        if self.modes.literals == LiteralMode::Plain
            && !self.modes.matched_literals
            && let Some(literals) =
                arrays.symbols[..MAX_SYMBOLS].get(cursor..).and_then(|it| it.get(..count))
            && let Some(room) = self.bytes.get_mut(self.at..self.at + count)
        {
            room.copy_from_slice(literals);
            arrays.cursors[LITERALS] += count as u32;
            return Ok(self.at + count);
        }
        let run = LiteralRun { at: self.at, count, last_distance: self.last_distance };
        run.write_exact(self.bytes, arrays, self.modes).map(|()| self.at + count)
    }
}

#[derive(Clone, Copy)]
struct LiteralRun {
    at: usize,
    count: usize,
    last_distance: u32,
}

impl LiteralRun {
    /// As [`LiteralRun::write_wide`], but changes no other byte and checks all bounds.
    #[inline(always)]
    fn write_exact(
        self,
        bytes: &mut [u8],
        arrays: &mut Arrays,
        modes: &ContextModes,
    ) -> Result<(), Fault> {
        let bytes =
            bytes.get_mut(..self.at + self.count).ok_or(Fault::Corrupt("too many literals"))?;
        for at in self.at..bytes.len() {
            let LiteralSource { array, prediction } =
                modes.source(bytes, at, at == self.at, self.last_distance);
            bytes[at] = prediction.wrapping_add(arrays.next(array, true) as u8);
        }
        Ok(())
    }

    /// There has to be room after the run, and a byte at the last distance before it.
    #[inline(always)]
    fn write_wide(
        self,
        bytes: &mut [u8],
        arrays: &mut Arrays,
        mode: LiteralMode,
        modes: &ContextModes,
    ) {
        let (mut at, end, distance) = (self.at, self.at + self.count, self.last_distance as usize);
        if modes.matched_literals {
            bytes[at] =
                bytes[at - distance].wrapping_add(arrays.next(MATCHED_LITERALS, at < end) as u8);
            at += usize::from(at < end);
        }
        let subtracts = matches!(mode, LiteralMode::Difference | LiteralMode::PositionDifference);
        if mode == LiteralMode::Plain
            || mode == LiteralMode::Difference && distance >= OVERRUN.min(end - at)
        {
            let mut cursor = arrays.cursors[LITERALS] as usize;
            arrays.cursors[LITERALS] = (cursor + end - at) as u32;
            loop {
                let mut wide = [0; OVERRUN];
                wide.copy_from_slice(&arrays.symbols[cursor % MAX_SYMBOLS..][..OVERRUN]);
                if subtracts {
                    let predictions = &bytes[at - distance..][..OVERRUN];
                    for position in 0..OVERRUN {
                        wide[position] = wide[position].wrapping_add(predictions[position]);
                    }
                }
                bytes[at..][..OVERRUN].copy_from_slice(&wide);
                (at, cursor) = (at + OVERRUN, cursor + OVERRUN);
                if at >= end {
                    return;
                }
            }
        }
        let mut previous = if mode == LiteralMode::Previous { bytes[at - 1] } else { 0 };
        loop {
            for at in at..at + ALWAYS {
                let array = LITERALS + mode.context(&modes.clusters, previous, at);
                let prediction = if subtracts { bytes[at - distance] } else { 0 };
                previous = prediction.wrapping_add(arrays.next(array, at < end) as u8);
                bytes[at] = previous;
            }
            at += ALWAYS;
            if at >= end {
                return;
            }
        }
    }
}
