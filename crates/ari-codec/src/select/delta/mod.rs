//! The delta encoder: matches new bytes against a reference. See `docs/how-it-works/patches.md`.
//!
//! | stage | modules |
//! |---|---|
//! | once, for the reference | `indexer` fills an `index` |
//! | long exact matches | `copies` |
//! | approximate alignment | `window`, `finder`, `align` |
//! | the edit script | `content`, `draft`, `finish` |
//! | edits that recur in every row | `transducer`, where it beats the script's `costs` |

mod align;
mod changed;
mod content;
mod copies;
mod costs;
mod draft;
mod effort;
mod finder;
mod finish;
mod index;
mod indexer;
#[cfg(test)]
mod tests;
mod transducer;
mod window;

use self::copies::Matches;
use self::costs::CellCosts;
use self::draft::Draft;
use self::effort::DeltaEffort;
pub use self::effort::Likeness;
use self::finish::{Finished, finish};
pub use self::index::ReferenceIndex;
use self::transducer::{Transduced, transduce};
use super::detect::Formats;
use super::encode::{self, DeltaCoder, Proposal, Unreferenced};
use super::estimate::{Candidate, Cost, decode_ns};
use super::{Level, first_readable};
use crate::base::monitor::SubProgress;
use crate::model::delta::SegmentKind;
use crate::recompress::reference::Reference;
use crate::{Coded, Fault, Monitor, NoProgress};

/// The ordinary codec is tried beside a delta for bytes up to this length, unless the delta is
/// tiny; and for longer ones unless a sample shows that the delta is far smaller.
const MAX_TRIED: usize = 1 << 20;
const TINY: usize = 32;
/// Longer input is not aligned if the reference has less than one part in this many of it.
const RELATED_SHARE: usize = 512;
/// See [`DeltaEncoder::is_hurried`].
const MAX_HURRIED: usize = 16 << 10;
const HURRIED_RELATED_SHARE: usize = 8;

/// Encodes one block against a reference.
#[derive(Clone, Copy)]
pub struct DeltaEncoder<'a> {
    reference: &'a Reference,
    index: &'a ReferenceIndex,
    /// Where in the reference the block is expected to start.
    offset: u64,
    level: Level,
    effort: DeltaEffort,
}

impl Level {
    /// The peak memory of [`DeltaEncoder::encode`] for `len` bytes, without them, the payload and
    /// the index.
    pub fn delta_memory(self, formats: &Formats, len: usize, limit: u64) -> u64 {
        let effort = DeltaEffort::of(self, limit);
        let inner = |len| effort.memory(len, self.model_memory(len));
        if formats.has_any() || !formats.is_empty() {
            encode::memory::total(formats, self.effort_of_steps(), inner)
        } else {
            inner(len)
        }
    }
}

impl<'a> DeltaEncoder<'a> {
    /// For a block that is expected at `offset` in the reference, under a `limit` on memory.
    pub fn new(
        reference: &'a Reference,
        index: &'a ReferenceIndex,
        offset: u64,
        level: Level,
        limit: u64,
    ) -> Self {
        let effort = DeltaEffort::of(level, limit);
        Self { reference, index, offset, level, effort }
    }

    /// Looks for no more than the reference is expected to have.
    pub fn expecting(self, likeness: Likeness) -> Self {
        Self { effort: self.effort.expecting(likeness), ..self }
    }

    /// As [`Level::encode`]. Formats that the reference has unchanged are copied, and not
    /// recompressed.
    pub fn encode(
        self,
        block: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        let attempt =
            |formats| encode::recompress(self.level, block, formats, Some(&self), monitor);
        let none = Formats::default();
        first_readable(block, &[&|| attempt(formats), &|| attempt(&none)])
    }

    /// Whether this is a tiny block of a stream with long repeats, at a quick level. Setting up either
    /// codec takes most of its time, so as a rule it gets only one.
    fn is_hurried(self, bytes: &[u8]) -> bool {
        self.index.is_history && !self.effort.transduces && bytes.len() <= MAX_HURRIED
    }

    fn is_unrelated(self, bytes: &[u8], matches: &Matches) -> bool {
        let shared = matches.shared_len(self.index.spacing());
        let shares_little = match self.is_hurried(bytes) {
            true => shared < bytes.len() / HURRIED_RELATED_SHARE,
            false => bytes.len() > MAX_TRIED && shared < bytes.len() / RELATED_SHARE,
        };
        self.reference.size() == 0 || matches.copies.is_empty() && shares_little
    }

