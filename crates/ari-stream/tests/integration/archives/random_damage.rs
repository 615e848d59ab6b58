//! Randomly damaged copies of protected files, under every reader.

use std::io::Read;
use std::path::Path;

use super::protection::protecting;
use super::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Flip,
    /// A run of zeros or of ones.
    Fill,
    Noise,
    Truncation,
    Deletion,
    Insertion,
    /// Frames that are copied over others.
    MisplacedFrames,
    /// A frame, usually one of parity, that is changed and given a matching checksum.
    Forgery,
}

/// Forgeries vary most, so they are drawn twice as often.
const KINDS: [Kind; 9] = {
    use Kind::*;
    [Flip, Fill, Noise, Truncation, Deletion, Insertion, MisplacedFrames, Forgery, Forgery]
};

/// Often does more damage than the parity repairs.
fn damage(file: &mut Vec<u8>, frame: usize, kind: Kind, rng: &mut fastrand::Rng) {
    let start = rng.usize(..file.len());
    let end = file.len().min(start + 1 + (rng.usize(..file.len()) >> rng.u32(1..12)));
    let aligned = |at: usize| at / frame * frame;
    match kind {
        Kind::Flip => file[start] ^= 1 << rng.u8(..8),
        Kind::Fill => file[start..end].fill([0, 0xff][rng.usize(..2)]),
        Kind::Noise => rng.fill(&mut file[start..end]),
        Kind::Truncation => file.truncate(1.max(file.len() - (end - start))),
        Kind::Deletion if end - start < file.len() => drop(file.drain(start..end)),
        Kind::Insertion => drop(file.splice(start..start, random(rng.u64(..), end - start))),
        Kind::MisplacedFrames => {
            let to = rng.usize(..=file.len() - (end - aligned(start)));
            file.copy_within(aligned(start)..end, aligned(to));
        }
        // A flip elsewhere makes the reader use the forged frame.
        Kind::Forgery if file.len() >= 2 * frame => {
            let last = aligned(file.len()) - frame;
            let forged = &mut file[if rng.u8(..4) > 0 {
                last - frame * rng.usize(..2)
            } else {
                aligned(start).min(last)
            }..][..frame];
            forged[[rng.usize(16..frame - 4), frame - 6, rng.usize(4..16)]
                [rng.usize(..6).saturating_sub(3)]] ^= rng.u8(1..);
            reseal(forged);
            file[start] ^= rng.u8(..2);
        }
        Kind::Deletion | Kind::Forgery => {}
    }
}

/// Whether a damaged copy of `file` decodes; or which reader has failed it.
fn read_copy(
    damaged: &[u8],
    file: &[u8],
    data: &[u8],
    copy: usize,
    kinds: &[Kind],
) -> Result<bool, &'static str> {
    let options = DecodeOptions::new().skip_padding(true);
    let mut decoded = Vec::new();
    let is_whole = Decoder::with_options(damaged, &options).read_to_end(&mut decoded).is_ok();
    // First frames that are copied over the parity look like a second, truncated copy of the stream.
    let may_repeat = !is_whole && kinds.contains(&Kind::MisplacedFrames);
    let last_copy = decoded.strip_prefix(data).filter(|_| may_repeat).unwrap_or(&decoded);
    if !data.starts_with(last_copy) || is_whole && decoded != data {
        return Err("decoding");
    }
    // The others must not vouch for anything else. After one accident, they must not fail alone.
    let (reader, is_right) = match copy % 3 {
        0 => ("seeking", by_seeking(damaged, &options).ok().map(|read| read == data)),
        1 => {
            let saved = recovered(damaged).ok().filter(|(_, recovery)| recovery.is_complete());
            ("recovery", saved.map(|(saved, _)| saved == data))
        }
        // A forged frame can make it the file of the same data with other padding or another id.
        _ => (
            "repair",
            repaired(damaged).ok().map(|repaired| {
                let (decoded, flaws) = with_flaws(|options| decompress(&repaired, options));
                repaired == file || flaws.is_empty() && decoded.is_ok_and(|decoded| decoded == data)
            }),
        ),
    };
    let is_simple = matches!(kinds, [kind] if *kind != Kind::Forgery);
    if is_right.unwrap_or(!(is_whole && is_simple)) { Ok(is_whole) } else { Err(reader) }
}

/// Returns how many came back whole.
fn read_damaged_copies(seed: u64, copies: usize) -> usize {
    let mut rng = fastrand::Rng::with_seed(seed);
    let samples = [(0, 4), (700, 4), (3000, 30), (9000, 10), (9000, 100), (70_000, 12)].map(
        |(len, percent)| {
            let data =
                [&corpus("text/server.log")[..len / 4], &random(seed, len - len / 4)].concat();
            (pack(&data, &protecting(percent).block_size(2048)), data)
        },
    );
    let (mut whole, mut failures) = (0, Vec::new());
    for copy in 0..copies {
        let (file, data) = &samples[rng.usize(..26) / 5];
        let mut damaged = file.clone();
        let kinds: Vec<_> =
            (0..rng.usize(1..4)).map(|_| KINDS[usize::from(rng.u8(..KINDS.len() as u8))]).collect();
        kinds.iter().for_each(|&kind| damage(&mut damaged, 1 << file[4], kind, &mut rng));
        match read_copy(&damaged, file, data, copy, &kinds) {
            Ok(is_whole) => whole += usize::from(is_whole),
            Err(reader) => {
                let place = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("copy-{copy}"));
                std::fs::write(&place, damaged).unwrap();
                failures.push(format!(
                    "{reader}, {} bytes, kinds {kinds:?}: {}",
                    data.len(),
                    place.display()
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
    whole
}

#[test]
fn some_damaged_copies() {
    assert!((50..250).contains(&read_damaged_copies(1, 300)));
}

#[test]
#[ignore = "takes minutes"]
fn many_damaged_copies() {
    let whole = read_damaged_copies(2, 100_000);
    println!("{whole} came back whole");
    assert!(whole > 20_000);
}
