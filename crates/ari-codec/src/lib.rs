//! Compresses and decompresses one block of bytes.
//!
//! This is the inside of `ari-stream`, and promises no API: depend on that crate. It knows no
//! files, threads or headers. A [`Level`] encodes a block, and the [`Coding`] that it names decodes
//! it.

// From the top layer to the bottom. Each imports only those below it.
mod select;

mod payload;

mod recompress;

mod transform;

mod model;

mod entropy;

mod base;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;

pub use base::fault::Fault;
pub use base::finding::{Finding, OTHER, OVER_A_LIMIT};
pub use base::gear::GEAR;
pub use base::memory::Table;
pub use base::monitor::{Monitor, NoProgress, Tasks, without_progress};
pub use base::varint;
pub use payload::simple::store;
pub use payload::{Coded, Coding, Context, Requirements};
pub use select::Level;
pub use select::delta::{DeltaEncoder, Likeness, ReferenceIndex};
pub use select::detect::{Formats, Scanner};

/// The codecs that a block's header can name.
pub mod codec {
    pub use crate::payload::delta::DELTA;
    pub use crate::payload::embedded::EMBEDDED;
    pub use crate::payload::patch::{LONG, PATCH};
    pub use crate::payload::plan::REGION_TYPES;
    pub use crate::payload::planned::{BWT, CM, LZ, SPLIT};
    pub use crate::payload::pretrained::PRETRAINED;
    pub use crate::payload::prior::PRIOR;
    pub use crate::payload::simple::{ADAPTIVE, ORDER0, PPM, STORED};
    pub use crate::payload::steps::STEP;
    pub use crate::payload::{CODECS, Codec};
}

/// The references that deltas are coded against, and how blocks identify them.
pub mod reference {
    pub use crate::payload::patch::{Digest, ReferenceId, Sources, max_expansion};
    pub use crate::recompress::reference::{ReadAt, Reference, ReferenceReader};
}

/// Models that are trained beforehand.
pub mod prior {
    pub use crate::model::prior::{HeldOut, PriorModel, Samples, train};
    pub use crate::payload::Prior;
    pub use crate::payload::prior::{Id, named};
}

/// The most original bytes that a block can hold.
pub const MAX_BLOCK_SIZE: usize = 256 << 20;
