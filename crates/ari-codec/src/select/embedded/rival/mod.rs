//! Makes sure that opening formats has paid.
//!
//! A real stream is nearly noise to a model, so anything shorter than it is a gain. But what only
//! reads as a stream, or a picture of one tile, may be most regular as it stands.

mod samples;
mod text;

use std::ops::Range;

use crate::recompress::{Effort, Gain};
use crate::{Coded, Fault, Level};

/// A block up to this length is always coded both ways.
const ALWAYS_TRIED: usize = 16 << 10;
/// Pieces that cost less than one part in this many of the payload cannot have done much harm.
const NEGLIGIBLE: usize = 200;
/// Text in less than one part in this many of a block must not make all of it go both ways.
const MINOR: usize = 4;

/// The `pieces` of `block`, left as they are to the level's own model.
pub struct Rival<'a> {
    pub level: Level,
    pub block: &'a [u8],
    pub pieces: &'a [Range<usize>],
    /// What opening them is expected to bring.
    pub gain: Gain,
}

impl Rival<'_> {
    /// Whether it is not worth coding the rest of the block, now that the pieces have come to `cost`.
    pub fn wins_early(&self, cost: usize) -> Result<bool, Fault> {
        Ok(self.is_minor_text() && !text::loses_alone(self.level, cost, self.pieces, self.block)?)
    }

    /// The shorter of `opened`, in which the pieces have come to `cost`, and the block as `unopened`
    /// codes it. That is called only if it has a chance.
    pub fn shorter(
        &self,
        opened: Coded,
        cost: usize,
        unopened: impl FnOnce() -> Result<Coded, Fault>,
    ) -> Result<Coded, Fault> {
        let is_sure = self.block.len() > ALWAYS_TRIED
            && opened.payload.len() < self.block.len()
            && (cost * NEGLIGIBLE < opened.payload.len() || self.has_no_chance(cost)?);
        if is_sure {
            return Ok(opened);
        }
        let unopened = unopened()?;
        Ok(if opened.payload.len() < unopened.payload.len() { opened } else { unopened })
    }

    fn is_minor_text(&self) -> bool {
        let len: usize = self.pieces.iter().map(Range::len).sum();
        self.gain == Gain::OverText && len < self.block.len() / MINOR
    }

    fn has_no_chance(&self, cost: usize) -> Result<bool, Fault> {
        let &Self { level, block, pieces, gain } = self;
        match gain {
            Gain::Unknown => Ok(cost < samples::least_unopened(pieces, block)?),
            Gain::Likely => samples::confirms(level, cost, pieces, block),
            // It has had its trial, in `wins_early`.
            Gain::OverText if self.is_minor_text() => Ok(true),
            Gain::OverText if level.effort_of_steps() == Effort::Thorough => Ok(false),
            Gain::OverText => text::loses_by_far(cost, pieces, block),
        }
    }
}
