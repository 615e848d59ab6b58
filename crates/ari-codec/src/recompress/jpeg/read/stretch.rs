//! From Huffman words to coefficients. Whatever the writer would spell otherwise counts as an
//! error, unless an [`Oddity`] can record it.

use std::ops::Range;

use super::bits::{BitReader, Ending};
use crate::model::jpeg::frame::{Block, MAX_COMPONENTS};
use crate::recompress::jpeg::huffman::Lookup;
use crate::recompress::jpeg::notes::Oddity;
use crate::recompress::jpeg::places::Places;
use crate::recompress::jpeg::scan::{Pass, Place, SIXTEEN_ZEROS, Scan};

/// What could be read of a stretch.
pub struct Stretch {
    /// The unit after the last good one.
    pub stop: usize,
    pub ending: Ending,
    pub oddities: Vec<Oddity>,
}

/// How the symbols of a block ended.
struct Close {
    /// The first coefficient that they did not pass.
    next: usize,
    /// The blocks in the run that starts here, or 0 if the symbols went to the end of the band.
    run: usize,
    /// The symbols for sixteen zeros that no coefficient followed.
    needless: u16,
}

pub struct StretchReader<'a> {
    scan: &'a Scan<'a>,
    blocks: &'a mut [Block],
    /// For each member.
    dc: Vec<Lookup>,
    ac: Vec<Lookup>,
    blocks_per_unit: usize,
    longest_run: usize,
}

impl<'a> StretchReader<'a> {
    pub fn new(scan: &'a Scan, blocks: &'a mut [Block]) -> Self {
        let dc = scan.members.iter().map(|member| Lookup::new(member.dc)).collect();
        let ac = scan.members.iter().map(|member| Lookup::new(member.ac)).collect();
        let (blocks_per_unit, longest_run) = (scan.blocks_per_unit(), scan.longest_run());
        Self { scan, blocks, dc, ac, blocks_per_unit, longest_run }
    }

    /// Reads as many of `units` as `bytes` hold without an error.
    pub fn read(&mut self, bytes: &[u8], units: Range<usize>) -> Stretch {
        let (mut bits, mut stop) = (BitReader::new(bytes), units.start);
        let (mut last_dc, mut oddities) = ([0; MAX_COMPONENTS], Vec::new());
        while stop < units.end {
            let (before, noted) = (bits, oddities.len());
            let mut step = stop..stop + 1;
            let read = if self.scan.has_runs() {
                self.block_and_run(&mut bits, &mut step, units.end, &mut oddities)
            } else {
                self.unit(&mut bits, stop, &mut last_dc, &mut oddities)
            };
            if read.is_none() || bits.is_overrun() {
                bits = before;
                oddities.truncate(noted);
                self.forget(step);
                break;
            }
            stop = step.end;
        }
        if self.scan.has_runs() {
            // Only now is it known which runs could have gone on.
            oddities.retain(|run| {
                let (start, len) = (run.place as usize, usize::from(run.count));
                let end = stop.min(start + self.longest_run.min(len + 1));
                self.scan.usual_run(self.blocks, start..end) != len
            });
        }
        Stretch { stop, ending: bits.ending(), oddities }
    }

    /// Takes back what the scan has put into `units`.
    pub fn forget(&mut self, units: Range<usize>) {
        let (scan, bit) = (self.scan, 1 << self.scan.low_bits);
        for unit in units {
            scan.visit(unit, |Place { block, .. }| {
                for value in &mut self.blocks[block][scan.band.clone()] {
                    *value = match scan.pass {
                        Pass::RefineDc => *value & !bit,
                        Pass::RefineAc => value.signum() * (value.abs() & !bit),
                        _ => 0,
                    };
                }
                Some(())
            });
        }
    }

