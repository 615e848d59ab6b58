//! One of the joined streams, and where its records lie.

use std::io::Write;
use std::ops::Range;

use ari_stream::*;
use fastrand::Rng;

use crate::archives::members::{archive, entry};
use crate::common::*;
use crate::versions::duplicates;

const FRAME_HEADER: usize = 16;
const FRAME_OVERHEAD: usize = 22;

/// What the streams are made of.
pub struct Sources {
    log: Vec<u8>,
    /// The reference of every patch: as bytes, opened, and opened to be read on demand.
    old: Vec<u8>,
    references: [OldVersion; 2],
}

impl Sources {
    pub fn new() -> Self {
        let old = entry("old", 0, &random(1, 12_000));
        let indexed = pack(&old, &using(level(0)).index(true).block_size(4096));
        let references = [old.clone(), indexed]
            .map(|it| OldVersion::from_bytes(it, &DecodeOptions::new()).unwrap());
        Self { log: corpus("text/server.log"), old, references }
    }

    pub fn decode_options(&self, rng: &mut Rng) -> DecodeOptions {
        let reference = &self.references[rng.usize(..2)];
        DecodeOptions::new().skip_padding(true).mend_bytes(true).patch_from(reference)
    }

    /// Text, noise, and copies from the reference and from itself.
    fn data(&self, len: usize, rng: &mut Rng) -> Vec<u8> {
        let (mut data, kinds) =
            (random(rng.u64(..), 3), [0..1, 1..2, 0..4, 0..4][rng.usize(..4)].clone());
        while data.len() < len {
            let piece = rng.usize(1..1500);
            let from = |bytes: &[u8], rng: &mut Rng| {
                let start = rng.usize(..bytes.len());
                bytes[start..bytes.len().min(start + piece)].to_vec()
            };
            data.extend(match rng.u8(kinds.clone()) {
                0 => random(rng.u64(..), piece),
                1 => from(&self.log, rng),
                2 => from(&self.old, rng),
                _ => from(&data, rng),
            });
        }
        data.truncate(len);
        data
    }
}

pub struct Block {
    pub stored: Range<usize>,
    pub original: Range<usize>,
    /// The numbers of the blocks that it may need, with its own.
    pub needed: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Frames {
    pub len: usize,
    pub parity: usize,
}

/// All ranges count the bytes of `file`.
pub struct Member {
    pub description: String,
    pub file: Vec<u8>,
    pub data: Vec<u8>,
    pub header: Range<usize>,
    pub blocks: Vec<Block>,
    pub trailer: Range<usize>,
    pub frames: Option<Frames>,
}

impl Member {
    pub fn random(sources: &Sources, rng: &mut Rng) -> Self {
        let len = [0, rng.usize(4..100), rng.usize(100..1024), rng.usize(1024..9000)]
            [rng.usize(..9).div_ceil(2).min(3)];
        let mut data = sources.data(len, rng);
        let mut method =
            [Method::ORDER0, level(0), level(0), level(0), level(1)][rng.usize(..17) / 4];
        let block_size = [1024, 1024, 2000, 16 << 10][rng.usize(..4)];
        let percent = [0, 0, 0, 0, 4, 4, 20, 50, 100][rng.usize(..9)];
        let (kind, is_indexed) =
            (["plain", "plain", "long", "patch", "flushed"][rng.usize(..5)], rng.u8(..4) == 0);
        if kind == "patch" && len > 1000 && rng.u8(..3) == 0 {
            // An edit in every row, for the transducer.
            data = sources.old[512..][..len]
                .chunks(12)
                .flat_map(|row| [row, b"\r\n"].concat())
                .take(len)
                .collect();
            method = level(3);
        }
        if is_indexed && rng.bool() {
            data.copy_within(..len / 2, len / 2);
        }
        if is_indexed {
            let name = rng.u32(..).to_string();
            let header = archive(&[(&name, len)]);
            data = [&header[..512], &data, &header[512 + len..], &[0; 1024]].concat();
        }
        let mut options = using(method).block_size(block_size).protect(percent).index(is_indexed);
        options = if kind == "patch" {
            options.patch_from(&sources.references[rng.usize(..2)])
        } else {
            options
        };
        let mut encoder = Encoder::with_options(Vec::new(), &options.long(kind == "long")).unwrap();
        let mut rest = &data[..];
        while kind == "flushed"
            && let Some(line) = rest.split_off(..rng.usize(8..400))
        {
            encoder.write_all(line).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.write_all(rest).unwrap();
        let description = format!("{kind}, {percent}%, indexed: {is_indexed}");
        Self::parse(description, encoder.finish().unwrap(), data, percent as usize)
    }

    /// Finds the records by `docs/format.md`. No stream here has more than one group.
    fn parse(description: String, file: Vec<u8>, data: Vec<u8>, percent: usize) -> Self {
        let frames = (percent > 0).then(|| {
            let (len, ending) = (1 << file[4], &file[file.len() - 6..]);
            Frames { len, parity: usize::from(u16::from_le_bytes([ending[0], ending[1]])) - 1 }
        });
        let mut stream = file.clone();
        if let Some(Frames { len, parity }) = frames {
            let data_frames = file[..file.len() - parity * len].chunks(len);
            stream =
                data_frames.flat_map(|it| &it[FRAME_HEADER..len - 6]).map(|byte| !byte).collect();
            stream.truncate(stream.iter().rposition(|&byte| byte != 0).unwrap());
        }
        let position = |offset: usize| match frames {
            Some(Frames { len, .. }) => {
                offset / (len - FRAME_OVERHEAD) * FRAME_OVERHEAD + FRAME_HEADER + offset
            }
            None => offset,
        };
        let in_file = |range: Range<usize>| position(range.start)..position(range.end - 1) + 1;
        let (listing, mut blocks, mut end) = (list(&stream), Vec::<Block>::new(), 4);
        for (number, block) in listing.blocks().iter().enumerate() {
            let (start, offset) =
                (block.compressed_offset() as usize, block.original_offset() as usize);
            end = start + block.compressed_size() as usize;
            let is_stored = block.compressed_size() > block.original_size() + 18;
            let offsets = duplicates::sources(&stream[start..end]);
            let mut needed: Vec<_> = match (block.codec(), block.tuning()) {
                _ if block.is_continuation() => blocks[number - 1].needed.clone(),
                ("long", 0) if !is_stored => (0..number).collect(),
                _ => {
                    (0..number).filter(|&at| offsets.contains(&blocks[at].original.start)).collect()
                }
            };
            needed.push(number);
            blocks.push(Block {
                // A continuation has no sync bytes, so only the end of the block before it says where it starts.
                stored: in_file(start - usize::from(block.is_continuation())..end),
                original: offset..offset + block.original_size() as usize,
                needed,
            });
        }
        let index = memchr::memmem::find(&stream[end..], b"\xa1ri\x17");
        let trailer = in_file(end..index.map_or(stream.len(), |at| end + at));
        Self { description, data, header: 0..position(3) + 1, blocks, trailer, frames, file }
    }
}
