//! Turns a block of bytes into fewer bytes, and back.
//!
//! This is the inside of `ari-stream`, and promises no API: depend on that crate. It knows no
//! files, threads or headers. A [`Coding`] names a codec and a tuning; a [`Strategy`] picks one for
//! a block.

pub mod codec;
mod fault;
mod filter;
mod finding;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod logistic;
mod memory;
mod monitor;
mod plan;
pub mod prior;
mod simd;
mod strategy;
pub mod varint;

pub use codec::embedded::{Scout, Survey};
pub use codec::{Coded, Coding, Needs};
pub use fault::Fault;
pub use finding::{Finding, OTHER};
pub use memory::Table;
pub use monitor::{Monitor, Unwatched};
pub use strategy::Strategy;

/// The most original bytes that a block can hold.
pub const MAX_BLOCK_SIZE: usize = 256 << 20;
