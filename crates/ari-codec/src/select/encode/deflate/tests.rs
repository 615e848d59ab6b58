use super::*;
use crate::NoProgress;
use crate::recompress::deflate::{WINDOW, decode};
use crate::select::estimate::UNLIMITED;

const GZIP_HEADER: usize = 10;
const GZIP_TRAILER: usize = 8;

/// A file that other programs wrote.
pub fn input(name: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../ari-stream/tests/fixtures/v1.1/embedded");
    std::fs::read(format!("{folder}/{name}")).unwrap()
}

/// A stream, and its encoding.
struct GzipMember {
    stream: Vec<u8>,
    output: Inflated,
}

impl GzipMember {
    fn decode(&self) -> Result<Vec<u8>, Fault> {
        let Inflated { plain, corrections, .. } = &self.output;
        decode(plain, corrections, self.stream.len(), &NoProgress)
    }
}

fn encode(input: &[u8], checkpoint: &mut Checkpoint, capacity: usize) -> GzipMember {
    let mut encoder = DeflateEncoder::new(capacity, &UNLIMITED).unwrap();
    let range = encoder.encode(input, checkpoint, &mut { usize::MAX }, &NoProgress).unwrap();
    GzipMember { stream: input[range].to_vec(), output: encoder.finish().unwrap() }
}

/// The members of a gzip file, whose headers have no name.
fn members(name: &str) -> Vec<GzipMember> {
    let (file, mut members) = (input(name), Vec::new());
    let mut rest = &file[..];
    while !rest.is_empty() {
        members.push(encode(&rest[GZIP_HEADER..], &mut Checkpoint::default(), 1 << 20));
        rest = &rest[GZIP_HEADER + members[members.len() - 1].stream.len() + GZIP_TRAILER..];
    }
    members
}

#[test]
fn zlib_is_predicted_almost_exactly_and_others_roughly() {
    let corrections = |name| {
        let members = members(name).into_iter();
        let checked = members.inspect(|member| assert!(member.decode().unwrap() == member.stream));
        checked.map(|member| member.output.corrections.len()).collect::<Vec<_>>()
    };
    // Each stream has up to 4 kB.
    for (name, count, most) in [("zlib.gz", 15, 270), ("others.gz", 11, 1900)] {
        let sizes = corrections(name);
        assert!(sizes.len() == count && sizes.iter().sum::<usize>() <= most, "{sizes:?}");
    }
}

#[test]
fn a_stream_resumes_from_a_checkpoint() {
    let stream = &input("long.gz")[GZIP_HEADER..];
    let (mut checkpoint, mut decoded, mut runs) = (Checkpoint::default(), Vec::new(), 0);
    while checkpoint.reader.stop().is_none() {
        decoded.extend(encode(stream, &mut checkpoint, WINDOW + 10_000).decode().unwrap());
        runs += 1;
    }
    assert!(runs > 10 && decoded == stream[..stream.len() - GZIP_TRAILER]);
}

#[test]
fn what_is_read_of_a_cut_or_damaged_stream_round_trips() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut encoded = 0;
    for GzipMember { stream, .. } in ["zlib.gz", "others.gz"].into_iter().flat_map(members) {
        for _ in 0..10 {
            let mut damaged = stream[..rng.usize(2..=stream.len())].to_vec();
            let pos = rng.usize(..damaged.len()) >> rng.u32(..6);
            damaged[pos] ^= 1 << rng.u32(..8);
            let member = encode(&damaged, &mut Checkpoint::default(), 1 << 20);
            assert!(member.stream.is_empty() || member.decode().unwrap() == member.stream);
            encoded += member.stream.len();
        }
    }
    assert!(encoded > 200_000);
}

#[test]
fn damaged_corrections_and_plain_bytes_give_an_error_or_other_bytes() {
    let (mut rng, [mut refused, mut changed, mut same]) = (fastrand::Rng::with_seed(2), [0; 3]);
    for GzipMember { stream, output } in ["zlib.gz", "others.gz"].into_iter().flat_map(members) {
        for round in 0..40 {
            let (mut plain, mut corrections) = (output.plain.clone(), output.corrections.clone());
            let is_plain = round % 4 == 0 && !plain.is_empty();
            let bytes = if is_plain { &mut plain } else { &mut corrections };
            let pos = rng.usize(..bytes.len().saturating_sub(2).max(1));
            bytes[pos] ^= 1 << rng.u32(..8);
            match decode(&plain, &corrections, stream.len(), &NoProgress) {
                Err(Fault::Corrupt(_)) => refused += 1,
                Ok(decoded) if decoded == stream => same += 1,
                Ok(decoded) if decoded.len() == stream.len() => changed += 1,
                other => panic!("{other:?}"),
            }
        }
    }
    // A change to a parameter or a byte that decides no token leaves the stream as it was.
    assert!(
        refused > 2 * changed && changed > 0 && same * 20 < refused,
        "{refused} {changed} {same}"
    );
}

/// How much of `stream` is encoded in all its runs, which must round-trip.
fn encoded_len(stream: &[u8]) -> usize {
    let (mut checkpoint, mut len) = (Checkpoint::default(), 0);
    let (mut encoder, mut taken) = (DeflateEncoder::new(4 << 20, &UNLIMITED).unwrap(), Vec::new());
    while checkpoint.reader.stop().is_none() {
        let range =
            encoder.encode(stream, &mut checkpoint, &mut { usize::MAX }, &NoProgress).unwrap();
        len += range.len();
        taken.extend_from_slice(&stream[range]);
    }
    let member = GzipMember { stream: taken, output: encoder.finish().unwrap() };
    assert!(member.decode().unwrap() == member.stream);
    len
}

/// Both are of random bytes: `gzip -9` of two letters, and 7-Zip's deflate of mostly zeros.
#[test]
fn sections_that_are_slow_or_futile_are_left_and_usual_ones_are_not() {
    for name in ["two-letters.gz", "sparse.gz"] {
        let stream = &input(&format!("../../v1.2/embedded/{name}"))[GZIP_HEADER..];
        assert!(encoded_len(stream) < stream.len() / 3, "{name}");
    }
    let usual = &input("long.gz")[GZIP_HEADER..];
    assert_eq!(encoded_len(usual), usual.len() - GZIP_TRAILER);
}
