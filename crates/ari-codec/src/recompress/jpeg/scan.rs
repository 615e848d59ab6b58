//! A scan: one pass over the picture, which sends some bits of some coefficients.

use std::ops::Range;

use super::huffman::Code;
use super::places::Places;
use crate::model::jpeg::frame::{Block, Component, Frame};

/// The symbol for sixteen zeros. In the others, the high half counts the zeros before a
/// coefficient, and the low half its bits.
pub const SIXTEEN_ZEROS: u8 = 0xf0;

/// libjpeg ends a run once it holds back more correction bits than this, and most progressive
/// files come from libjpeg.
const USUAL_CORRECTIONS: usize = 937;

/// What a scan sends. DC is a block's first coefficient, and AC are the other 63.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    /// Every coefficient in full: the only kind in a file that is not progressive.
    Whole,
    FirstDc,
    /// One more bit of each.
    RefineDc,
    FirstAc,
    RefineAc,
}

/// A component's part in a scan.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    /// Its place among the frame's components.
    pub index: usize,
    pub component: Component,
    pub dc: Code<'a>,
    pub ac: Code<'a>,
}

/// A scan goes through *units*: tiles if it has several members, and single blocks if it has one.
pub struct Scan<'a> {
    pub frame: Frame,
    pub pass: Pass,
    pub members: Vec<Member<'a>>,
    /// The coefficients that it sends, and how many of their low bits it leaves for later.
    pub band: Range<usize>,
    pub low_bits: u8,
    /// The units from one restart marker to the next, or 0 if there are no markers.
    pub interval: usize,
}

/// A block of a unit.
#[derive(Clone, Copy)]
pub struct Place {
    pub member: usize,
    pub block: usize,
}

impl Scan<'_> {
    pub fn units(&self) -> usize {
        match &self.members[..] {
            [only] => only.component.columns * only.component.rows,
            _ => self.frame.tiles_across * self.frame.strips,
        }
    }

    pub fn blocks_per_unit(&self) -> usize {
        let blocks = self.members.iter().map(|it| it.component.across * it.component.down);
        if self.members.len() == 1 { 1 } else { blocks.sum() }
    }

    /// How many rows of a member's blocks the first `units` reach into.
    pub fn rows_reached(&self, member: &Member, units: usize) -> usize {
        match self.members.len() {
            1 => units.div_ceil(member.component.columns),
            _ => units.div_ceil(self.frame.tiles_across) * member.component.down,
        }
    }

    /// The next unit after `unit` before which a restart marker is due, or the end.
    pub fn interval_end(&self, unit: usize) -> usize {
        let end = unit.checked_div(self.interval).map(|done| (done + 1) * self.interval);
        end.unwrap_or(usize::MAX).min(self.units())
    }

    /// The restart marker that is due before `unit`. They count to eight, again and again.
    pub fn restart_marker(&self, unit: usize) -> [u8; 2] {
        [0xff, 0xd0 + ((unit / self.interval + 7) % 8) as u8]
    }

    /// The block that is `unit` in a scan with one member.
    #[inline]
    pub fn only_block(&self, unit: usize) -> usize {
        let component = &self.members[0].component;
        let (row, column) = (unit / component.columns, unit % component.columns);
        self.frame.row_start(component, row / component.down, row % component.down) + column
    }

    /// The same for several units.
    #[inline]
    pub fn only_blocks(&self, units: Range<usize>) -> impl Iterator<Item = usize> {
        let (columns, mut row) = (self.members[0].component.columns, 0..0);
        units.map(move |unit| {
            if row.is_empty() {
                let block = self.only_block(unit);
                row = block..block + columns - unit % columns;
            }
            row.start += 1;
            row.start - 1
        })
    }

    /// Visits the blocks of `unit` in the order in which they are sent, until a visit fails.
    #[inline(always)]
    pub fn visit(&self, unit: usize, mut visit: impl FnMut(Place) -> Option<()>) -> Option<()> {
        if self.members.len() == 1 {
            return visit(Place { member: 0, block: self.only_block(unit) });
        }
        let (strip, tile) = (unit / self.frame.tiles_across, unit % self.frame.tiles_across);
        for (member, Member { component, .. }) in self.members.iter().enumerate() {
            for line in 0..component.down {
                let first = self.frame.row_start(component, strip, line) + tile * component.across;
                for block in first..first + component.across {
                    visit(Place { member, block })?;
                }
            }
        }
        Some(())
    }

    /// Whether blocks that have nothing more to send are counted off in runs.
    pub fn has_runs(&self) -> bool {
        matches!(self.pass, Pass::FirstAc | Pass::RefineAc)
    }

    /// The size of an AC coefficient as far as this scan tells it.
    #[inline(always)]
    pub fn magnitude(&self, coefficient: i16) -> u16 {
        coefficient.unsigned_abs() >> self.low_bits
    }

    /// The AC coefficients of the band.
    #[inline(always)]
    pub fn ac_band(&self) -> Range<usize> {
        self.band.start.max(1)..self.band.end
    }

    /// Those that an earlier scan told from zero. Each gets a correction bit.
    #[inline(always)]
    pub fn old(&self, block: &Block) -> Places {
        match self.pass {
            Pass::RefineAc => Places::reaching(block, self.low_bits + 1) & self.ac_places(),
            _ => Places::NONE,
        }
    }

    /// Those that this scan is the first to tell from zero.
    #[inline(always)]
    pub fn fresh(&self, block: &Block, old: Places) -> Places {
        (Places::reaching(block, self.low_bits) & self.ac_places()) - old
    }

    #[inline(always)]
    fn ac_places(&self) -> Places {
        Places::within(self.ac_band())
    }

    /// The longest run that the scan's code has a symbol for.
    pub fn longest_run(&self) -> usize {
        let bits = (0..15).rfind(|bits| self.members[0].ac.has(bits << 4)).unwrap_or(0);
        (2 << bits) - 1
    }

    /// How many of `units` most encoders would put into the run that starts in the first.
    #[inline(always)]
    pub fn usual_run(&self, blocks: &[Block], units: Range<usize>) -> usize {
        let (mut len, mut corrections) = (0, 0);
        for block in self.only_blocks(units).map(|block| &blocks[block]) {
            let told = self.fresh(block, Places::NONE);
            let old = if told.is_empty() { told } else { self.old(block) };
            let fresh = told - old;
            if len > 0 && (!fresh.is_empty() || corrections > USUAL_CORRECTIONS) {
                break;
            }
            if !old.is_empty() {
                corrections += (old & Places::within(fresh.end()..64)).size();
            }
            len += 1;
        }
        len
    }
}
