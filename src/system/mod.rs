//! Signals and descriptors: what the standard library hides or leaves out.

pub mod descriptor;
pub mod signals;
pub mod startup;
