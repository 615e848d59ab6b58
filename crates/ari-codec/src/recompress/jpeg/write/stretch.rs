//! From coefficients to Huffman words.

use std::iter::Peekable;
use std::mem::take;
use std::ops::Range;

use super::bits::BitWriter;
use crate::model::jpeg::frame::{Block, MAX_COMPONENTS};
use crate::recompress::jpeg::huffman::Word;
use crate::recompress::jpeg::notes::Oddity;
use crate::recompress::jpeg::places::Places;
use crate::recompress::jpeg::scan::{Pass, Place, SIXTEEN_ZEROS, Scan};

pub struct StretchWriter<'a, O: Iterator> {
    scan: &'a Scan<'a>,
    blocks: &'a [Block],
    oddities: Peekable<O>,
    /// For each member.
    dc: Vec<[Word; 256]>,
    ac: Vec<[Word; 256]>,
    longest_run: usize,
}

impl<'a, O: Iterator<Item = Oddity>> StretchWriter<'a, O> {
    pub fn new(scan: &'a Scan, blocks: &'a [Block], oddities: O) -> Self {
        let dc = scan.members.iter().map(|member| member.dc.by_symbol()).collect();
        let ac = scan.members.iter().map(|member| member.ac.by_symbol()).collect();
        let (oddities, longest_run) = (oddities.peekable(), scan.longest_run());
        Self { scan, blocks, oddities, dc, ac, longest_run }
    }

    #[inline(always)]
    pub fn write(&mut self, bits: &mut BitWriter, units: Range<usize>) -> Option<()> {
        if self.scan.has_runs() { self.with_runs(bits, units) } else { self.units(bits, units) }
    }

    fn oddity(&mut self, place: usize) -> Option<usize> {
        let oddity = self.oddities.next_if(|oddity| oddity.place as usize == place)?;
        Some(oddity.count.into())
    }

    #[inline(always)]
    fn units(&mut self, bits: &mut BitWriter, units: Range<usize>) -> Option<()> {
        let (scan, mut last_dc) = (self.scan, [0; MAX_COMPONENTS]);
        let mut place = units.start * scan.blocks_per_unit();
        for unit in units {
            scan.visit(
                unit,
                #[inline(always)]
                |Place { member, block }| {
                    let block = self.blocks.get(block)?;
                    let dc = block[0] >> scan.low_bits;
                    if scan.pass == Pass::RefineDc {
                        bits.bits(dc as u32 & 1, 1);
                        return Some(());
                    }
                    let change = dc.wrapping_sub(std::mem::replace(&mut last_dc[member], dc));
                    bits.number(&self.dc[member], 0, change.unsigned_abs(), change < 0);
                    if scan.pass == Pass::Whole {
                        let needless = self.oddity(place).unwrap_or(0).min(4);
                        let code = &self.ac[member];
                        let next = first_bits(scan, bits, code, block);
                        (0..needless).for_each(|_| bits.symbol(code, SIXTEEN_ZEROS));
                        if next + 16 * needless < block.len() {
                            write_run(bits, code, 1);
                        }
                        place += 1;
                    }
                    Some(())
                },
            )?;
            bits.written()?;
        }
        Some(())
    }

    #[inline(always)]
    fn with_runs(&mut self, bits: &mut BitWriter, mut units: Range<usize>) -> Option<()> {
        let (scan, blocks) = (self.scan, self.blocks);
        if let Some(last) = units.clone().last() {
            blocks.get(scan.only_block(last))?;
        }
        while !units.is_empty() {
            let (unit, block) = (units.start, &blocks[scan.only_block(units.start)]);
            let mut next = match scan.pass {
                Pass::RefineAc => further_bits(scan, bits, &self.ac[0], block),
                _ => first_bits(scan, bits, &self.ac[0], block),
            };
            let mut run = 1;
            if next < scan.band.end {
                let most = units.len().min(self.longest_run);
                run =
                    self.oddity(unit).unwrap_or_else(|| scan.usual_run(blocks, unit..unit + most));
                (1..=most).contains(&run).then_some(())?;
                write_run(bits, &self.ac[0], run as u16);
            }
            if scan.pass == Pass::RefineAc {
                for block in scan.only_blocks(unit..unit + run).map(|block| &blocks[block]) {
                    corrections(scan, bits, block, scan.old(block) & Places::within(next..64));
                    next = 0;
                }
            }
            units.start += run;
            bits.written()?;
        }
        Some(())
    }
}

#[inline(always)]
fn write_run(bits: &mut BitWriter, code: &[Word; 256], run: u16) {
    let size = run.ilog2() as u8;
    bits.symbol(code, size << 4);
    bits.bits((run - (1 << size)).into(), size);
}

/// Writes AC coefficients of which nothing was known. Returns the place after the last.
#[inline(always)]
fn first_bits(scan: &Scan, bits: &mut BitWriter, code: &[Word; 256], block: &Block) -> usize {
    let mut next = scan.ac_band().start;
    for place in scan.fresh(block, Places::NONE) {
        let (value, zeros) = (block[place], place - next);
        (0..zeros / 16).for_each(|_| bits.symbol(code, SIXTEEN_ZEROS));
        bits.number(code, zeros as u8 % 16, scan.magnitude(value), value < 0);
        next = place + 1;
    }
    next
}

/// Writes one more bit of AC coefficients, as far as the last that becomes 1 or -1. Returns the
/// place after that.
#[inline(always)]
fn further_bits(scan: &Scan, bits: &mut BitWriter, code: &[Word; 256], block: &Block) -> usize {
    let (mut next, old) = (scan.band.start, scan.old(block));
    for place in scan.fresh(block, old) {
        let mut zeros = Places::within(next..place) - old;
        let mut count = zeros.size() as u8;
        while count >= 16
            && let Some(sixteenth) = zeros.nth(15)
        {
            bits.symbol(code, SIXTEEN_ZEROS);
            corrections(scan, bits, block, old & Places::within(next..sixteenth));
            (next, count) = (sixteenth + 1, count - 16);
        }
        bits.number(code, count, 1, block[place] < 0);
        corrections(scan, bits, block, old & Places::within(next..place));
        next = place + 1;
    }
    next
}

#[inline(always)]
fn corrections(scan: &Scan, bits: &mut BitWriter, block: &Block, places: Places) {
    let (mut gathered, mut count) = (0, 0);
    for place in places {
        (gathered, count) =
            (gathered << 1 | u32::from(scan.magnitude(block[place]) & 1), count + 1);
        if count == 32 {
            bits.bits(take(&mut gathered), take(&mut count));
        }
    }
    bits.bits(gathered, count);
}
