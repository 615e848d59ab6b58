//! Writes sections: their context modes, histograms, coded arrays and raw bits.

use ari_core::cost::Histogram;
use ari_core::lanes::rows::RowEncoder;

use super::roots::SqrtHistogram;
use super::split::{Section, Splitter};
use super::{NUMBER_ORDER, filled_with};
use crate::base::bits::BitWriter;
use crate::base::simd::dispatch;
use crate::model::lz::symbols::*;
use crate::model::lz::token::Parse;
use crate::{Fault, varint};

pub struct SectionWriter<'a> {
    bytes: &'a [u8],
    /// The section that is being filled.
    pub section: Section,
    /// The literal clusters, as the decoder has them.
    pub clusters: Clusters,
    roots: Vec<SqrtHistogram>,
    bits: BitWriter,
    rows: RowEncoder,
}

impl<'a> SectionWriter<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            section: Section::default(),
            clusters: [0; 256],
            roots: vec![SqrtHistogram::default(); ARRAYS],
            bits: BitWriter::default(),
            rows: RowEncoder::default(),
        }
    }

    /// Writes `parse` as a section.
    pub fn write(&mut self, parse: &Parse, modes: &ContextModes) -> Result<(), Fault> {
        self.section.clear(parse.tokens.len(), parse.literal_count(), modes.literals)?;
        let mut splitter =
            Splitter::new(&mut self.section, self.bytes, modes, parse.start, parse.reps);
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
        bits.put(modes.matched_literals.into(), 1);
        if modes.literals == LiteralMode::Previous {
            write_clusters(&modes.clusters, &self.clusters, bits);
            self.clusters = modes.clusters;
        }
        bits.put_exp_golomb(section.trailing as u32, NUMBER_ORDER);
        for (array, last) in self.roots.iter_mut().enumerate() {
            let len = section.len(array);
            bits.put_exp_golomb(len as u32, NUMBER_ORDER);
            if len == 0 {
                continue;
            }
            let symbols = section.rows(array);
            let roots = SqrtHistogram::of(&Histogram::of(&symbols[..len]).counts, len);
            roots.write(&std::mem::replace(last, roots), bits);
            if let Some(counts) = roots.counts() {
                symbols[len..].fill(roots.most_frequent());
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

/// Writes a flag for whether any cluster has changed; if so, a flag for each byte, and after a 1
/// its new cluster.
fn write_clusters(clusters: &Clusters, last: &Clusters, bits: &mut BitWriter) {
    bits.put((clusters != last).into(), 1);
    for (&cluster, &old) in clusters.iter().zip(last).filter(|_| clusters != last) {
        if cluster == old { bits.put(0, 1) } else { bits.put(u32::from(cluster) << 1 | 1, 5) }
    }
}
