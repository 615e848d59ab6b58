//! What the fuzz targets share.

pub mod checksums;
pub mod payloads;
pub mod samples;

/// Reads a file by its path from the project's root.
pub fn project_file(path: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
