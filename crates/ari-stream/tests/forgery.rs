//! Damages the payloads of all stored fixtures, and makes the block's checksum fit again, so that
//! every codec's decoder meets the damage. It has to give an error or the true bytes.

mod common;

use std::path::Path;

use ari_stream::DecodeOptions;
use common::*;

/// The first block of a stream in a fixture.
struct Target {
    name: String,
    /// With the stream's header.
    packed: Vec<u8>,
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
    for block in
        block_ranges(&file).into_iter().filter(|block| ari_stream::is_ari(&file[block.start - 4..]))
    {
        let packed = file[block.start - 4..block.end].to_vec();
        // Those that need a prior have tests of their own.
        if let Some(original) = first_block(&packed) {
            targets.push(Target { name: path.display().to_string(), packed, original });
        }
    }
}

fn first_block(packed: &[u8]) -> Option<Vec<u8>> {
    let options = DecodeOptions::new().memory_limit(1 << 30);
    let mut decoder = ari_stream::Decoder::with_options(packed, &options);
    std::io::BufRead::fill_buf(&mut decoder).ok().map(<[u8]>::to_vec)
}

fn forge(seed: u64, rounds: usize) {
    let (mut rng, mut targets) = (fastrand::Rng::with_seed(seed), Vec::new());
    targets_under(&in_crate("tests/fixtures"), &mut targets);
    // The latest formats have met the fewest files, so they get most of the rounds.
    let latest: Vec<_> = targets.iter().filter(|target| !target.name.contains("/v1/")).collect();
    let mut refused = 0;
    for round in 0..rounds {
        let target =
            if round % 8 == 0 { rng.choice(&targets) } else { rng.choice(latest.iter().copied()) };
        let Target { name, packed, original } = target.unwrap();
        let mut forged = packed.clone();
        let checksum = forged.len() - 4;
        for _ in 0..1 + rng.usize(..4) / 2 {
            // Plans and tables come first, so damage leans that way.
            let at = (17 + (rng.usize(..checksum) >> rng.u32(..10))).min(checksum - 1);
            forged[at] = [forged[at] ^ 1 << rng.u32(..8), rng.u8(..), 0, 0xff][rng.usize(..4)];
        }
        reseal(&mut forged[4..]);
        match first_block(&forged) {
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
