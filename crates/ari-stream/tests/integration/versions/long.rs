//! Repeats at any distance.

use ari_stream::*;

use super::{assert_any_part_is_read, recovered};
use crate::common::*;

const BLOCK: usize = 28 << 10;

pub fn options() -> EncodeOptions {
    EncodeOptions::new().block_size(BLOCK).long(true)
}

/// Two blocks, and the same again with a few changes.
pub fn days() -> Vec<u8> {
    let day = [&corpus("text/server.log")[..BLOCK], &corpus("data/weather.csv")[..BLOCK]].concat();
    [&day[..], &day[..9000], b"news", &day[9004..]].concat()
}

#[test]
fn a_second_day_costs_little_on_any_number_of_threads() {
    let days = days();
    let packed = pack(&days, &options().verify(true));
    let first = pack(&days[..2 * BLOCK], &options().long(false));
    assert!(packed.len() < first.len() + 150, "{} after {}", packed.len(), first.len());
    assert!(packed == pack(&days, &options().threads(4)));
    let reversed: Vec<u8> = days.iter().rev().copied().collect();
    let (joined, both) =
        ([packed, pack(&reversed, &options())].concat(), [days, reversed].concat());
    for threads in [1, 4] {
        let options = DecodeOptions::new().threads(threads);
        assert!(decompress(&joined, &options).unwrap() == both);
        assert_any_part_is_read(&joined, &both, &options);
    }
}

#[test]
fn damage_costs_the_blocks_that_copy_from_it() {
    let days = days();
    let mut packed = pack(&days, &options());
    let inside = block_ranges(&packed)[0].end - 99;
    packed[inside] ^= 1;
    for threads in [1, 4] {
        let (saved, recovery) = recovered(&packed, &DecodeOptions::new().threads(threads));
        assert_eq!(
            recovery.lost,
            [0, 2].map(|block| (block * BLOCK) as u64..((block + 1) * BLOCK) as u64)
        );
        assert!(saved[3 * BLOCK..] == days[3 * BLOCK..]);
    }
}

#[test]
fn a_stream_without_its_first_block_leaves_the_history_of_the_one_before_alone() {
    let (days, noise) = (days(), random(1, 2 * BLOCK));
    let (first, mut second) = (pack(&days, &options()), pack(&noise, &options()));
    second[100..200].fill(0);
    let (joined, expected) = ([first, second].concat(), [&days, &[0; BLOCK][..], &noise[BLOCK..]]);
    // The fault was a race between threads.
    for threads in [1, 2, 3, 4].repeat(5) {
        let (saved, recovery) = recovered(&joined, &DecodeOptions::new().threads(threads));
        assert_eq!(recovery.lost.len(), 1);
        assert!(saved == expected.concat());
    }
}
