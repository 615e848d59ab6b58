//! What every layer needs, and none of which is compression.

pub mod bits;
pub mod content;
pub mod copy;
pub mod fault;
pub mod finding;
pub mod memory;
pub mod monitor;
pub mod prefilter;
pub mod simd;
pub mod varint;
