//! Decodes all arrays of a section, and then executes its tokens.

use ari_core::lanes::rows::RowDecoder;

use super::batch::{BATCH, Commands};
use super::reader::{Arrays, CURSORS, SLACK, TokenReader};
use super::roots::SqrtHistogram;
use super::writer::Writer;
use super::{MAX_SYMBOLS, NUMBER_ORDER, filled_with};
use crate::base::bits::BitReader;
use crate::base::copy::OVERRUN;
use crate::base::memory::Table;
use crate::base::simd::{Isa, dispatch};
use crate::model::lz::symbols::*;
use crate::model::lz::token::Token;
use crate::{Fault, Monitor, varint};

pub fn decode(mut code: &[u8], bytes: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
    let (bits, rows) = (varint::read_slice(&mut code)?, code);
    let mut reader = TokenReader::new(bits);
    let mut rows = RowDecoder::new(rows);
    let mut symbols = Table::<u8>::zeroed(MAX_SYMBOLS + SLACK)?;
    let symbols = symbols.first_chunk_mut().ok_or(Fault::OutOfMemory)?;
    let (mut modes, mut roots) = (ContextModes::default(), vec![SqrtHistogram::default(); ARRAYS]);
    let mut at = 0;
    while at < bytes.len() {
        monitor.progress(at, bytes.len())?;
        let bits = &mut reader.bits;
        read_modes(&mut modes, bits)?;
        let trailing = bits.exp_golomb(NUMBER_ORDER)? as usize;
        let (mut starts, mut ends, mut filled, mut tokens) = ([0; CURSORS], [0; CURSORS], 0, 0);
        for (array, roots) in roots.iter_mut().enumerate() {
            let len = bits.exp_golomb(NUMBER_ORDER)? as usize;
            let next = filled_with(filled, len).ok_or(Fault::Corrupt("array length"))?;
            read_array(roots, len, bits, &mut rows, &mut symbols[filled..next])?;
            (starts[array], ends[array]) = (filled as u32, (filled + len) as u32);
            filled = next;
            tokens += if array < COMMANDS + COMMAND_CONTEXTS { len } else { 0 };
        }
        let mut arrays = Arrays { symbols, cursors: starts };
        let (arrays, reader) = (&mut arrays, &mut reader);
        let section = SectionDecoder { arrays, reader, modes: &modes, tokens, trailing, bytes, at };
        let end = dispatch!(|isa| section.execute(isa))?;
        if arrays.cursors != ends || end == at {
            return Err(Fault::Corrupt("LZ77 section"));
        }
        at = end;
    }
    reader.bits.finish()?;
    Ok(rows.finish()?)
}

fn read_modes(modes: &mut ContextModes, bits: &mut BitReader) -> Result<(), Fault> {
    modes.commands = CommandMode::ALL[bits.take(1) as usize];
    modes.literals =
        *LiteralMode::ALL.get(bits.take(3) as usize).ok_or(Fault::Corrupt("literal mode"))?;
    modes.matched_literals = bits.take(1) == 1;
    if modes.literals == LiteralMode::Previous && bits.take(1) == 1 {
        for cluster in &mut modes.clusters {
            if bits.take(1) == 1 {
                *cluster = bits.take(4) as u8;
            }
        }
    }
    Ok(())
}

/// Decodes an array of `len` symbols into `array`, which is whole rows.
fn read_array(
    roots: &mut SqrtHistogram,
    len: usize,
    bits: &mut BitReader,
    rows: &mut RowDecoder,
    array: &mut [u8],
) -> Result<(), Fault> {
    if len > 0 {
        *roots = SqrtHistogram::read(roots, len, bits)?;
        match roots.counts() {
            Some(counts) => rows.decode(&counts, array.as_chunks_mut().0)?,
            None => array.fill(roots.most_frequent()),
        }
    }
    Ok(())
}

/// A section whose bytes are to be written from `at` on.
struct SectionDecoder<'a, 'b, 'c> {
    arrays: &'a mut Arrays<'b>,
    reader: &'a mut TokenReader<'c>,
    modes: &'a ContextModes,
    tokens: usize,
    /// The literals after the last token.
    trailing: usize,
    bytes: &'a mut [u8],
    at: usize,
}

impl SectionDecoder<'_, '_, '_> {
    #[inline(always)]
    fn execute(self, isa: impl Isa) -> Result<usize, Fault> {
        let Self { arrays: kept, reader, modes, mut tokens, trailing, bytes, at } = self;
        // A local copy shows the compiler that writing bytes changes no cursor.
        let arrays = &mut Arrays { symbols: kept.symbols, cursors: kept.cursors };
        let mut writer = Writer { bytes, at, last_distance: reader.last_distance(), modes };
        let mut batch = [Token::default(); BATCH];
        let mut commands = Commands::first(arrays);
        reader.class = 0;
        while tokens > 0 {
            let batch = &mut batch[..tokens.min(BATCH)];
            tokens -= batch.len();
            let first = writer.bytes.as_ptr();
            let fetch = |source: usize| {
                // A wild copy reads two cache lines half of the time.
                isa.prefetch(first.wrapping_add(source));
                isa.prefetch(first.wrapping_add(source).wrapping_add(OVERRUN - 1));
            };
            // Each arm is compiled for its own mode.
            match (modes.commands, batch.first_chunk_mut()) {
                (CommandMode::Class, Some(batch)) => {
                    reader.read_batch(isa, arrays, &mut commands, writer.at, batch, fetch)
                }
                (CommandMode::Class, None) => {
                    reader.read(arrays, CommandMode::Class, writer.at, batch, fetch)
                }
                (CommandMode::Position, _) => {
                    reader.read(arrays, CommandMode::Position, writer.at, batch, fetch)
                }
            }?;
            match modes.literals {
                LiteralMode::Plain if !modes.matched_literals => writer.write_plain(arrays, batch),
                LiteralMode::Plain => writer.write(arrays, LiteralMode::Plain, batch),
                LiteralMode::Difference => writer.write(arrays, LiteralMode::Difference, batch),
                LiteralMode::Position => writer.write(arrays, LiteralMode::Position, batch),
                LiteralMode::PositionDifference => {
                    writer.write(arrays, LiteralMode::PositionDifference, batch)
                }
                LiteralMode::Previous => writer.write(arrays, LiteralMode::Previous, batch),
            }?;
        }
        let end = writer.finish(arrays, trailing)?;
        kept.cursors = arrays.cursors;
        Ok(end)
    }
}
