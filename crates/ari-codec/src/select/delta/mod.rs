//! Finds what new bytes share with an older version. `docs/patches.md` explains the steps.
//!
//! | step | modules |
//! |---|---|
//! | once, for the older version | `explore` fills an `index` |
//! | long copies | `copies` |
//! | the finer search | `window`, `finder`, `align` |
//! | from those to a delta | `content`, `draft`, `finish` |

mod align;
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
use super::embedded::{self, DeltaCoder, Formats, Plainly};
use super::{Level, first_readable};
use crate::base::monitor::SubProgress;
use crate::model::delta::SegmentKind;
use crate::recompress::reference::Reference;
use crate::{Coded, Context, Fault, Monitor};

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
            formats.memory(self.effort_of_steps(), inner)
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
        let attempt = |formats| {
            embedded::open(self.level, block, formats, Some(&self), Context::new(monitor))
        };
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
    fn sift(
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

    /// As a delta, or plainly if that is shorter.
    fn code(&self, bytes: &[u8], plainly: Plainly, monitor: &dyn Monitor) -> Result<Coded, Fault> {
        let (len, mut stage) = (bytes.len(), SubProgress::start(monitor, bytes.len()));
        let likeness = Likeness::of(bytes, *self, &stage)?;
        if self.is_unrelated(bytes, &likeness) {
            return plainly(bytes, monitor);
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
            return plainly(bytes, monitor);
        }
        aside.try_reserve_exact(aside_len)?;
        asides().for_each(|segment| aside.extend_from_slice(&bytes[segment.range()]));
        let coded = (aside_len > 0).then(|| plainly(&aside, &stage.next(aside_len))).transpose()?;
        drop(aside);
        let was_searched = window.is_some();
        let start = window.as_mut().map(|window| &mut window.text[window.new..]);
        let delta = match delta.write(bytes, start, coded, &stage.next(len - aside_len)) {
            Err(Fault::Incompressible) => None,
            outcome => Some(outcome?).filter(|delta| delta.payload.len() < len),
        };
        drop(window);
        let is_doubtful = len <= MAX_TRIED || was_searched && !is_like;
        match delta {
            Some(delta) if delta.payload.len() <= TINY || !is_doubtful => Ok(delta),
            delta => {
                let plain = plainly(bytes, &stage)?;
                Ok(delta.filter(|delta| delta.payload.len() < plain.payload.len()).unwrap_or(plain))
            }
        }
    }
}
