//! From symbols to bits, and back. A model is told what it codes, and plans nothing.

pub mod adaptive;
pub mod bwt;
pub mod cm;
pub mod common;
pub mod delta;
pub mod jpeg;
pub mod lz;
pub mod pixels;
pub mod ppm;
pub mod prior;
pub mod records;
pub mod sound;
