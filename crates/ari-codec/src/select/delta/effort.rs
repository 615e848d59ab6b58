//! Each level's search effort for deltas, and its memory.

use super::align::Aligner;
use super::draft::Draft;
use super::finder::BucketFinder;
use super::index::Hit;
use super::transducer;
use crate::model::delta::{DeltaSegment, DeltaSettings, ScriptCounts};
use crate::recompress::reference::Reference;
use crate::select::levels::Level;

const MIB: usize = 1 << 20;
const MAX_WINDOW: u64 = 64 << 20;
/// The window takes at most one part in this many of a memory limit, and so does the model.
const SHARE: u64 = 16;

/// What a reference is expected to have of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// Anything that the level can find.
    Any,
    /// Much of it, with few changes.
    NearDuplicates,
    /// Long ranges as they are, and nothing of the rest.
    LongCopies,
}

#[derive(Clone, Copy, Debug)]
pub struct DeltaEffort {
    /// Whether the ranges between the long copies are aligned, or left as literals.
    pub aligns: bool,
    /// How many candidates the match finder tries on either side.
    pub depth: usize,
    /// This many bytes of the reference are searched for each new one outside the long copies, up
    /// to `max_window`.
    pub window_per_byte: u64,
    pub max_window: u64,
    /// How many bytes the model may learn besides those that it codes.
    pub warm_up: usize,
    pub max_bits: u32,
    /// One part in this many of the bytes may be unlike the reference, and still go to the delta
    /// model.
    unmatched_share: usize,
    /// Whether the edit transducer is tried.
    pub transduces: bool,
}

impl DeltaEffort {
    const QUICK: Self = Self {
        depth: 2,
        window_per_byte: 4,
        warm_up: 0,
        max_bits: 18,
        unmatched_share: 32,
        transduces: false,
        ..Self::USUAL
    };
    const USUAL: Self = Self {
        aligns: true,
        depth: 8,
        window_per_byte: 64,
        max_window: MAX_WINDOW,
        warm_up: MIB / 4,
        max_bits: 19,
        unmatched_share: 8,
        transduces: true,
    };
    const THOROUGH: Self =
        Self { depth: 32, window_per_byte: 256, warm_up: 8 * MIB, max_bits: 20, ..Self::USUAL };

    /// The effort of `level`, under a `limit` on memory.
    pub fn of(level: Level, limit: u64) -> Self {
        let effort = match level.codec() {
            "cm" => Self::THOROUGH,
            "bwt" | "ppm" | "lz" if level.recompresses || level.block_size >= 32 * MIB => {
                Self::USUAL
            }
            _ => Self::QUICK,
        };
        effort.within(limit)
    }

    pub fn expecting(self, likeness: Likeness) -> Self {
        match likeness {
            Likeness::Any => self,
            Likeness::NearDuplicates => {
                Self { depth: Self::QUICK.depth, transduces: false, ..self }
            }
            Likeness::LongCopies => Self { aligns: false, transduces: false, ..self },
        }
    }

    fn within(self, limit: u64) -> Self {
        let bits =
            (limit / SHARE / 64).max(1).ilog2().clamp(*DeltaSettings::BITS.start(), self.max_bits);
        Self { max_window: self.max_window.min(limit / SHARE), max_bits: bits, ..self }
    }

    /// If more of `len` bytes are unlike the reference, they become literals, for a codec that is
    /// quicker and has enough to learn from.
    pub fn max_unmatched(self, len: usize) -> usize {
        (len / self.unmatched_share).clamp(MIB / 4, 4 * MIB)
    }

    /// The same with text, which gains much from the reference's words and short phrases.
    pub fn max_unmatched_text(self, len: usize) -> usize {
        self.max_unmatched(len.saturating_mul(4))
    }

    /// The peak memory for a delta of `len` bytes, given that of the ordinary codec.
    pub fn memory(self, len: usize, ordinary: u64) -> u64 {
        let counts = ScriptCounts { segments: Draft::max_segments(len), origins: 0 };
        let (bytes, window) = (len as u64, self.max_window);
        let segments = 2 * (counts.segments * size_of::<DeltaSegment>()) as u64;
        let hits = (len / 32 * size_of::<Hit>()) as u64;
        let searching =
            window + 2 * bytes + BucketFinder::memory(window as usize + len) + Aligner::MEMORY;
        let bits = ((len | 1).ilog2() + 3).clamp(*DeltaSettings::BITS.start(), self.max_bits);
        let modelling = window + 2 * bytes + DeltaSettings { bits, warm_up: 0 }.memory(counts);
        let transducing =
            if self.transduces { transducer::memory(len, window, bits) + bytes } else { 0 };
        searching.max(modelling).max(transducing).max(ordinary + window + 2 * bytes)
            + hits
            + segments
            + Reference::MEMORY.min(16 * window + (1 << 20))
    }
}
