//! A JPEG file without its coefficients. It is read from the *header*, which is all that comes
//! before the first scan's data, and the *margin*: the [`Notes`] of each scan, and between them the
//! marker segments as they are.

use super::notes::Notes;
use super::scan::{Pass, Scan};
use super::segments::Segments;
use crate::model::jpeg::frame::{Block, Frame, MAX_COMPONENTS, Steps};

/// A scan, with the bytes between it and the scan before, if there is one.
pub struct Section<'a> {
    pub segments: &'a [u8],
    pub scan: Scan<'a>,
    pub notes: Notes<'a>,
    /// The unit at which the scan ends or breaks off.
    end: usize,
}

pub struct Outline<'a> {
    /// Only the strips that some scan reaches.
    pub frame: Frame,
    /// For each component.
    pub steps: [Steps; MAX_COMPONENTS],
    pub sections: Vec<Section<'a>>,
}

impl<'a> Outline<'a> {
    pub fn parse(mut header: &'a [u8], mut margin: &'a [u8]) -> Option<Self> {
        let (mut segments, mut sections) = (Segments::new(), Vec::new());
        let mut scan = segments.first_scan(&mut header).filter(|_| header.is_empty())?;
        let (frame, mut passed) = (scan.frame.clone(), &[][..]);
        let (mut steps, mut strips) = ([[1; 64]; MAX_COMPONENTS], 0);
        loop {
            let notes = Notes::parse(&mut margin)?;
            let end = notes.end(scan.units());
            for member in &scan.members {
                strips = strips.max(scan.rows_reached(member, end).div_ceil(member.component.down));
                if matches!(scan.pass, Pass::Whole | Pass::FirstDc) {
                    steps[member.index] = segments.steps(member);
                }
            }
            sections.push(Section { segments: passed, scan, notes, end });
            if margin.is_empty() {
                return Some(Self { frame: Frame { strips, ..frame }, steps, sections });
            }
            let before = margin;
            scan = segments.next_scan(&mut margin)?;
            passed = &before[..before.len() - margin.len()];
        }
    }

    /// Drops the low bits that no scan sends, as in a progressive file that is cut short. They are
    /// all 0, which the model would be slow to learn.
    pub fn drop_unsent_bits(&self, blocks: &mut [Block]) {
        self.rescale(blocks, |coefficient, bits| coefficient >> bits);
    }

    pub fn restore_unsent_bits(&self, blocks: &mut [Block]) {
        self.rescale(blocks, |coefficient, bits| coefficient << bits);
    }

    fn rescale(&self, blocks: &mut [Block], shift: impl Fn(i16, u8) -> i16) {
        for (index, component) in self.frame.components.iter().enumerate() {
            for row in 0..self.frame.strips * component.down {
                let unsent = self.unsent_bits(index, row);
                if unsent == [0; 64] {
                    continue;
                }
                let start =
                    self.frame.row_start(component, row / component.down, row % component.down);
                for block in &mut blocks[start..][..self.frame.width(component)] {
                    *block = std::array::from_fn(|place| shift(block[place], unsent[place]));
                }
            }
        }
    }

    fn unsent_bits(&self, component: usize, row: usize) -> [u8; 64] {
        let mut unsent = [0; 64];
        for Section { scan, end, .. } in &self.sections {
            let member = scan.members.iter().find(|member| member.index == component);
            if member.is_some_and(|member| row < scan.rows_reached(member, *end)) {
                unsent[scan.band.clone()].fill(scan.low_bits);
            }
        }
        unsent
    }
}
