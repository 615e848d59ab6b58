//! Foreign formats, taken apart and rebuilt bit for bit. Each has a folder.

pub mod deflate;
pub mod jpeg;
