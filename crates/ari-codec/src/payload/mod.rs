//! The payload formats of `docs/format.md`: each codec's parser, limits and decoder.
//!
//! A payload is written as `select` has decided: nothing here chooses.

mod context;
pub mod delta;
pub mod embedded;
mod nested;
pub mod patch;
pub mod plan;
pub mod planned;
pub mod pretrained;
pub mod prior;
pub mod rest;
pub mod simple;
pub mod steps;

use std::ops::RangeInclusive;

pub use self::context::{Context, Prior};
pub use self::nested::{Coded, Inner, Nesting, max_inflated};
use crate::Fault;

/// Every codec there is.
pub const CODECS: [&Codec; 15] = [
    &simple::STORED,
    &simple::ORDER0,
    &simple::ADAPTIVE,
    &simple::PPM,
    &planned::BWT,
    &planned::CM,
    &planned::LZ,
    &planned::SPLIT,
    &embedded::EMBEDDED,
    &prior::PRIOR,
    &steps::STEP,
    &patch::PATCH,
    &patch::LONG,
    &delta::DELTA,
    &pretrained::PRETRAINED,
];

/// A payload format and its decoder.
pub struct Codec {
    /// Names the codec in block headers, for ever.
    pub id: u8,
    /// Names it to users.
    pub name: &'static str,
    /// The settings that it has, each for ever.
    pub tunings: RangeInclusive<u8>,
    /// Fills an original of known length from an untrusted payload that has passed `inspect`.
    decode: Decode,
    /// The peak memory to decode an original of this length, without the original, the payload and
    /// what `inspect` reports.
    memory: fn(Coding, usize) -> u64,
    /// Checks the limits on the payload's layout. None if it is a single code.
    inspect: Option<Inspect>,
}

type Decode = fn(Coding, &[u8], &mut [u8], Context) -> Result<(), Fault>;
type Inspect = fn(Coding, &[u8], usize, Nesting) -> Result<Requirements, Fault>;

impl Codec {
    /// The codec with one of its tunings.
    pub const fn tuned(&self, tuning: u8) -> Coding {
        Coding { codec: self.id, tuning }
    }
}

/// A codec and one of its tunings, as a block header names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coding {
    /// A [`Codec::id`].
    pub codec: u8,
    /// One of its [`Codec::tunings`].
    pub tuning: u8,
}

/// What a decoder needs for one payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Requirements {
    /// The peak memory, without the payload and the original.
    pub memory: u64,
    /// A coding that this release lacks: the payload's own, or one inside it.
    pub unknown: Option<Coding>,
}

impl Requirements {
    /// Adds the requirements of a part that is decoded at another time, while `held` bytes are in
    /// use.
    fn add(&mut self, part: Self, held: usize) {
        self.memory = self.memory.max(part.memory + held as u64);
        self.unknown = self.unknown.or(part.unknown);
    }
}

impl Coding {
    fn known(self) -> Option<&'static Codec> {
        CODECS
            .into_iter()
            .find(|codec| codec.id == self.codec && codec.tunings.contains(&self.tuning))
    }

    /// Whether its payload identifies a prior or a reference.
    fn names_side_input(self) -> bool {
        [prior::PRIOR.id, patch::PATCH.id, patch::LONG.id].contains(&self.codec)
    }

    /// Whether this release has the codec and the tuning.
    pub fn is_known(self) -> bool {
        self.known().is_some()
    }

    /// Whether a block of `original` bytes may have a payload of this many.
    pub fn allows_payload_len(self, payload: u64, original: u64) -> bool {
        original > 0 && (1..=original + patch::max_expansion(self) as u64).contains(&payload)
    }

    /// The name that users see: the codec's, or `unknown`.
    pub fn name(self) -> &'static str {
        match self {
            // `long` would suggest that the block needs all those before it.
            patch::Sources::CODING => "dedup",
            _ => self.known().map_or("unknown", |codec| codec.name),
        }
    }

    /// The memory to decode `len` bytes, as far as it is known without the payload.
    pub fn decoding_memory(self, len: usize) -> u64 {
        self.known().map_or(0, |codec| (codec.memory)(self, len))
    }

    /// Checks the untrusted payload of a block of `len` bytes against the format's limits, at all
    /// depths, and returns what decoding needs.
    pub fn requirements(self, payload: &[u8], len: usize) -> Result<Requirements, Fault> {
        Inner { coding: self, payload }.inspect(len, Nesting::of_block(&max_inflated(len).into()))
    }

    /// Fills the block `original` from a payload that is not trusted.
    pub fn decode(
        self,
        payload: &[u8],
        original: &mut [u8],
        context: Context,
    ) -> Result<(), Fault> {
        self.requirements(payload, original.len())?;
        Inner { coding: self, payload }.decode(original, context)
    }
}
