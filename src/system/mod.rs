//! Signals, descriptors and memory: what the standard library hides or leaves out.

pub mod allocator;
pub mod descriptor;
pub mod signals;
pub mod startup;