    /// The payload with a script for all but what is `transduced`, unless that saves nothing.
    fn script(
        self,
        bytes: &[u8],
        matches: &Matches,
        transduced: Option<Transduced>,
        costs: &mut CellCosts,
        code_literals: Unreferenced,
        monitor: &dyn Monitor,
    ) -> Result<Option<Coded>, Fault> {
        let (len, mut stage) = (bytes.len(), SubProgress::start(monitor, bytes.len()));
        let (ranges, transduction) = transduced.map(|it| (it.ranges, it.transduction)).unzip();
        let draft = Draft::new(bytes, matches, &ranges.unwrap_or_default(), self, &stage)?;
        let Finished { delta, mut window } = finish(len, draft, transduction, self)?;

        let (mut literals, literal_len) = (Vec::new(), delta.script.len_of(SegmentKind::Literal));
        if literal_len == len {
            return Ok(None);
        }
        literals.try_reserve_exact(literal_len)?;
        for segment in delta.script.segments_of(SegmentKind::Literal) {
            literals.extend_from_slice(&bytes[segment.range()]);
        }
        let coded = (literal_len > 0)
            .then(|| code_literals(&literals, &stage.next(literal_len)))
            .transpose()?;
        drop(literals);
        let start = window.as_mut().map(|window| &mut window.text[window.new..]);
        let on_cost = |range, bits| costs.add(range, bits);
        let coded = delta.write(bytes, start, coded, on_cost, &stage.next(len - literal_len));
        Ok(Fault::recover(coded)?.filter(|coded| coded.payload.len() < len))
    }
}

/// The size of `bytes` without the reference, from a sample.
fn unreferenced_size(bytes: &[u8], code: Unreferenced) -> Result<usize, Fault> {
    let sample = Candidate::Delta.sample_range(0..bytes.len(), 1, 0);
    Ok(sample.scale(code(&sample.gather(bytes)?, &NoProgress)?.payload.len(), bytes.len()))
}

impl DeltaCoder for DeltaEncoder<'_> {
    fn changed(
        &self,
        bytes: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Formats, Fault> {
        if !formats.has_any() {
            return Ok(Formats::default());
        }
        let cancellation = SubProgress::start(monitor, 1);
        let matches = Matches::of(bytes, *self, &cancellation)?;
        if self.is_unrelated(bytes, &matches) {
            return formats.changed_formats(bytes, |range| range.len());
        }
        let draft = Draft::new(bytes, &matches, &[], *self, &cancellation)?;
        formats.changed_formats(bytes, |range| draft.changed_len(bytes, range))
    }

    fn delta(
        &self,
        bytes: &[u8],
        code_literals: Unreferenced,
        monitor: &dyn Monitor,
    ) -> Result<Option<Proposal>, Fault> {
        let (len, cancellation) = (bytes.len(), SubProgress::start(monitor, 1));
        let (matches, mut costs) =
            (Matches::of(bytes, *self, &cancellation)?, CellCosts::new(len)?);
        let mut best = match self.is_unrelated(bytes, &matches) {
            true => None,
            false => self.script(bytes, &matches, None, &mut costs, code_literals, monitor)?,
        };
        // Another version may differ in every row, so that no anchor hits. Most blocks of a stream
        // are simply unlike its history.
        let may_be_related = best.is_some() || !self.index.is_history && self.reference.size() > 0;
        if self.effort.transduces && may_be_related {
            let size = match &best {
                Some(scripted) => scripted.payload.len(),
                None => {
                    let size = unreferenced_size(bytes, code_literals)?;
                    costs = CellCosts::new(len)?;
                    costs.add(0..len, 8 * size as u64);
                    size
                }
            };
            if let found @ Some(_) = transduce(bytes, &matches, &costs, size, *self, &cancellation)?
            {
                let coded =
                    self.script(bytes, &matches, found, &mut costs, code_literals, &cancellation)?;
                best = best.into_iter().chain(coded).min_by_key(|coded| coded.payload.len());
            }
        }
        let Some(coded) = best else { return Ok(None) };
        let cost = Cost { size: coded.payload.len(), decode_ns: decode_ns::DELTA };
        let is_sure = cost.size <= TINY
            || self.is_hurried(bytes) && cost.size < len / 3
            || len > MAX_TRIED && {
                let size = unreferenced_size(bytes, code_literals)?;
                Candidate::Delta.wins(cost, Cost { size, ..cost })
            };
        Ok(Some(Proposal { coded, doubtful: (!is_sure).then_some(cost) }))
    }
}
