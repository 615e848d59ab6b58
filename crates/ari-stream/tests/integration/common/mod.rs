//! What the tests share.

pub mod archives;
pub mod today;

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use ari_stream::*;

pub fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A fixture of release 1.2, or else of the newest release, where one that is missing is written.
pub fn fixture_path(folder: &str, name: &str) -> std::path::PathBuf {
    let path = |release| in_crate(&format!("tests/fixtures/{release}/{folder}/{name}"));
    Some(path("v1.2")).filter(|path| path.exists()).unwrap_or(path("v1.3"))
}

pub fn corpus(name: &str) -> Vec<u8> {
    std::fs::read(in_crate("../../corpus").join(name)).unwrap()
}

pub const CORPUS: [&str; 13] = [
    "binary/image16.bin",
    "binary/random.bin",
    "binary/records.bin",
    "binary/skewed.bin",
    "binary/stereo.bin",
    "binary/x86-64.bin",
    "data/stock.json",
    "data/weather.csv",
    "source/coders.rs.txt",
    "text/empty.txt",
    "text/notes.txt",
    "text/server.log",
    "text/utf16.txt",
];

pub fn level(level: u32) -> Method {
    Method::level(level).unwrap()
}

/// Every model, every tuning of `adaptive`, `bwt` and `cm`, and three orders of `ppm`.
pub fn methods() -> Vec<Method> {
    let adaptive = (0..=2).flat_map(Method::adaptive);
    let others =
        [1, 6, 16].into_iter().flat_map(Method::ppm).chain([0, 1, 3, 5, 6, 7, 8, 9].map(level));
    let mut methods: Vec<_> = adaptive.chain(others).collect();
    let models: Vec<_> = Method::models().filter(|model| !methods.contains(model)).collect();
    methods.splice(..0, models);
    methods
}

pub fn using(method: Method) -> EncodeOptions {
    EncodeOptions::new().method(method)
}

pub fn pack(data: &[u8], options: &EncodeOptions) -> Vec<u8> {
    let mut encoder = Encoder::with_options(Vec::new(), options).unwrap();
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

pub fn unpack(packed: &[u8]) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    Decoder::new(packed).read_to_end(&mut data)?;
    Ok(data)
}

pub fn list(packed: &[u8]) -> Listing {
    Listing::read(std::io::Cursor::new(packed)).unwrap()
}

/// Where each block lies in the file.
pub fn block_ranges(packed: &[u8]) -> Vec<std::ops::Range<usize>> {
    let range = |block: &BlockInfo| {
        block.compressed_offset() as usize
            ..(block.compressed_offset() + block.compressed_size()) as usize
    };
    list(packed).blocks().iter().map(range).collect()
}

pub fn random(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Makes the checksum at the end of a block fit the rest of it again.
pub fn reseal(block: &mut [u8]) {
    let (covered, checksum) = block.split_last_chunk_mut::<4>().unwrap();
    *checksum = crc32fast::hash(covered).to_le_bytes();
}

pub fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// A block built from `docs/format.md`, with none of the crate's code.
pub struct Handmade<'a> {
    pub codec: u8,
    pub tuning: u8,
    pub offset: u64,
    pub original_len: u64,
    pub payload: &'a [u8],
}

impl Handmade<'_> {
    pub fn block(&self) -> Vec<u8> {
        let mut block = vec![0xb7, 0x4c, self.codec, self.tuning];
        block.extend(
            [self.offset, self.original_len, self.payload.len() as u64]
                .into_iter()
                .flat_map(varint),
        );
        block.extend(crc32fast::hash(self.payload).to_le_bytes());
        block.push(crc32fast::hash(&block) as u8);
        block.extend([self.payload, &[0; 4]].concat());
        reseal(&mut block);
        block
    }

    pub fn stream(&self) -> Vec<u8> {
        [&b"\xa1ri\x01"[..], &self.block(), b"E", &varint(self.original_len)].concat()
    }
}
