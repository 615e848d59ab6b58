//! Nothing can be written that no stored stream pins. Payloads are read here as `docs/format.md`
//! describes them.

mod common;

use std::collections::BTreeSet;
use std::path::Path;

use ari_codec::codec::{BWT, CM, CODECS, EMBEDDED, LZ, PATCH, REGION_TYPES, SPLIT};
use ari_codec::varint;
use common::*;

const ROUTED: u8 = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Coding { codec: &'static str, tuning: u8 },
    RegionType(u8),
    RoutedRegion,
    FloatWidth(u8),
    PieceKind(usize),
}

fn number(bytes: &mut &[u8]) -> usize {
    varint::read_at_most(bytes, usize::MAX).unwrap()
}

fn byte(bytes: &mut &[u8]) -> u8 {
    *bytes.split_off_first().unwrap()
}

fn note_regions(mut plan: &[u8], found: &mut BTreeSet<Part>) {
    let mut is_last = false;
    while !is_last {
        is_last = number(&mut plan) == 0;
        let region_type = byte(&mut plan);
        found.insert(Part::RegionType(region_type % ROUTED));
        found.extend((region_type >= ROUTED).then_some(Part::RoutedRegion));
        match region_type % ROUTED {
            0..=4 | 10 | 11 => {}
            5..=7 | 12 => _ = number(&mut plan),
            8 | 9 => _ = (byte(&mut plan), number(&mut plan)),
            13 => _ = found.insert(Part::FloatWidth(1 << byte(&mut plan).ilog2())),
            unknown => panic!("region type {unknown} is new to this test"),
        }
    }
}

fn note_pieces(mut payload: &[u8], found: &mut BTreeSet<Part>) {
    for _ in 0..number(&mut payload) {
        let (_gap, kind) = (number(&mut payload), number(&mut payload) % 4);
        found.insert(Part::PieceKind(kind));
        let needed = if kind == 0 { 0 } else { number(&mut payload) };
        if kind == 2 {
            payload = &payload[needed..];
        }
    }
}

fn note_block(block: &[u8], found: &mut BTreeSet<Part>) {
    // A continuation has no sync, and no choice of codec.
    let [0xb7, _, id, tuning, ref rest @ ..] = *block else { return };
    let mut rest = rest;
    let [_offset, _original_len, payload_len] = [(); 3].map(|()| number(&mut rest));
    note_payload(id, tuning, &rest[5..][..payload_len], found);
}

fn note_payload(id: u8, tuning: u8, mut payload: &[u8], found: &mut BTreeSet<Part>) {
    let codec = CODECS.into_iter().find(|codec| codec.id == id).unwrap().name;
    found.insert(Part::Coding { codec, tuning });
    if [BWT.id, CM.id, LZ.id, SPLIT.id].contains(&id) {
        note_regions(payload, found);
    } else if id == EMBEDDED.id {
        note_pieces(payload, found);
    } else if id == PATCH.id {
        if tuning == 0 {
            number(&mut payload);
        }
        let inner = &payload[if tuning == 0 { 16 } else { 4 }..];
        note_payload(inner[0], inner[1], &inner[2..], found);
    }
}

fn note_streams_under(path: &Path, found: &mut BTreeSet<Part>) {
    if path.is_dir() {
        for entry in path.read_dir().unwrap() {
            note_streams_under(&entry.unwrap().path(), found);
        }
    } else if path.extension().is_some_and(|extension| extension == "ari") {
        let file = std::fs::read(path).unwrap();
        block_ranges(&file).into_iter().for_each(|block| note_block(&file[block], found));
    }
}

#[test]
fn every_part_of_the_format_is_in_a_stored_stream() {
    let mut found = BTreeSet::new();
    note_streams_under(&in_crate("tests/fixtures"), &mut found);
    let codings = CODECS.into_iter().flat_map(|codec| {
        codec.tunings.clone().map(|tuning| Part::Coding { codec: codec.name, tuning })
    });
    let parts = codings
        .chain((0..REGION_TYPES).map(Part::RegionType))
        .chain([Part::RoutedRegion])
        .chain([2, 4, 8].map(Part::FloatWidth))
        .chain([0, 1, 2].map(Part::PieceKind));
    let missing: Vec<_> = parts.filter(|part| !found.contains(part)).collect();
    assert!(missing.is_empty(), "no fixture has {missing:?}");
}
