//! What the fuzz targets share.

pub mod payloads;
pub mod samples;
