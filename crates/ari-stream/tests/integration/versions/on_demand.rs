//! Patches against an indexed reference, of which only some blocks are decoded.

use std::io::{Cursor, Write};

use ari_stream::*;

use super::assert_any_part_is_read;
use super::duplicates::tree;
use crate::archives::members::ended;
use crate::common::*;

fn indexing() -> EncodeOptions {
    using(level(0)).index(true).block_size(256 << 10)
}

fn opened(bytes: &[u8]) -> OldVersion {
    OldVersion::from_bytes(bytes.to_vec(), &DecodeOptions::new()).unwrap()
}

fn apply(patch: &[u8], old: &OldVersion, threads: usize) -> Result<Vec<u8>, Error> {
    decompress(patch, &DecodeOptions::new().patch_from(old).threads(threads))
}

/// `file` with the blocks that `is_hit` picks made undecodable. Their stored checksums still pass.
fn forged(file: &[u8], is_hit: impl Fn(usize) -> bool) -> Vec<u8> {
    let mut forged = file.to_vec();
    for (_, block) in block_ranges(file).into_iter().enumerate().filter(|&(at, _)| is_hit(at)) {
        forged[block.start + block.len() / 2] ^= 0xff;
        reseal(&mut forged[block]);
    }
    forged
}

#[test]
fn either_form_serves_on_either_side() {
    let old = ended([tree("d", 0..200), tree("copy", 0..100)].concat());
    let mut new =
        [tree("d", 1000..1001), tree("d", 120..200), tree("d", 0..100), tree("copy", 0..100)]
            .concat();
    new[300_000] ^= 1;
    let new = ended(new);
    let forms =
        [&old, &pack(&old, &indexing()), &pack(&old, &indexing().protect(4))].map(|it| opened(it));
    for made_from in &forms {
        assert_eq!(made_from.id(), forms[0].id());
        let options = indexing().index(false).patch_from(made_from);
        let patch = pack(&new, &options);
        assert!(patch.len() < 9000, "{}", patch.len());
        assert!(pack(&new, &options.threads(3)) == patch);
        for (threads, given) in (1..).zip(&forms) {
            assert!(apply(&patch, given, threads).unwrap() == new);
        }
        assert_any_part_is_read(&patch, &new, &DecodeOptions::new().patch_from(&forms[1]));
    }
}

#[test]
fn only_the_blocks_beside_a_change_are_decoded() {
    let (old, mut new) = (ended(tree("d", 0..500)), ended(tree("d", 0..500)));
    let (full, place) = (pack(&old, &indexing()), tree("d", 0..250).len());
    new.splice(place..place, tree("new", 900..901));
    let is_far = |number: usize| number.abs_diff(place >> 18) > 1;
    let mostly_undecodable = opened(&forged(&full, is_far));
    let patch = pack(&new, &indexing().patch_from(&mostly_undecodable));
    assert!(patch.len() < 10_000, "{}", patch.len());
    assert!(apply(&patch, &opened(&full), 2).unwrap() == new);

    let (given, mut member) = (DecodeOptions::new().patch_from(&mostly_undecodable), Vec::new());
    extract(Cursor::new(&patch), &["d/251"], &mut member, &given).unwrap();
    assert!(member.starts_with(&tree("d", 251..252)));
    assert!(matches!(apply(&patch, &mostly_undecodable, 1), Err(Error::OldUndecodable { .. })));
}

#[test]
fn a_change_in_every_header_is_followed() {
    let old = opened(&pack(&ended(tree("monday", 0..400)), &indexing()));
    let new = ended([tree("friday", 0..30), tree("friday", 180..400)].concat());
    let patch = pack(&new, &indexing().index(false).patch_from(&old));
    assert!(patch.len() < new.len() / 50, "{}", patch.len());
    assert!(apply(&patch, &old, 1).unwrap() == new);
}

#[test]
fn a_damaged_reference_gives_an_error_or_the_right_bytes() {
    let old = ended([tree("d", 0..40), tree("copy", 0..20)].concat());
    let (mut new, mut rng) = (old.clone(), fastrand::Rng::with_seed(1));
    new[200_000] ^= 1;
    let mut outcomes = [0; 2];
    for percent in [0, 4] {
        let full = pack(&old, &indexing().block_size(32 << 10).protect(percent));
        let made_from = |old: &OldVersion| compress(&new, &using(level(0)).patch_from(old));
        let patch = made_from(&opened(&full)).unwrap();
        for _ in 0..25 {
            let mut damaged = full.clone();
            let start =
                if rng.bool() { rng.usize(..full.len()) } else { full.len() - rng.usize(1..500) };
            let range = start..full.len().min(start + rng.usize(1..20_000) / rng.usize(1..100) + 1);
            match rng.u8(..3) {
                0 => damaged[range].iter_mut().for_each(|byte| *byte ^= 0x55),
                1 => drop(damaged.drain(range)),
                _ => damaged.truncate(start.max(4)),
            }
            let Ok(given) = OldVersion::from_bytes(damaged, &DecodeOptions::new()) else {
                continue;
            };
            let restored = apply(&patch, &given, rng.usize(1..4));
            outcomes[usize::from(restored.is_ok())] += 1;
            assert!(restored.as_ref().map_or(true, |restored| *restored == new));
            // No patch is made that could not be applied.
            if let Ok(fresh) = made_from(&given) {
                assert!(apply(&fresh, &given, 1).unwrap() == new);
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 3), "{outcomes:?}");
}

#[test]
fn the_index_of_another_stream_is_refused() {
    let [one, other] = [1, 2].map(|seed| {
        let mut tar = ended(tree("d", 0..3));
        tar[512..2000].copy_from_slice(&random(seed + 50, 1488));
        pack(&tar, &using(Method::ORDER0).index(true).block_size(1024))
    });
    let second = block_ranges(&one).remove(1);
    let mixed = [&one[..second.start], &other[second.clone()], &one[second.end..]].concat();
    let outcome = compress(b"new", &EncodeOptions::new().patch_from(&opened(&mixed)));
    assert!(matches!(outcome, Err(Error::OldUndecodable { .. })));
}

#[test]
fn a_file_that_changes_is_noticed() {
    let (old, mut file) = (ended(tree("d", 0..20)), tempfile::tempfile().unwrap());
    file.write_all(&pack(&old, &indexing())).unwrap();
    let given = OldVersion::from_file(file.try_clone().unwrap(), &DecodeOptions::new()).unwrap();
    let patch = pack(&old, &EncodeOptions::new().patch_from(&given));
    file.set_len(100).unwrap();
    assert!(matches!(apply(&patch, &given, 1), Err(Error::OldChanged)));
}
