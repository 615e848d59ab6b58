//! Damage is always noticed, and never worse than an error.

use std::io::{Cursor, Read};

use ari_stream::*;

use crate::common::*;

fn sample() -> (Vec<u8>, Vec<u8>) {
    let data = corpus("text/notes.txt");
    let packed = pack(&data, &using(Method::ORDER0).block_size(1024));
    (data, packed)
}

fn damage_in(packed: &[u8]) -> (u64, Damage) {
    match unpack(packed) {
        Err(Error::Damaged { position, damage }) => (position, damage),
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_proper_prefix_is_an_error() {
    for packed in
        [sample().1, pack(b"one block", &EncodeOptions::new()), pack(b"", &EncodeOptions::new())]
    {
        assert!(matches!(unpack(&[]), Err(Error::NotAri { looks_like: Some("an empty file") })));
        for len in 1..packed.len() {
            let cut = &packed[..len];
            assert!(
                matches!(unpack(cut), Err(Error::Truncated { position }) if position == len as u64),
                "{len}"
            );
            assert!(Listing::read(Cursor::new(cut)).is_err(), "{len}");
        }
    }
}

#[test]
fn every_changed_bit_is_an_error_and_only_whole_good_blocks_come_out() {
    let (data, packed) = sample();
    for bit in 0..8 * packed.len() {
        let (mut damaged, mut restored) = (packed.clone(), Vec::new());
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut decoder = Decoder::new(&damaged[..]);
        assert!(decoder.read_to_end(&mut restored).is_err(), "bit {bit}");
        assert!(data.starts_with(&restored) && (restored.len() % 1024 == 0 || restored == data));
        assert!(decoder.read(&mut [0]).is_err(), "an error must not turn into an end");
    }
}

#[test]
fn dropped_repeated_swapped_and_foreign_blocks_are_errors() {
    let (mut data, packed) = sample();
    let ranges = block_ranges(&packed);
    let rebuilt = |order: &[usize]| {
        let blocks = order.iter().flat_map(|&number| &packed[ranges[number].clone()]);
        packed[..4]
            .iter()
            .chain(blocks)
            .chain(&packed[ranges[3].end..])
            .copied()
            .collect::<Vec<u8>>()
    };
    assert_eq!(rebuilt(&[0, 1, 2, 3]), packed);
    for order in [&[0, 2, 3][..], &[0, 0, 1, 2, 3], &[0, 2, 1, 3]] {
        assert_eq!(damage_in(&rebuilt(order)), (ranges[1].start as u64, Damage::Sequence));
    }
    assert_eq!(damage_in(&rebuilt(&[0, 1, 2])), (ranges[3].start as u64, Damage::EndMarker));

    data.swap(0, 1);
    let other = pack(&data, &using(Method::ORDER0).block_size(1024));
    let spliced = [&other[..block_ranges(&other)[0].end], &packed[ranges[0].end..]].concat();
    assert_eq!(damage_in(&spliced).1, Damage::EndMarker);
}

#[test]
fn joined_streams_decode_and_other_trailing_bytes_are_named() {
    let (data, packed) = sample();
    let joined =
        [&packed[..], &pack(b"", &EncodeOptions::new()), &pack(b"!", &EncodeOptions::new())]
            .concat();
    assert_eq!(unpack(&joined).unwrap(), [&data[..], b"!"].concat());
    let trailing = [&packed[..], &[0]].concat();
    assert!(
        matches!(unpack(&trailing), Err(Error::TrailingData { position }) if position == packed.len() as u64)
    );
}

#[test]
fn the_unknown_and_the_oversized_are_refused_by_name() {
    let good = Handmade { codec: 0, tuning: 0, offset: 0, original_len: 2, payload: b"hi" };
    assert_eq!(good.stream(), pack(b"hi", &EncodeOptions::new()));
    let refusal = |stream: &[u8]| unpack(stream).unwrap_err().to_string();
    assert_eq!(refusal(b"\xa1ri\x02"), "format version 2 is unknown to this release");
    assert_eq!(
        refusal(&Handmade { codec: 77, ..good }.stream()),
        "codec 77 with tuning 0 is unknown to this release"
    );
    assert_eq!(
        refusal(&Handmade { codec: 4, tuning: 9, ..good }.stream()),
        "codec 4 with tuning 9 is unknown to this release"
    );
    assert_eq!(
        refusal(&Handmade { original_len: 1 << 40, ..good }.stream()),
        "a block's size is 1099511627776, beyond the limit of 268435456"
    );
    let greedy = Handmade { codec: 4, original_len: 1 << 28, ..good }.stream();
    let outcome = Decoder::with_options(&greedy[..], &DecodeOptions::new().memory_limit(1 << 30))
        .read(&mut [0]);
    assert!(
        matches!(outcome.map_err(Error::from), Err(Error::MemoryLimit { needed, .. }) if needed > 6 << 28)
    );
}

/// 11,200 damaged copies. The stored checksum is made to fit, so each reaches its codec.
#[test]
fn codecs_survive_damage_behind_the_checksum() {
    let mut rng = fastrand::Rng::with_seed(1);
    let piece = |name, len| corpus(name)[..len].to_vec();
    let texts = [piece("text/notes.txt", 700).repeat(2), piece("binary/x86-64.bin", 1500)];
    let shaped = [piece("binary/stereo.bin", 4200), piece("binary/records.bin", 4200)];
    for method in methods() {
        for (data, rounds) in texts.iter().zip([120; 2]).chain(shaped.iter().zip([40; 2])) {
            let packed = pack(data, &using(method));
            let block = block_ranges(&packed).remove(0);
            for _ in 0..rounds {
                let mut damaged = packed.clone();
                let payload = &mut damaged[block.start + 13..block.end - 4];
                for _ in 0..rng.usize(1..4) {
                    // The front holds the plans, tables and starting rows.
                    let reach = if rng.bool() { payload.len().min(12) } else { payload.len() };
                    payload[rng.usize(..reach)] =
                        [0, 0xff, rng.u8(..), rng.u8(..10)][rng.usize(..4)];
                }
                reseal(&mut damaged[block.clone()]);
                assert!(
                    unpack(&damaged).ok().is_none_or(|restored| restored == *data),
                    "{method:?}"
                );
            }
        }
    }
}
