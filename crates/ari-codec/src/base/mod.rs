//! Utilities for every layer: bit and varint I/O, match copies, memory, errors, progress and SIMD.

pub mod bits;
pub mod content;
pub mod copy;
pub mod fault;
pub mod finding;
pub mod gear;
pub mod memory;
pub mod monitor;
pub mod prefilter;
pub mod simd;
pub mod varint;
