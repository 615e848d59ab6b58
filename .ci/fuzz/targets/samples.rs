//! True payloads to damage. Few raw inputs get past a plan and a table of counts, and encoding
//! each anew would take far longer than decoding it.

#[allow(dead_code)]
#[path = "../../../crates/ari-stream/tests/integration/common/today.rs"]
mod today;

use std::io::Cursor;

use ari_stream::{Listing, internals};
use today::Float;

fn corpus(name: &str) -> Vec<u8> {
    crate::project_file(&format!("corpus/{name}"))
}

pub struct Sample {
    tuning: u8,
    original: Vec<u8>,
    payload: Vec<u8>,
}

/// One of each kind of content, under each of `tunings`.
pub fn samples(codec: &str, tunings: &[u8]) -> Vec<Sample> {
    let start = |name, len: usize| corpus(name)[..len].to_vec();
    let (text, code) = (start("text/notes.txt", 3000), today::arm64(8192));
    let originals = [
        [&text[..], &[0; 900], &text].concat(),
        start("binary/records.bin", 4000),
        start("binary/x86-64.bin", 5000),
        [&code[..], &start("binary/random.bin", 8192), &code[1..]].concat(),
        today::chained(6000),
        today::drifting(3000),
        [&[1][..], &today::weights(Float::Bf16, 33_000)].concat(),
        today::weights(Float::F64, 33_000),
    ];
    let sample = |tuning, original: &Vec<u8>| {
        let payload = internals::encode(codec, tuning, original)?;
        Some(Sample { tuning, original: original.clone(), payload })
    };
    let each = |&tuning| originals.iter().flat_map(move |original| sample(tuning, original));
    tunings.iter().flat_map(each).collect()
}

/// The payloads of `codec` in these fixtures, for tunings that short inputs do not lead to, or that
/// are no longer written. A name is a path under `tests/fixtures`, without `.ari`.
pub fn stored(codec: &str, names: &[&str]) -> Vec<Sample> {
    let mut samples = Vec::new();
    for name in names {
        let file = crate::project_file(&format!("crates/ari-stream/tests/fixtures/{name}.ari"));
        let (listing, count) = (Listing::read(Cursor::new(&file)).unwrap(), samples.len());
        for block in listing.blocks().iter().filter(|block| block.codec() == codec) {
            let bytes = &file[block.compressed_offset() as usize..];
            let (tuning, len) = (bytes[3], block.original_size() as usize);
            let payload = bytes[crate::checksums::payload_range(bytes).unwrap()].to_vec();
            let original = internals::decode(codec, tuning, &payload, len).unwrap();
            samples.push(Sample { tuning, original, payload });
        }
        assert!(samples.len() > count, "{name} has no block of {codec}");
    }
    samples
}

/// The input is a sample's number, and edits of three bytes: a place, and bits to flip there. A
/// number past the samples is any tuning, and a length and a raw payload follow.
pub fn decode(codec: &str, samples: &[Sample], input: &[u8]) {
    let &[number, ref rest @ ..] = input else { return };
    let Some(Sample { tuning, original, payload }) = samples.get(usize::from(number)) else {
        let &[low, high, ref payload @ ..] = rest else { return };
        let len = usize::from(u16::from_le_bytes([low, high])).max(1);
        return drop(internals::decode(codec, number, payload, len));
    };
    let mut damaged = payload.clone();
    for &[low, high, flips] in rest.as_chunks().0 {
        damaged[usize::from(u16::from_le_bytes([low, high])) % payload.len()] ^= flips;
    }
    let decoded = internals::decode(codec, *tuning, &damaged, original.len());
    assert!(damaged != *payload || decoded.as_ref() == Some(original));
}
