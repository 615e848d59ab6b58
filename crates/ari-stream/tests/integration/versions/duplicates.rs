//! Indexed archives in which a block copies from a few earlier ones.

use std::io::Cursor;

use ari_stream::*;

use super::{assert_any_part_is_read, recovered};
use crate::archives::members::{ended, entry, extracted};
use crate::common::*;

const BLOCK: usize = 16 << 10;

/// Files of noise under the directory `name`, which only copying can shrink.
pub fn tree(name: &str, files: std::ops::Range<u64>) -> Vec<u8> {
    let file =
        |seed| entry(&format!("{name}/{seed}"), 0, &random(seed, 2000 + seed as usize % 7 * 900));
    files.flat_map(file).collect()
}

pub fn options() -> EncodeOptions {
    using(level(1)).index(true).block_size(BLOCK)
}

/// The offsets that the block in `stored` names as its sources.
pub fn sources(stored: &[u8]) -> Vec<usize> {
    let [0xb7, _, 12, 1, ref rest @ ..] = *stored else { return Vec::new() };
    let number = |rest: &mut &[u8]| ari_codec::varint::read(rest).unwrap() as usize;
    let mut rest = rest;
    (0..3).for_each(|_| _ = number(&mut rest));
    let (mut rest, mut offset) = (&rest[5..], 0);
    let next = |rest: &mut &[u8], offset: &mut usize| {
        *offset += number(rest);
        *offset
    };
    (0..number(&mut rest)).map(|_| next(&mut rest, &mut offset)).collect()
}

#[test]
fn copies_of_a_tree_cost_little() {
    let one = pack(&ended(tree("a", 0..60)), &options()).len();
    let data = ended(["a", "copy", "another/copy"].map(|name| tree(name, 0..60)).concat());
    let packed = pack(&data, &options());
    assert!(packed.len() < one * 115 / 100, "{} for {one}", packed.len());
    assert!(pack(&data, &options().threads(3)) == packed);
    assert!(decompress(&packed, &DecodeOptions::new().threads(3)).unwrap() == data);
    assert_any_part_is_read(&packed, &data, &DecodeOptions::new());
}

#[test]
fn a_block_needs_only_its_sources() {
    // Each version copies from the one before, so that chains would grow without a bound.
    let version = |number: u64| tree(&number.to_string(), 3 * number..3 * number + 9);
    let mut data: Vec<u8> = (0..8).flat_map(version).collect();
    // And each block of this member has pieces from all over.
    let mut rng = fastrand::Rng::with_seed(1);
    let piece = |_| data[rng.usize(..data.len() - 1200)..][..1200].to_vec();
    let scattered: Vec<u8> = (0..60).flat_map(piece).collect();
    data = ended([data, entry("scattered", 0, &scattered)].concat());
    let packed = pack(&data, &options().method(level(0)));
    let (listing, stored) = (list(&packed), block_ranges(&packed));
    let mut most = 0;
    for (block, range) in listing.blocks().iter().zip(&stored) {
        let (needed, mut ruined) = (sources(&packed[range.clone()]), packed.clone());
        most = most.max(needed.len());
        for (other, place) in listing.blocks().iter().zip(&stored) {
            if other != block && !needed.contains(&(other.original_offset() as usize)) {
                ruined[place.end - 8..place.end].fill(0);
            }
        }
        let (start, mut part) = (block.original_offset(), Vec::new());
        let mut decoder = SeekableDecoder::new(Cursor::new(ruined)).unwrap();
        decoder.copy_range(start..start + block.original_size(), &mut part).unwrap();
        assert!(
            part.len() as u64 == block.original_size() && data[start as usize..].starts_with(&part)
        );
    }
    assert_eq!(most, 4);
}

#[test]
fn damage_costs_a_block_and_its_copies() {
    let data = ended([tree("a", 0..30), tree("b", 0..30)].concat());
    let mut packed = pack(&data, &options());
    let (second, stored) = (list(&packed).blocks()[1], block_ranges(&packed));
    let needs_it =
        |range: &&std::ops::Range<usize>| sources(&packed[(*range).clone()]).contains(&BLOCK);
    let copies = stored.iter().filter(needs_it).count();
    let mut one_byte = packed.clone();
    one_byte[stored[stored.len() - 3].end - 9] ^= 4;
    assert!(recovered(&one_byte, &DecodeOptions::new().mend_bytes(true)).0 == data);
    packed[second.compressed_offset() as usize + 100..][..50].fill(0);
    let (saved, recovery) = recovered(&packed, &DecodeOptions::new());
    assert!(copies > 0 && (2..=1 + copies).contains(&recovery.bad_blocks.len()));
    assert!(saved.iter().zip(&data).all(|(&saved, &byte)| saved == byte || saved == 0));
    assert!(extracted(&packed, &["b/25"]).unwrap().starts_with(&tree("b", 25..26)));
}

#[test]
fn a_fifth_source_is_invalid_and_so_is_a_repeated_one() {
    let stream = |gaps: &[u8]| {
        let payload = [&[gaps.len() as u8], gaps, &[0, 0], b"text"].concat();
        let mut block =
            Handmade { codec: 12, tuning: 1, offset: 0, original_len: 4, payload: &payload }
                .block();
        block[7..11].copy_from_slice(&crc32fast::hash(b"text").to_le_bytes());
        block[11] = crc32fast::hash(&block[..11]) as u8;
        reseal(&mut block);
        [&b"\xa1ri\x01"[..], &block, b"E\x04"].concat()
    };
    assert_eq!(unpack(&stream(&[0, 1, 1, 1])).unwrap(), b"text");
    for gaps in [&[0, 1, 1, 1, 1][..], &[1, 0]] {
        assert!(matches!(unpack(&stream(gaps)), Err(Error::Damaged { .. })));
    }
}
