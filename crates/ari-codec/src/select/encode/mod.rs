//! The encoders for the formats of `recompress/`, and the order in which a block goes through them.
//!
//! First `embedded` cuts out the deflate streams and JPEG files. What remains is matched against the
//! reference, if there is one, then goes through each step in turn, and last to the ordinary codec.

mod ascii85;
mod baseline;
mod batches;
mod bitmap;
pub mod deflate;
mod embedded;
pub mod job;
pub mod jpeg;
pub mod memory;
mod novelty;
mod pictures;
pub mod records;
mod sound;
pub mod steps;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use self::baseline::Proposal;
use super::detect::{Detection, Formats, StepDetectors};
use super::estimate::{Candidate, Cost, Estimator};
use super::levels::Level;
use crate::payload::{Nesting, max_inflated, rest};
use crate::{Coded, Fault, Monitor};

/// Codes bytes without the reference.
pub type Unreferenced<'a> = &'a dyn Fn(&[u8], &dyn Monitor) -> Result<Coded, Fault>;

/// Codes bytes against a reference.
pub trait DeltaCoder {
    /// Those `formats` in `bytes` that the reference does not have unchanged.
    fn changed(
        &self,
        bytes: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Formats, Fault>;

    /// A delta, unless the reference is of no use. `literals` codes the bytes that are unlike it.
    fn delta(
        &self,
        bytes: &[u8],
        literals: Unreferenced,
        monitor: &dyn Monitor,
    ) -> Result<Option<Proposal>, Fault>;
}

/// Codes a block in which a scan has found `formats`.
pub fn recompress(
    level: Level,
    block: &[u8],
    formats: &Formats,
    delta: Option<&dyn DeltaCoder>,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let allowance = max_inflated(block.len()).into();
    let estimator = Estimator::new(block.len() as u64 + formats.inflated);
    let recompressor = Recompressor::new(level, formats, &estimator, Nesting::of_block(&allowance));
    Recompressor { delta, ..recompressor }.encode(block, formats, monitor)
}

/// The encoder at one depth of nesting in a block.
#[derive(Clone, Copy)]
struct Recompressor<'a> {
    level: Level,
    delta: Option<&'a dyn DeltaCoder>,
    estimator: &'a Estimator,
    nesting: Nesting<'a>,
    /// These three keep it within the memory that was reserved for the block.
    allows_steps: bool,
    max_step_len: usize,
    nested_jpeg_memory: u64,
}

impl<'a> Recompressor<'a> {
    fn new(
        level: Level,
        formats: &Formats,
        estimator: &'a Estimator,
        nesting: Nesting<'a>,
    ) -> Self {
        Self {
            level,
            delta: None,
            estimator,
            nesting,
            allows_steps: formats.may_have_steps(),
            max_step_len: memory::max_step_len(formats),
            nested_jpeg_memory: memory::nested_jpeg_memory(formats),
        }
    }

    fn encode(
        self,
        bytes: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        let changed = self.delta.map(|delta| delta.changed(bytes, formats, monitor)).transpose()?;
        let (found, formats) = (&formats.steps, changed.as_ref().unwrap_or(formats));
        let ordinary = || self.encode_steps(bytes, found, monitor);
        match self.nesting.inside_embedded() {
            Some(nesting) if formats.has_pieces() && self.estimator.has_budget() => {
                let inside = Self { nesting, ..self };
                let propose = || embedded::propose(inside, bytes, formats, found, monitor);
                self.choose(bytes.len(), propose, ordinary)
            }
            _ => ordinary(),
        }
    }

    /// Codes bytes whose deflate streams and JPEG files stay as they are. The steps' detectors have
    /// `found` these spans in them.
    fn encode_steps(
        mut self,
        bytes: &[u8],
        found: &[Detection],
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        // A step would hide what the bytes share with the reference, so it gets only the literals.
        if let Some(delta) = self.delta.take() {
            let literals = |literals: &[u8], monitor: &dyn Monitor| {
                self.encode_steps(literals, &self.detect(literals)?, monitor)
            };
            let propose = || delta.delta(bytes, &literals, monitor);
            return self.choose(bytes.len(), propose, || self.encode_steps(bytes, found, monitor));
        }
        let may_try = self.allows_steps && self.estimator.has_budget();
        let (Some((first, later)), Some(nesting), true) =
            (found.split_first(), self.nesting.inside_step(), may_try)
        else {
            return self.level.encode_ordinary(bytes, self.estimator, monitor);
        };
        let ordinary = || self.encode_steps(bytes, later, monitor);
        let pieces = first.pieces(bytes.len());
        let len = pieces.iter().map(|piece| piece.len()).sum();
        if !(1..=self.max_step_len).contains(&len) {
            return ordinary();
        }
        let propose =
            || steps::propose(Self { nesting, ..self }, bytes, first, &pieces, later, monitor);
        self.choose(len, propose, ordinary)
    }

    /// Codes the bytes that are in none of the `pieces`, if there are any, at the end of `coded`.
    fn append_rest(
        self,
        bytes: &[u8],
        pieces: &[Range<usize>],
        found: &[Detection],
        coded: &mut Coded,
        monitor: &dyn Monitor,
    ) -> Result<(), Fault> {
        let rest = rest::gather(bytes, pieces.iter().cloned())?;
        if rest.is_empty() {
            return Ok(());
        }
        let found: Vec<_> = found.iter().map(|detection| detection.in_rest(pieces)).collect();
        let rest = self.encode_steps(&{ rest }, &found, monitor)?;
        let before = coded.payload.len();
        rest.write(&mut coded.payload)?;
        coded.findings[0].coded_len += coded.payload.len() - before - rest.payload.len();
        coded.findings.extend(rest.findings);
        Ok(())
    }

    /// Runs the steps' detectors on bytes that no scan has seen.
    fn detect(self, bytes: &[u8]) -> Result<Vec<Detection>, Fault> {
        match self.allows_steps {
            true => StepDetectors::default().detect(bytes.into(), Vec::new()),
            false => Ok(Vec::new()),
        }
    }

    /// The proposal of a candidate for `len` bytes if it wins, or else the `ordinary` coding, which is
    /// made only if there is doubt. The loser gives back its inflation allowance.
    fn choose(
        self,
        len: usize,
        propose: impl FnOnce() -> Result<Option<Proposal>, Fault>,
        ordinary: impl FnOnce() -> Result<Coded, Fault>,
    ) -> Result<Coded, Fault> {
        let before = self.nesting.allowance();
        let proposal = match propose()? {
            Some(Proposal { coded, doubtful: None }) => return Ok(coded),
            proposal => proposal,
        };
        let after = self.nesting.allowance();
        self.nesting.set_allowance(before);
        self.estimator.charge(len);
        let ordinary = ordinary()?;
        let baseline = Cost { size: ordinary.payload.len(), decode_ns: self.level.decode_ns() };
        if let Some(Proposal { coded, doubtful: Some(cost) }) = proposal
            && Candidate::Exact.wins(cost, baseline)
        {
            self.nesting.set_allowance(after);
            return Ok(coded);
        }
        self.estimator.charge((before - after) as usize);
        Ok(ordinary)
    }
}