    #[inline]
    fn unit(
        &mut self,
        bits: &mut BitReader,
        unit: usize,
        last_dc: &mut [i16; MAX_COMPONENTS],
        oddities: &mut Vec<Oddity>,
    ) -> Option<()> {
        let (scan, mut place) = (self.scan, (unit * self.blocks_per_unit) as u32);
        scan.visit(unit, |Place { member, block }| {
            let block = &mut self.blocks[block];
            if scan.pass == Pass::RefineDc {
                block[0] |= (bits.bits(1) as i16) << scan.low_bits;
                return Some(());
            }
            let size = bits.symbol(&self.dc[member]).filter(|&size| size < 16)?;
            last_dc[member] = last_dc[member].wrapping_add(bits.signed(size));
            block[0] = last_dc[member].checked_mul(1 << scan.low_bits)?;
            if scan.pass == Pass::Whole {
                let close = first_bits(scan, bits, &self.ac[member], block)?;
                if close.needless > 0 {
                    oddities.push(Oddity { place, count: close.needless });
                }
                place += 1;
                return (close.run <= 1).then_some(());
            }
            Some(())
        })
    }

    /// Reads the first block of `step`. If that starts a run, widens `step` to it and notes it.
    #[inline]
    fn block_and_run(
        &mut self,
        bits: &mut BitReader,
        step: &mut Range<usize>,
        end: usize,
        runs: &mut Vec<Oddity>,
    ) -> Option<()> {
        let (scan, code) = (self.scan, &self.ac[0]);
        let block = &mut self.blocks[scan.only_block(step.start)];
        let Close { mut next, run, needless } = match scan.pass {
            Pass::RefineAc => further_bits(scan, bits, code, block),
            _ => first_bits(scan, bits, code, block),
        }?;
        if needless > 0 || step.start + run > end {
            return None;
        }
        if run > 0 {
            step.end = step.start + run;
            runs.push(Oddity { place: step.start as u32, count: run as u16 });
        }
        if scan.pass == Pass::RefineAc {
            for block in scan.only_blocks(step.clone()) {
                let block = &mut self.blocks[block];
                correct(scan, bits, block, scan.old(block) & Places::within(next..64));
                next = 0;
            }
        }
        Some(())
    }
}

/// A symbol without a size starts a run. It tells the bit length, and the lower bits follow.
#[inline(always)]
fn run_len(bits: &mut BitReader, symbol: u8) -> usize {
    (1 << (symbol >> 4)) + usize::from(bits.bits(symbol >> 4))
}

/// Reads AC coefficients of which nothing was known.
#[inline(always)]
fn first_bits(
    scan: &Scan,
    bits: &mut BitReader,
    code: &Lookup,
    block: &mut Block,
) -> Option<Close> {
    let (mut next, mut needless) = (scan.ac_band().start, 0);
    let band = &mut block[..scan.band.end];
    while next < band.len() {
        let symbol = bits.symbol(code)?;
        let (zeros, size) = (usize::from(symbol >> 4), symbol & 15);
        if size > 0 {
            *band.get_mut(next + zeros)? = bits.signed(size) << scan.low_bits;
            (size + scan.low_bits < 16).then_some(())?;
            needless = 0;
        } else if symbol == SIXTEEN_ZEROS {
            needless += 1;
        } else {
            return Some(Close { next, run: run_len(bits, symbol), needless });
        }
        next += zeros + 1;
    }
    Some(Close { next: band.len(), run: 0, needless })
}

/// Reads one more bit of AC coefficients. Symbols place those that become 1 or -1, and count only
/// zeros on the way. Each older coefficient that is passed takes a correction bit.
#[inline(always)]
fn further_bits(
    scan: &Scan,
    bits: &mut BitReader,
    code: &Lookup,
    block: &mut Block,
) -> Option<Close> {
    let (mut next, mut needless, old) = (scan.band.start, 0, scan.old(block));
    let mut zeros = Places::within(scan.band.clone()) - old;
    while next < scan.band.end {
        let symbol = bits.symbol(code)?;
        let fresh = match symbol & 15 {
            1 => bits.signed(1) << scan.low_bits,
            0 if symbol == SIXTEEN_ZEROS => 0,
            0 => return Some(Close { next, run: run_len(bits, symbol), needless }),
            _ => return None,
        };
        needless = if fresh == 0 { needless + 1 } else { 0 };
        let place = zeros.nth(usize::from(symbol >> 4))?;
        correct(scan, bits, block, old & Places::within(next..place));
        (block[place], next) = (fresh, place + 1);
    }
    Some(Close { next, run: 0, needless })
}

#[inline(always)]
fn correct(scan: &Scan, bits: &mut BitReader, block: &mut Block, places: Places) {
    for place in places {
        block[place] += block[place].signum() * ((bits.bits(1) as i16) << scan.low_bits);
    }
}
