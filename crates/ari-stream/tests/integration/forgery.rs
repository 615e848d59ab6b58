//! Damages the payloads of all stored fixtures. In half of the copies the block's checksum is made
//! to fit again, so that every codec's decoder meets the damage. Each has to give an error or the
//! true bytes.

use std::io::BufRead;
use std::path::Path;
use std::sync::LazyLock;

use ari_stream::{DecodeOptions, Prior};

use crate::common::*;

/// Only from its second block on does a stream carry on a deflate stream.
const BLOCKS: usize = 2;

static OPTIONS: LazyLock<DecodeOptions> = LazyLock::new(|| {
    let prior = std::fs::read(in_crate("tests/fixtures/v1.1/priors/log.prior")).unwrap();
    DecodeOptions::new().memory_limit(1 << 30).prior(&Prior::from_bytes(&prior).unwrap())
});

/// One of the first blocks of a stream in a fixture.
struct Target {
    name: String,
    /// All of the stream that comes before it.
    before: Vec<u8>,
    number: usize,
    block: Vec<u8>,
    original: Vec<u8>,
}

fn targets_under(path: &Path, targets: &mut Vec<Target>) {
    if path.is_dir() {
        let mut entries: Vec<_> =
            path.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        entries.sort();
        return entries.iter().for_each(|entry| targets_under(entry, targets));
    }
    if path.extension().is_none_or(|extension| extension != "ari") {
        return;
    }
    let file = std::fs::read(path).unwrap();
    // A patch needs its older version, and is forged where that is made.
    if list(&file).blocks().first().is_some_and(|block| block.codec() == "patch") {
        return;
    }
    let (mut stream_start, mut number) = (0, 0);
    for range in block_ranges(&file) {
        number += 1;
        if ari_stream::is_ari(&file[range.start - 4..]) {
            (stream_start, number) = (range.start - 4, 0);
        }
        if number < BLOCKS {
            let (before, block) = (file[stream_start..range.start].to_vec(), file[range].to_vec());
            let name = path.display().to_string();
            let original = nth_block(&[&before[..], &block].concat(), number).expect(&name);
            targets.push(Target { name, before, number, block, original });
        }
    }
}

fn nth_block(packed: &[u8], number: usize) -> Option<Vec<u8>> {
    let mut decoder = ari_stream::Decoder::with_options(packed, &OPTIONS);
    for _ in 0..number {
        let len = decoder.fill_buf().ok()?.len();
        decoder.consume(len);
    }
    decoder.fill_buf().ok().map(<[u8]>::to_vec)
}

fn forge(seed: u64, rounds: usize) {
    let (mut rng, mut targets) = (fastrand::Rng::with_seed(seed), Vec::new());
    targets_under(&in_crate("tests/fixtures"), &mut targets);
    // The latest formats have met the fewest files, so they get most of the rounds.
    let latest: Vec<_> = targets.iter().filter(|target| !target.name.contains("/v1/")).collect();
    let mut refused = 0;
    for round in 0..rounds {
        let target = if rng.u8(..8) == 0 {
            rng.choice(&targets)
        } else {
            rng.choice(latest.iter().copied())
        };
        let Target { name, before, number, block, original } = target.unwrap();
        let mut forged = block.clone();
        let checksum = forged.len() - 4;
        for _ in 0..1 + rng.usize(..4) / 2 {
            // Plans and tables come first, so damage leans that way.
            let at = (13 + (rng.usize(..checksum) >> rng.u32(..10))).min(checksum - 1);
            forged[at] = [forged[at] ^ 1 << rng.u32(..8), rng.u8(..), 0, 0xff][rng.usize(..4)];
        }
        if round % 2 == 0 {
            reseal(&mut forged);
        }
        match nth_block(&[&before[..], &forged].concat(), *number) {
            Some(decoded) => assert!(decoded == *original, "{name}, round {round}"),
            None => refused += 1,
        }
    }
    assert!(refused > rounds / 2);
}

#[test]
fn some_forged_blocks() {
    forge(1, 300);
}

#[test]
#[ignore = "takes minutes"]
fn many_forged_blocks() {
    forge(2, 100_000);
}
