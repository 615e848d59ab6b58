//! Blocks that lean on other data: the lines before them, an older file, or earlier blocks.

pub mod duplicates;
pub mod flushed;
pub mod long;
mod on_demand;
pub mod patches;
mod programs;
mod rows;

use std::io::Cursor;

use ari_stream::*;

use crate::common::fixture_path;

/// A stream that every later release has to decode. `write` is called only if there is none yet, and
/// `ARI_WRITE_FIXTURES` is set.
pub fn fixture(name: &str, write: impl FnOnce() -> Vec<u8>) -> Vec<u8> {
    let path = fixture_path("versions", name);
    if !path.exists() && std::env::var_os("ARI_WRITE_FIXTURES").is_some() {
        std::fs::write(&path, write()).unwrap();
    }
    std::fs::read(path).unwrap()
}

fn recovered(packed: &[u8], options: &DecodeOptions) -> (Vec<u8>, Recovery) {
    let mut saved = Vec::new();
    let recovery = recover(Cursor::new(packed), &mut saved, options).unwrap();
    (saved, recovery)
}

/// Seeks to and fro, and copies ranges.
fn assert_any_part_is_read(packed: &[u8], data: &[u8], options: &DecodeOptions) {
    use std::io::{Read, Seek, SeekFrom};

    let mut decoder = SeekableDecoder::with_options(Cursor::new(packed), options).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..12 {
        let start = rng.usize(..data.len());
        let end = data.len().min(start + rng.usize(..3000));
        let mut part = Vec::new();
        if round % 3 == 0 {
            decoder.copy_range(start as u64..end as u64, &mut part).unwrap();
        } else {
            decoder.seek(SeekFrom::Start(start as u64)).unwrap();
            decoder.by_ref().take((end - start) as u64).read_to_end(&mut part).unwrap();
        }
        assert!(part == data[start..end], "{start}..{end}");
    }
}
