//! Finds what new bytes share with an older version. `docs/patches.md` explains the steps.
//!
//! | step | modules |
//! |---|---|
//! | once, for the older version | `explore` fills an `index` |
//! | long copies | `copies` |
//! | the finer search | `window`, `finder`, `align` |
//! | from those to a delta | `content`, `draft`, `finish` |

mod align;
mod changed;
mod content;
mod copies;
mod draft;
mod effort;
mod explore;
mod finder;
mod finish;
mod index;
#[cfg(test)]
mod tests;
mod window;

use self::copies::Likeness;
use self::draft::Draft;
use self::effort::Effort;
use self::finish::{Finished, finish};
pub use self::index::ReferenceIndex;
use super::detect::Formats;
use super::encode::{self, DeltaCoder, Proposal, Unreferenced};
use super::estimate::{Cost, decode_ns};
use super::{Level, first_readable};
use crate::base::monitor::SubProgress;
use crate::model::delta::SegmentKind;
use crate::recompress::reference::Reference;
use crate::{Coded, Fault, Monitor};

/// Plain coding is tried beside a delta for bytes up to this length, unless the delta is tiny; and for
/// any of which the older version has less than one part in `LIKE`.
const MAX_TRIED: usize = 1 << 20;
const TINY: usize = 32;
const LIKE: usize = 4;
/// With less than one part in this many, more bytes are not searched further.
const UNRELATED: usize = 512;

/// An older version, as an encoder needs it for one block.
#[derive(Clone, Copy)]
pub struct DeltaEncoder<'a> {
    reference: &'a Reference,
    index: &'a ReferenceIndex,
    /// Where the block starts in its original.
    offset: u64,
    level: Level,
    effort: Effort,
}

impl Level {
    /// The most that [`DeltaEncoder::encode`] takes for `len` bytes, besides them, the payload and the
    /// index.
    pub fn delta_memory(self, formats: &Formats, len: usize, limit: u64) -> u64 {
        let effort = Effort::of(self, limit);
        let inner = |len| effort.memory(len, self.model_memory(len));
        if formats.has_any() || !formats.is_empty() {
            encode::memory::total(formats, self.effort_of_steps(), inner)
        } else {
            inner(len)
        }
    }
}

impl<'a> DeltaEncoder<'a> {
    /// For the block at `offset`, under a `limit` on memory.
    pub fn new(
        reference: &'a Reference,
        index: &'a ReferenceIndex,
        offset: u64,
        level: Level,
        limit: u64,
    ) -> Self {
        let effort = Effort::of(level, limit);
        Self { reference, index, offset, level, effort }
    }

    /// As [`Level::encode`]. Formats that the older version has as they are stay closed.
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

    fn is_unrelated(self, bytes: &[u8], likeness: &Likeness) -> bool {
        let is_unlike = likeness.shared_len(self.index.spacing()) < bytes.len() / UNRELATED;
        self.reference.size() == 0
            || bytes.len() > MAX_TRIED && likeness.copies.is_empty() && is_unlike
    }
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
        let quiet = SubProgress::start(monitor, 1);
        let likeness = Likeness::of(bytes, *self, &quiet)?;
        if self.is_unrelated(bytes, &likeness) {
            return formats.novel(bytes, |range| range.len());
        }
        let draft = Draft::new(bytes, &likeness, *self, &quiet)?;
        formats.novel(bytes, |range| draft.novelty(bytes, range))
    }

    fn delta(
        &self,
        bytes: &[u8],
        literals: Unreferenced,
        monitor: &dyn Monitor,
    ) -> Result<Option<Proposal>, Fault> {
        let (len, mut stage) = (bytes.len(), SubProgress::start(monitor, bytes.len()));
        let likeness = Likeness::of(bytes, *self, &stage)?;
        if self.is_unrelated(bytes, &likeness) {
            return Ok(None);
        }
        let is_like = likeness.shared_len(self.index.spacing()) >= len / LIKE;
        let draft = Draft::new(bytes, &likeness, *self, &stage)?;
        drop(likeness);
        let Finished { delta, mut window } = finish(len, draft, *self)?;

        let asides =
            || delta.script.segments.iter().filter(|segment| segment.kind == SegmentKind::Aside);
        let (mut aside, aside_len) =
            (Vec::new(), asides().map(|segment| segment.len as usize).sum());
        if aside_len == len {
            return Ok(None);
        }
        aside.try_reserve_exact(aside_len)?;
        asides().for_each(|segment| aside.extend_from_slice(&bytes[segment.range()]));
        let coded =
            (aside_len > 0).then(|| literals(&aside, &stage.next(aside_len))).transpose()?;
        drop(aside);
        let was_searched = window.is_some();
        let start = window.as_mut().map(|window| &mut window.text[window.new..]);
        let coded = Fault::recover(delta.write(bytes, start, coded, &stage.next(len - aside_len)))?;
        Ok(coded.filter(|coded| coded.payload.len() < len).map(|coded| {
            let size = coded.payload.len();
            let is_doubtful = size > TINY && (len <= MAX_TRIED || was_searched && !is_like);
            Proposal {
                coded,
                doubtful: is_doubtful.then_some(Cost { size, decode_ns: decode_ns::DELTA }),
            }
        }))
    }
}
