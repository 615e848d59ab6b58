//! Writes sections: their modes, the counts of their arrays, the rows and the raw bits.

use ari_core::cost::Histogram;
use ari_core::lanes::rows::RowEncoder;

use super::roots::Roots;
use super::split::{Section, Splitter};
use super::{NUMBER_ORDER, filled_with};
use crate::base::bits::BitWriter;
use crate::base::simd::dispatch;
use crate::model::lz::symbols::*;
use crate::model::lz::token::Parse;
use crate::{Fault, varint};

pub struct SectionWriter<'a> {
    bytes: &'a [u8],
    /// The one that is being filled.
    pub section: Section,
    /// As the decoder has them.
    pub groups: Groups,
    roots: Vec<Roots>,
    bits: BitWriter,
    rows: RowEncoder,
}

impl<'a> SectionWriter<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            section: Section::default(),
            groups: [0; 256],
            roots: vec![Roots::default(); ARRAYS],
            bits: BitWriter::default(),
            rows: RowEncoder::default(),
        }
    }

    /// Writes `parse` as a section.
    pub fn write(&mut self, parse: &Parse, modes: &ContextModes) -> Result<(), Fault> {
        self.section.clear(parse.tokens.len(), parse.literal_count(), modes.literals)?;
        let mut splitter =
            Splitter::new(&mut self.section, self.bytes, modes, parse.start, parse.recent);
        dispatch!(|_| {
            for &token in &parse.tokens {
                splitter.push(token);
            }
            splitter.finish(parse.end);
        });
        self.write_filled(modes)
    }

    /// Writes the section that has been filled under `modes`. Fails, so that the block is stored,
    /// if it is empty or too full.
    pub fn write_filled(&mut self, modes: &ContextModes) -> Result<(), Fault> {
        let Self { section, bits, .. } = self;
        let filled = (0..ARRAYS).map(|array| section.len(array)).try_fold(0, filled_with);
        if filled.is_none_or(|filled| filled == 0) {
            return Err(Fault::Incompressible);
        }
        bits.reserve(ARRAYS << 10)?;
        bits.put(modes.commands as u32, 1);
        bits.put(modes.literals as u32, 3);
        bits.put(modes.leads.into(), 1);
        if modes.literals == LiteralMode::Previous {
            write_groups(&modes.groups, &self.groups, bits);
            self.groups = modes.groups;
        }
        bits.put_number(section.trailing as u32, NUMBER_ORDER);
        for (array, last) in self.roots.iter_mut().enumerate() {
            let len = section.len(array);
            bits.put_number(len as u32, NUMBER_ORDER);
            if len == 0 {
                continue;
            }
            let symbols = section.rows(array);
            let roots = Roots::of(&Histogram::of(&symbols[..len]).counts, len);
            roots.write(&std::mem::replace(last, roots), bits);
            if let Some(counts) = roots.counts() {
                symbols[len..].fill(roots.commonest());
                self.rows.encode(&counts, symbols.as_chunks().0)?;
            }
        }
        bits.append(&section.raw_bits)
    }

    /// Appends the code to `payload`.
    pub fn finish(self, payload: &mut Vec<u8>) -> Result<(), Fault> {
        let (bits, rows) = (self.bits.finish(), self.rows.finish()?);
        payload.try_reserve_exact(varint::MAX_LEN + bits.len() + rows.len())?;
        varint::write(bits.len() as u64, payload);
        payload.extend_from_slice(&bits);
        payload.extend_from_slice(&rows);
        Ok(())
    }
}

/// A bit for whether any has changed; if so, one for each, and the new group after a one.
fn write_groups(groups: &Groups, last: &Groups, bits: &mut BitWriter) {
    bits.put((groups != last).into(), 1);
    for (&group, &old) in groups.iter().zip(last).filter(|_| groups != last) {
        if group == old { bits.put(0, 1) } else { bits.put(u32::from(group) << 1 | 1, 5) }
    }
}
