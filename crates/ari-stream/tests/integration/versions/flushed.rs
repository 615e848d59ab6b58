//! Flushed lines.

use std::io::{Read, Write};

use ari_stream::*;

use super::{assert_any_part_is_read, recovered};
use crate::common::*;

const MAX_LEN: usize = 64 << 10;
const MAX_RUN_LEN: usize = 1 << 20;

pub fn flushed<'a>(parts: impl IntoIterator<Item = &'a [u8]>, options: &EncodeOptions) -> Vec<u8> {
    let mut encoder = Encoder::with_options(Vec::new(), options).unwrap();
    for part in parts {
        encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn short_log(count: usize) -> Vec<u8> {
    lines(&corpus("text/server.log")).take(count).collect::<Vec<_>>().concat()
}

pub fn continuations(packed: &[u8]) -> Vec<bool> {
    list(packed).blocks().iter().map(BlockInfo::is_continuation).collect()
}

#[test]
fn a_flushed_log_shrinks_and_each_line_can_be_read_at_once() {
    let log = corpus("text/server.log");
    let packed = flushed(lines(&log), &EncodeOptions::new().verify(true));
    assert!(packed.len() < log.len() / 4, "{}", packed.len());
    assert!(packed == flushed(lines(&log), &EncodeOptions::new().threads(3)));
    for threads in [1, 3] {
        let options = DecodeOptions::new().threads(threads);
        let mut decoder = Decoder::with_options(std::collections::VecDeque::new(), &options);
        let mut sent = 0;
        for (line, block) in lines(&log).zip(block_ranges(&packed)) {
            decoder.get_mut().extend(&packed[sent..block.end]);
            let mut read = vec![0; line.len()];
            decoder.read_exact(&mut read).unwrap();
            assert_eq!(read, line);
            sent = block.end;
        }
    }
}

#[test]
fn any_part_of_a_run_is_read() {
    let log = short_log(300);
    let packed = flushed(lines(&log), &EncodeOptions::new().block_size(8 << 10)).repeat(2);
    assert_any_part_is_read(&packed, &log.repeat(2), &DecodeOptions::new().threads(2));
}

#[test]
fn a_run_keeps_to_its_limits() {
    let zeros = vec![0; MAX_LEN + 1];
    let kinds = |lens: &[usize], options: &EncodeOptions| {
        let packed = flushed(lens.iter().map(|&len| &zeros[..len]), options);
        assert_eq!(unpack(&packed).unwrap().len(), lens.iter().sum());
        continuations(&packed)
    };
    let usual = EncodeOptions::new();
    let lens = [MAX_LEN + 1, MAX_LEN, MAX_LEN, MAX_LEN + 1, 1];
    assert_eq!(kinds(&lens, &usual), [false, false, true, false, false]);
    let full = [&[MAX_LEN; MAX_RUN_LEN / MAX_LEN][..], &[1, 1]].concat();
    assert_eq!(kinds(&full, &usual)[full.len() - 3..], [true, false, true]);
    assert_eq!(kinds(&[9, 9], &using(Method::ORDER0).memory_limit(12 << 20)), [false, false]);
}

#[test]
fn a_continuation_needs_a_short_block_before_it() {
    let pair = flushed([&b"one"[..], b"two"], &EncodeOptions::new());
    let second = &pair[block_ranges(&pair)[1].clone()];
    let long = pack(&[0; MAX_LEN + 1], &EncodeOptions::new());
    for before in [&pair[..4], &long[..block_ranges(&long)[0].end]] {
        let outcome = unpack(&[before, second].concat());
        assert!(matches!(outcome, Err(Error::Damaged { damage: Damage::Sequence, .. })));
    }
    let limited = DecodeOptions::new().memory_limit(1 << 20);
    assert!(matches!(decompress(&pair, &limited), Err(Error::MemoryLimit { .. })));
}

#[test]
fn every_flipped_bit_and_every_lost_line_is_noticed() {
    let packed = flushed(
        [&b"GET /a 200\n"[..], b"GET /b 200\n", b"\x07", b"GET /a 200\n"],
        &Default::default(),
    );
    for bit in 0..8 * packed.len() {
        let mut damaged = packed.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(unpack(&damaged).is_err(), "bit {bit}");
    }
    for block in block_ranges(&packed) {
        assert!(unpack(&[&packed[..block.start], &packed[block.end..]].concat()).is_err());
    }
}

#[test]
fn damage_costs_the_rest_of_one_run() {
    let log = short_log(120);
    let packed = flushed(lines(&log), &EncodeOptions::new().block_size(4 << 10));
    let blocks = list(&packed).blocks().to_vec();
    for (number, block) in blocks.iter().enumerate().step_by(7) {
        let mut damaged = packed.clone();
        damaged[block.compressed_offset() as usize + number % 7] ^= 0x04;
        let next = blocks[number + 1..].iter().find(|block| !block.is_continuation());
        let lost =
            block.original_offset()..next.map_or(log.len() as u64, BlockInfo::original_offset);
        let mut expected = log.clone();
        expected[lost.start as usize..lost.end as usize].fill(0);
        let (saved, recovery) = recovered(&damaged, &DecodeOptions::new());
        assert_eq!(recovery.lost, [lost], "block {number}");
        assert!(saved == expected);
    }
}

#[test]
fn a_writer_that_was_killed_loses_no_line() {
    let log = short_log(50);
    let whole = flushed(lines(&log), &EncodeOptions::new());
    let cut = &whole[..block_ranges(&whole).last().unwrap().end];
    let (saved, recovery) = recovered(&[cut, &whole].concat(), &DecodeOptions::new());
    assert!(saved == log.repeat(2) && recovery.lost.is_empty());
}
