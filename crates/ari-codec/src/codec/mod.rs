//! The ways to code a block. A codec maps bytes to bytes and back, and knows nothing of files or
//! threads. To add one, write its module and give it a row in [`CODECS`].

mod adaptive;
mod batched;
pub(crate) mod bwt;
mod choice;
pub(crate) mod cm;
mod coded;
pub(crate) mod embedded;
pub(crate) mod lz;
mod order0;
mod ppm;
pub(crate) mod split;
mod stored;
mod symbols;

use std::ops::RangeInclusive;

pub use self::adaptive::ADAPTIVE;
pub use self::bwt::BWT;
pub use self::cm::CM;
pub use self::coded::Coded;
pub(crate) use self::coded::Inner;
pub use self::embedded::EMBEDDED;
pub use self::lz::LZ;
pub use self::order0::ORDER0;
pub use self::ppm::{DEFAULT_PPM_ORDER, PPM};
pub use self::split::SPLIT;
pub use self::stored::STORED;
use crate::Fault;
use crate::monitor::Monitor;

/// Every codec there is.
pub const CODECS: [&Codec; 10] =
    [&STORED, &ORDER0, &ADAPTIVE, &PPM, &BWT, &CM, &LZ, &SPLIT, &EMBEDDED, &PRIOR];

/// Its blocks are coded by the `prior` module, which is given the prior. No other codec holds one.
pub const PRIOR: Codec = Codec {
    id: 9,
    name: "prior",
    is_model: false,
    tunings: 0..=1,
    encode: |_, _, _| Err(Fault::Incompressible),
    decode: |_, _, _, _| Err(Fault::Corrupt),
    memory: |_, _| 0,
    decoding_memory: None,
};

/// The id of `embedded`, the one codec that may hold itself.
const NESTING: u8 = 8;

/// Each function takes the number of a tuning first.
pub struct Codec {
    /// Names the codec in block headers, for ever.
    pub id: u8,
    /// Names it to users.
    pub name: &'static str,
    /// Whether users may ask for it by name.
    pub is_model: bool,
    /// The settings that it has, each for ever.
    pub tunings: RangeInclusive<u8>,
    /// From the original, which is never empty, to the payload.
    encode: Encode,
    /// From an untrusted payload to an original of known length.
    decode: Decode,
    /// The most that either needs for an original of this length, besides that and the payload.
    memory: fn(u8, usize) -> u64,
    /// The same for decoding alone, if that is much less.
    decoding_memory: Option<fn(usize) -> u64>,
}

type Encode = fn(u8, &[u8], &dyn Monitor) -> Result<Vec<u8>, Fault>;
type Decode = fn(u8, &[u8], &mut [u8], &dyn Monitor) -> Result<(), Fault>;

/// A codec and one of its tunings, as a block header names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coding {
    /// A [`Codec::id`].
    pub codec: u8,
    /// One of its [`Codec::tunings`].
    pub tuning: u8,
}

/// What it takes to decode one payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// The most memory, besides the payload and the original.
    pub memory: u64,
    /// A coding that this release lacks: the payload's own, or one inside it.
    pub unknown: Option<Coding>,
}

impl Coding {
    fn known(self) -> Option<&'static Codec> {
        CODECS
            .into_iter()
            .find(|codec| codec.id == self.codec && codec.tunings.contains(&self.tuning))
    }

    /// Whether this release has the codec and the tuning.
    pub fn is_known(self) -> bool {
        self.known().is_some()
    }

    /// The codec's name, or `unknown`.
    pub fn name(self) -> &'static str {
        self.known().map_or("unknown", |codec| codec.name)
    }

    /// The most that coding `len` bytes takes, besides them and the payload.
    pub fn memory(self, len: usize) -> u64 {
        self.known().map_or(0, |codec| (codec.memory)(self.tuning, len))
    }

    /// As [`Coding::memory`], for decoding alone.
    pub fn decoding_memory(self, len: usize) -> u64 {
        let own = self.known().and_then(|codec| codec.decoding_memory);
        own.map_or_else(|| self.memory(len), |memory| memory(len))
    }

    /// What decoding `len` bytes from an untrusted `payload` takes. Finding out takes no memory.
    pub fn needs(self, payload: &[u8], len: usize) -> Result<Needs, Fault> {
        match self.known() {
            None => Ok(Needs { memory: 0, unknown: Some(self) }),
            Some(codec) if codec.id == EMBEDDED.id => embedded::needs(payload, len),
            Some(_) => Ok(Needs { memory: self.decoding_memory(len), unknown: None }),
        }
    }

    /// The payload for `original`, which is not empty.
    pub fn encode(self, original: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
        (self.known().ok_or(Fault::Corrupt)?.encode)(self.tuning, original, monitor)
    }

    /// Fills `original` from a payload that is not trusted.
    pub fn decode(
        self,
        payload: &[u8],
        original: &mut [u8],
        monitor: &dyn Monitor,
    ) -> Result<(), Fault> {
        (self.known().ok_or(Fault::Corrupt)?.decode)(self.tuning, payload, original, monitor)
    }
}

/// Reserves room in `code` for coding `len` bytes, and returns the length at which the coder has to
/// give up. It then never grows its buffer, which could fail.
fn reserve_code(code: &mut Vec<u8>, len: usize) -> Result<usize, Fault> {
    // Noise that was too short to be recognised may grow a little, and still leave the block a gain.
    let room = len + len / 8 + 16;
    // The rest is for what is written between two checks.
    code.try_reserve_exact(room + 16 * len.min(crate::monitor::STRIDE) + 1024)?;
    Ok(code.len() + room)
}
