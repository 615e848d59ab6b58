//! Reading part of a file, by choice or by necessity.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use ari_stream::*;

use crate::common::*;

const BLOCK: usize = 2000;

fn ten_blocks() -> (Vec<u8>, Vec<u8>) {
    let data = corpus("text/server.log")[..10 * BLOCK].to_vec();
    let packed = in_blocks(&data);
    (data, packed)
}

fn in_blocks(data: &[u8]) -> Vec<u8> {
    pack(data, &using(level(1)).block_size(BLOCK))
}

/// Recovers `damaged`, and checks the output against `data` with the lost ranges zeroed.
#[track_caller]
fn recovered(damaged: &[u8], data: &[u8]) -> Recovery {
    let mut output = Vec::new();
    let recovery =
        recover(Cursor::new(damaged), &mut output, &DecodeOptions::new().threads(2)).unwrap();
    let mut expected = data[..recovery.size as usize].to_vec();
    recovery.lost.iter().for_each(|lost| expected[lost.start as usize..lost.end as usize].fill(0));
    assert!(output == expected, "{recovery:?}");
    recovery
}

fn block(number: usize) -> Range<u64> {
    (number * BLOCK) as u64..((number + 1) * BLOCK) as u64
}

#[test]
fn any_range_of_joined_streams_can_be_read() {
    let (data, _) = ten_blocks();
    let parts = [&data[..5000], &data[5000..5100], &[], &data[5100..9000], &data[9000..]];
    let joined = parts.map(in_blocks).concat();
    let mut decoder = SeekableDecoder::new(Cursor::new(&joined)).unwrap();
    let listing = decoder.listing();
    assert_eq!(
        (listing.streams(), listing.blocks().len(), listing.original_size()),
        (5, 12, 20_000)
    );

    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let (start, len) = (rng.usize(..21_000), rng.usize(..5000) >> rng.u32(..13));
        let expected = &data[start.min(data.len())..(start + len).min(data.len())];
        let (mut read, mut copied) = (Vec::new(), Vec::new());
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        decoder.by_ref().take(len as u64).read_to_end(&mut read).unwrap();
        decoder.copy_range(start as u64..(start + len) as u64, &mut copied).unwrap();
        assert!(read == expected && copied == expected, "{start}:{len}");
    }
    assert_eq!(decoder.seek(SeekFrom::End(-1)).unwrap(), 19_999);
    assert!(decoder.seek(SeekFrom::Current(-20_000)).is_err());
}

#[test]
fn a_range_touches_only_its_own_blocks() {
    let (data, mut packed) = ten_blocks();
    let ranges = block_ranges(&packed);
    packed[4..ranges[4].start].fill(0);
    packed[ranges[4].end..ranges[9].end].fill(0);
    let (mut decoder, mut copied) =
        (SeekableDecoder::new(Cursor::new(packed)).unwrap(), Vec::new());
    decoder.copy_range(block(4), &mut copied).unwrap();
    assert_eq!(copied, data[4 * BLOCK..5 * BLOCK]);
    assert!(matches!(decoder.copy_range(block(5), &mut copied), Err(Error::Damaged { .. })));
}

#[test]
fn one_changed_byte_anywhere_costs_at_most_its_block() {
    let (data, _) = ten_blocks();
    // A stream of many blocks, one of a single block, and many again.
    let packed = [&data[..3 * BLOCK], &data[3 * BLOCK..4 * BLOCK], &data[4 * BLOCK..6 * BLOCK]]
        .map(in_blocks)
        .concat();
    let ranges = block_ranges(&packed);
    let is_deep_inside = |place: usize| {
        ranges.iter().any(|range| (range.start + 20..range.end - 6).contains(&place))
    };
    for place in (0..packed.len()).filter(|&place| !is_deep_inside(place) || place % 97 == 0) {
        let mut damaged = packed.clone();
        damaged[place] ^= 0x10;
        let recovery = recovered(&damaged, &data);
        let hit = ranges.iter().position(|range| range.contains(&place));
        assert_eq!(
            (recovery.lost, recovery.size),
            (Vec::from_iter(hit.map(block)), 6 * BLOCK as u64),
            "byte {place}"
        );
    }
}

/// Streams of one block and of several, in every order.
fn joined_streams() -> (Vec<u8>, Vec<u8>) {
    let (data, _) = ten_blocks();
    let cuts = [0, 1500, 3000, 7000, 11_000, 12_000, 18_000, 20_000];
    let packed = cuts.windows(2).flat_map(|cut| in_blocks(&data[cut[0]..cut[1]])).collect();
    (data, packed)
}

#[test]
fn a_stream_that_lost_its_start_keeps_its_place() {
    let (data, packed) = joined_streams();
    let starts = memchr::memmem::find_iter(&packed, b"\xa1ri\x01");
    for start in starts {
        let mut damaged = packed.clone();
        damaged[start..start + 8].fill(0);
        let recovery = recovered(&damaged, &data);
        assert_eq!((recovery.lost.len(), recovery.size), (1, 20_000), "byte {start}");
    }
}

