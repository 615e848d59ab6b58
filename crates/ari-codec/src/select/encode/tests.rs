use super::deflate::tests::input;
use super::*;
use crate::codec::{BWT, EMBEDDED, STORED};
use crate::payload::embedded::layout::{
    self, Batch, BatchPart, EmbeddedPayload, MAX_BATCH, MAX_PARTS, Piece, Source,
};
use crate::select::detect::Scanner;
use crate::{Coding, Context, NoProgress, Requirements};

const CODING: Coding = EMBEDDED.tuned(0);
const MAX_DEPTH: usize = Nesting::MAX_DEPTH;

/// The `embedded` payload of `file`, if it gets one.
fn encoded(file: &[u8], batch_size: usize) -> Option<Vec<u8>> {
    let formats = Scanner::new(batch_size).scan(file).unwrap();
    let coded = Level::NUMBERED[0].encode(file, &formats, Context::new(&NoProgress)).unwrap();
    (coded.coding == CODING).then_some(coded.payload)
}

fn needs(payload: &[u8], len: usize) -> Result<Requirements, Fault> {
    CODING.requirements(payload, len)
}

fn decoded(payload: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let mut original = vec![0; len];
    CODING.decode(payload, &mut original, Context::new(&NoProgress)).map(|()| original)
}

/// A gzip member of stored blocks, without a trailer.
fn wrapped(bytes: &[u8]) -> Vec<u8> {
    let mut member = b"\x1f\x8b\x08\0\0\0\0\0\0\0".to_vec();
    for (chunk, last) in bytes.chunks(9999).map(|chunk| (chunk, 0)).chain([(&[][..], 1)]) {
        let len = chunk.len() as u16;
        member.extend([&[last][..], &len.to_le_bytes(), &(!len).to_le_bytes(), chunk].concat());
    }
    member
}

fn depth(payload: &[u8], len: usize) -> usize {
    let batch = EmbeddedPayload::read(payload, len).unwrap().next_batch().unwrap().unwrap();
    1 + if batch.plain.coding == CODING { depth(batch.plain.payload, batch.plain_len) } else { 0 }
}

/// The payload of a block of `len` bytes, all from one batch. Only its outline is valid.
fn outline(len: usize, plain_len: usize, coding: Coding, payload: Vec<u8>) -> Vec<u8> {
    let mut outer =
        layout::write_pieces(&[Piece { range: 0..len, source: Source::Deflate }]).unwrap();
    let plain = Coded { coding, payload, findings: Vec::new() };
    Batch::write(
        &[BatchPart { len, plain: 0..plain_len, corrections: Vec::new() }],
        &plain,
        &mut outer,
    )
    .unwrap();
    outer
}

const PLAIN: Coding = Coding { codec: STORED.id, tuning: 0 };

#[test]
fn formats_are_recompressed_down_to_the_nesting_limit() {
    let mut file = input("pages.pdf");
    for expected in 1..=MAX_DEPTH {
        let payload = encoded(&file, MAX_BATCH).unwrap();
        assert_eq!(depth(&payload, file.len()), expected);
        assert!(decoded(&payload, file.len()).unwrap() == file);
        file = wrapped(&file);
    }
    assert_eq!(encoded(&file, MAX_BATCH), None);
}

#[test]
fn a_payload_that_nests_too_deep_or_inflates_too_far_is_refused() {
    let nested = |depth, plain_len| {
        let innermost = outline(plain_len, plain_len, PLAIN, Vec::new());
        let inner =
            (2..depth).fold(innermost, |inner, _| outline(plain_len, plain_len, CODING, inner));
        needs(&outline(100, plain_len, CODING, inner), 100).is_ok()
    };
    assert!(nested(MAX_DEPTH, 1000) && !nested(MAX_DEPTH + 1, 1000));
    let half = max_inflated(100) as usize / 2;
    assert!(nested(2, half) && !nested(2, half + 1));
    let batch = |plain_len| needs(&outline(1 << 20, plain_len, PLAIN, Vec::new()), 1 << 20);
    assert!(batch(MAX_BATCH).unwrap().memory > MAX_BATCH as u64 && batch(MAX_BATCH + 1).is_err());
}

#[test]
fn the_parts_of_a_batch_keep_to_their_limits() {
    use crate::recompress::deflate::WINDOW;
    let reads = |count: usize, overlap: usize, fresh: usize| {
        let part = |number| {
            let plain = number * fresh..number * fresh + overlap + fresh;
            BatchPart { len: 1, plain, corrections: Vec::new() }
        };
        let pieces = [Piece { range: 0..count, source: Source::Deflate }];
        let mut payload = layout::write_pieces(&pieces).unwrap();
        let plain = Coded { coding: PLAIN, payload: Vec::new(), findings: Vec::new() };
        Batch::write(&(0..count).map(part).collect::<Vec<_>>(), &plain, &mut payload).unwrap();
        EmbeddedPayload::read(&payload, count).unwrap().next_batch().is_ok()
    };
    assert!(reads(MAX_PARTS, 0, 1) && !reads(MAX_PARTS + 1, 0, 1));
    assert!(reads(2, WINDOW, 1) && !reads(2, WINDOW + 1, 1) && !reads(2, WINDOW, 0));
    assert!(reads(2, 0, MAX_BATCH / 2) && !reads(2, 1, MAX_BATCH / 2));
}

#[test]
fn the_rest_cannot_nest() {
    let rest = |coding| {
        let mut payload = layout::write_pieces(&[]).unwrap();
        let inner = outline(100, 100, PLAIN, Vec::new());
        Coded { coding, payload: inner, findings: Vec::new() }.write(&mut payload).unwrap();
        needs(&payload, 100).is_ok()
    };
    assert!(rest(PLAIN) && !rest(CODING));
}

#[test]
fn an_unknown_coding_is_named_at_any_depth() {
    let later = Coding { codec: 200, tuning: 3 };
    let payload = outline(100, 500, CODING, outline(500, 900, later, Vec::new()));
    assert_eq!(needs(&payload, 100).unwrap().unknown, Some(later));
}

#[test]
fn an_inner_stream_is_followed_from_batch_to_batch() {
    // The smallest batch ends inside the second stream.
    let spaces = |len| vec![b' '; len];
    let file =
        wrapped(&[input("pages.pdf"), spaces(124_000), input("long.gz"), spaces(40_000)].concat());
    let payload = encoded(&file, 0).unwrap();
    assert!(decoded(&payload, file.len()).unwrap() == file);
    let mut frame = EmbeddedPayload::read(&payload, file.len()).unwrap();
    let batches = std::iter::from_fn(|| frame.next_batch().unwrap());
    assert_eq!(batches.map(|batch| batch.plain.coding).collect::<Vec<_>>(), [CODING; 2]);
}

#[test]
fn jpegs_are_found_in_headers_and_archives_and_coded_once() {
    let file = input("photos.bin");
    let payload = encoded(&file, MAX_BATCH).unwrap();
    let letter = |piece: Piece<&[u8]>| match piece.source {
        Source::Deflate => 'd',
        Source::Duplicate(_) => 't',
        Source::Jpeg(_) => 'j',
    };
    let mut frame = EmbeddedPayload::read(&payload, file.len()).unwrap();
    let batch = frame.next_batch().unwrap().unwrap();
    let inner = EmbeddedPayload::read(batch.plain.payload, batch.plain_len).unwrap();
    assert_eq!(frame.pieces.chain(inner.pieces).map(letter).collect::<String>(), "jjtdj");
}

#[test]
fn noise_has_no_formats_even_when_it_is_deflated() {
    let mut noise = vec![0; 4 << 20];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    for block in [wrapped(&noise), noise] {
        assert!(Scanner::new(MAX_BATCH).scan(&block).unwrap().is_empty());
    }
}

#[test]
fn a_damaged_payload_gives_an_error_or_other_bytes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for name in ["nested.zip", "image.png", "pages.pdf", "photos.bin"] {
        let file = input(name);
        let payload = encoded(&file, MAX_BATCH).unwrap();
        for _ in 0..300 {
            let mut damaged = payload.clone();
            damaged[rng.usize(..payload.len()) >> rng.u32(..5)] ^= rng.u8(1..);
            assert!(matches!(
                decoded(&damaged, file.len()),
                Ok(_) | Err(Fault::Corrupt(_) | Fault::OverLimit(_))
            ));
            assert!(matches!(
                decoded(&payload[..rng.usize(..payload.len().min(200))], file.len()),
                Err(Fault::Corrupt(_) | Fault::OverLimit(_))
            ));
        }
    }
}

/// The codec that `file` gets under `estimator`, and how much of the inflation allowance that takes.
fn outcome(file: &[u8], estimator: &Estimator) -> (u8, u64) {
    let (formats, allowance) = (Scanner::new(MAX_BATCH).scan(file).unwrap(), u64::MAX.into());
    assert!(formats.has_pieces());
    let nesting = Nesting::of_block(&allowance);
    let recompressor = Recompressor::new(Level::NUMBERED[0], &formats, estimator, nesting);
    let coded = recompressor.encode(file, &formats, &NoProgress).unwrap();
    (coded.coding.codec, u64::MAX - allowance.get())
}

#[test]
fn only_the_winner_keeps_its_inflation_allowance() {
    let file = input("long.gz");
    let inflated = u32::from_le_bytes(*file.last_chunk().unwrap());
    assert_eq!(outcome(&file, &Estimator::new(0)), (EMBEDDED.id, inflated.into()));
    // The first loses as a batch, and the second when the block is coded both ways.
    let mut noise = vec![0; 500];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    for (bytes, codec) in [(noise, STORED.id), (b"stored text ".repeat(80), BWT.id)] {
        assert_eq!(outcome(&wrapped(&bytes), &Estimator::new(0)), (codec, 0));
    }
}

#[test]
fn no_format_is_tried_once_the_budget_is_spent() {
    for (spent, is_tried) in [((1 << 20) - 1, true), (1 << 20, false)] {
        let estimator = Estimator::new(0);
        estimator.charge(spent);
        assert_eq!(outcome(&input("long.gz"), &estimator).0 == EMBEDDED.id, is_tried);
    }
}