#[test]
fn damage_across_joins_is_never_passed_over() {
    let (data, packed) = joined_streams();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..1500 {
        let (start, len) = (rng.usize(..packed.len()), 1 + (rng.usize(..4000) >> rng.u32(..9)));
        let (mut damaged, mut output) = (packed.clone(), Vec::new());
        damaged[start..].iter_mut().take(len).for_each(|byte| *byte = 0);
        let recovery = recover(Cursor::new(damaged), &mut output, &DecodeOptions::new()).unwrap();
        assert!(!recovery.is_complete() || output == data, "{start}+{len}");
        // Up to the first loss, at least, all is in its place.
        let doubts = recovery.lost.iter().map(|lost| &lost.start).chain(&recovery.open_ends);
        let sure = doubts.min().map_or(data.len(), |&offset| offset as usize);
        assert!(output[..sure] == data[..sure], "{start}+{len}");
    }
}

#[test]
fn a_cut_tail_or_head_leaves_the_rest() {
    let (data, packed) = ten_blocks();
    let ranges = block_ranges(&packed);
    assert!(recovered(&packed, &data).is_complete());
    for end in [ranges[7].start, ranges[7].start + 9, ranges[7].end - 1] {
        let recovery = recovered(&packed[..end], &data);
        assert_eq!((recovery.size, recovery.open_ends), (14_000, vec![14_000]));
    }
    let headless = recovered(&packed[ranges[1].start + 5..], &data);
    assert_eq!((headless.lost, headless.size), (Vec::from([0..4000; 1]), 20_000));
}

#[test]
fn blocks_that_moved_go_back_to_their_places() {
    let (data, packed) = ten_blocks();
    let ranges = block_ranges(&packed);
    let blocks =
        [0, 2, 1, 1, 3, 5, 6, 7, 8, 9].map(|number| &packed[ranges[number].clone()]).concat();
    let shuffled = [&packed[..4], b"junk", &blocks, &packed[ranges[9].end..]].concat();
    assert_eq!(recovered(&shuffled, &data).lost, [block(4)]);
}

#[test]
fn an_archive_inside_a_damaged_block_is_not_mistaken_for_the_outer_one() {
    let inner = pack(&random(1, 1500), &using(level(1)).block_size(1024));
    let data = [random(2, BLOCK + 100), inner, random(3, 2 * BLOCK)].concat();
    let mut packed = in_blocks(&data);
    let second = block_ranges(&packed)[1].start;
    packed[second] = 0;
    assert_eq!(recovered(&packed, &data).lost, [block(1)]);
}

#[test]
fn files_that_a_damaged_block_holds_as_they_are_stay_its_data() {
    let inner =
        |percent| pack(&random(1, 3000), &using(level(1)).block_size(1024).protect(percent));
    // The BWT codec stores the noise in a block as it is, and any codec a block that is all noise.
    let text = &corpus("text/server.log")[..9000];
    for (method, text, inner) in [(level(2), text, inner(0)), (Method::ORDER0, &[], inner(30))] {
        let block = [text, &random(2, 20_000), &inner, &random(3, 20_000)].concat();
        for (count, number) in [(1, 0), (3, 0), (3, 1), (3, 2)] {
            let data = block.repeat(count);
            let file = pack(&data, &using(method).block_size(block.len()));
            assert!(memchr::memmem::find(&file, &inner).is_some());
            let start = block_ranges(&file)[number].start;
            let overwritten = |at: usize| [&file[..at], &[0; 9], &file[at + 9..]].concat();
            let mut copies = vec![
                overwritten(start + 99),
                [&file[..start + 99], &file[start + 100..]].concat(),
                [&file[..start + 99], b"?", &file[start + 99..]].concat(),
            ];
            // With one block there is no table to say what a destroyed header covered.
            copies.extend((count > 1).then(|| overwritten(if number == 0 { 0 } else { start })));
            for (copy, damaged) in copies.iter().enumerate() {
                let recovery = recovered(damaged, &data);
                let lost = (number * block.len()) as u64..((number + 1) * block.len()) as u64;
                assert_eq!(
                    (recovery.lost, recovery.size),
                    (vec![lost], data.len() as u64),
                    "{copy}"
                );
            }
        }
    }
}

#[test]
fn a_forged_offset_does_not_ask_for_endless_zeros() {
    let forged = Handmade { codec: 0, tuning: 0, offset: 1 << 60, original_len: 2, payload: b"hi" };
    assert!(!recovered(&forged.stream(), &[0; 2]).is_complete());
    let outcome = recover(Cursor::new(b"plain text"), Vec::new(), &DecodeOptions::new());
    assert!(matches!(outcome, Err(Error::NotAri { looks_like: None })));
}

#[test]
fn appended_text_is_dropped_even_if_it_ends_as_a_trailer_does() {
    let (data, packed) = ten_blocks();
    for text in ["DONE\n", "eine angeh\u{e4}ngte Zeile, die lang genug ist\n"] {
        let (appended, mut repaired) = ([&packed, text.as_bytes()].concat(), Vec::new());
        assert!(recovered(&appended, &data).is_complete());
        repair(Cursor::new(appended), &mut repaired, &DecodeOptions::new()).unwrap();
        assert!(repaired == packed);
    }
}
