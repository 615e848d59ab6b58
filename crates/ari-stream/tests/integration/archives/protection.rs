//! Parity mends what it promises to, and other damage never passes for data.

use std::io::{self, Read, Write};

use super::*;

const FRAME: usize = 4096;

pub fn protecting(percent: u32) -> EncodeOptions {
    using(Method::ORDER0).block_size(16 << 10).protect(percent)
}

/// Every way of reading `damaged` gives what `file` held.
pub fn assert_mended(damaged: &[u8], file: &[u8], data: &[u8]) {
    let (decoded, flaws) = with_flaws(|options| decompress(damaged, options));
    assert!(decoded.unwrap() == data);
    assert_eq!(flaws.is_empty(), damaged == file);
    assert!(by_seeking(damaged, &DecodeOptions::new().skip_padding(true)).unwrap() == data);
    let (saved, recovery) = recovered(damaged).unwrap();
    assert!(saved == data && recovery.is_complete(), "{recovery:?}");
    assert!(repaired(damaged).unwrap() == file);
}

#[test]
fn a_megabyte_survives_all_that_is_promised() {
    let (data, mut rng) = (random(1, 1_000_000), fastrand::Rng::with_seed(1));
    let (plain, file) = (pack(&data, &protecting(0)), pack(&data, &protecting(4)));
    assert!(file.len() * 100 <= plain.len() * 105);
    let (len, run) = (file.len(), file.len() / 50);
    let last_data = plain.len() / 4074 * FRAME;
    for (start, fill) in
        [(0, 0), (0, 0xff), (3, 1), (len / 2 - 1, 0), (last_data - 9, 7), (len - run, 0)]
    {
        let mut damaged = file.clone();
        damaged[start..start + run].fill(fill);
        assert_mended(&damaged, &file, &data);
    }
    let (mut flipped, mut zeroed) = (file.clone(), file.clone());
    (0..5).for_each(|_| flipped[rng.usize(..len)] ^= 1 << rng.u8(..8));
    (0..3).for_each(|_| zeroed[rng.usize(..len - FRAME)..][..FRAME].fill(0));
    for damaged in [&file[..], &flipped, &zeroed, &file[..len - len / 100]] {
        assert_mended(damaged, &file, &data);
    }
}

#[test]
fn a_small_file_survives_any_wrong_byte() {
    let data = b"abracadabra";
    let file = pack(data, &protecting(4));
    assert_eq!(file.len(), 128);
    for place in 0..file.len() {
        let mut damaged = file.clone();
        // One of these makes the first frame look like a plain stream, and one like an index.
        damaged[place] ^= [0x01, 0x07, 0x80, 0x11][place % 4];
        assert_mended(&damaged, &file, data);
    }
    assert_mended(&[b"\xa1ri\x17", &file[4..]].concat(), &file, data);
}

#[test]
fn every_length_round_trips_and_every_cut_is_noticed() {
    for len in (0..300).chain(65_400..65_440).chain(69_120..69_130) {
        let data = random(2, len);
        let file = pack(&data, &protecting(4));
        assert!(
            unpack(&file).unwrap() == data
                && by_seeking(&file, &DecodeOptions::new()).unwrap() == data
        );
    }
    let data = random(3, 300);
    let file = pack(&data, &protecting(4));
    for len in 1..file.len() {
        match with_flaws(|options| decompress(&file[..len], options)) {
            (Ok(decoded), flaws) => assert!(decoded == data && !flaws.is_empty()),
            (Err(error), _) => assert!(error.is_damage(), "{len}: {error}"),
        }
    }
}

#[test]
fn joined_files_are_mended_each_on_its_own() {
    let (one, two) = (random(4, 150_000), corpus("text/notes.txt"));
    let [large, small, plain] =
        [(&one, 10), (&two, 50), (&two, 0)].map(|(data, percent)| pack(data, &protecting(percent)));
    // A plain stream that holds a protected file, which is data there.
    let holder = pack(&large, &protecting(0));
    let file =
        [&plain, &large, &small, &holder, &vec![0; 77], &large, &plain].map(Vec::as_slice).concat();
    let data = [&two, &one, &two, &large, &one, &two].map(Vec::as_slice).concat();
    assert_mended(&file, &file, &data);
    let join = plain.len() + large.len();
    let mut damaged = file.clone();
    damaged[plain.len()..][..5000].fill(0xaa);
    damaged[join - 300..join + 300].fill(0);
    damaged[file.len() - plain.len() - large.len()..][..5000].fill(0);
    assert_mended(&damaged, &file, &data);

    // What was appended to a file with a cut end is not taken for that end.
    for next in [&plain, &small] {
        let damaged = [&large[..large.len() - 9000], next].concat();
        assert_mended(&damaged, &[&large[..], next].concat(), &[&one[..], &two].concat());
    }
}

#[test]
fn damage_beyond_the_parity_costs_only_the_blocks_that_it_touches() {
    let data = random(5, 200_000);
    let file = pack(&data, &protecting(4));
    let block = list(&file).blocks()[3].compressed_offset();
    let mut damaged = file.clone();
    damaged[13 * FRAME..16 * FRAME].fill(0);
    let (outcome, flaws) = with_flaws(|options| decompress(&damaged, options));
    assert!(
        matches!(outcome, Err(Error::Damaged { position, damage: Damage::StoredChecksum }) if position == block)
    );
    assert_eq!(flaws, [Flaw::BeyondParity { range: 13 * 4096..16 * 4096, frames: 3, parity: 2 }]);
    assert!(repaired(&damaged).is_err());
    // The frames after dropped bytes are found again.
    for damaged in [damaged, [&file[..13 * FRAME], &file[15 * FRAME + 99..]].concat()] {
        let (saved, recovery) = recovered(&damaged).unwrap();
        assert_eq!((recovery.lost.first(), recovery.lost.len()), (Some(&(3 << 14..4 << 14)), 1));
        assert_eq!(recovery.bad_blocks[0].position, block);
        assert!(saved[..3 << 14] == data[..3 << 14] && saved[4 << 14..] == data[4 << 14..]);
    }
}

#[test]
fn frames_that_went_astray_are_damage_like_any_other() {
    let data = random(10, 3000);
    let file = pack(&data, &protecting(30));
    let frame = 1 << file[4];
    for (from, to) in [(3 * frame, 0), (0, file.len() - frame)] {
        let mut damaged = file.clone();
        damaged.copy_within(from..from + frame, to);
        assert_mended(&damaged, &file, &data);
    }
    // With another id, the first frame and the others are two runs that hold one stream.
    let mut forged = file.clone();
    forged[6] ^= 1;
    reseal(&mut forged[..frame]);
    assert!(matches!(repaired(&forged), Err(Error::Damaged { damage: Damage::Frames, .. })));
}

#[test]
fn a_patch_is_mended_and_is_repaired_without_its_older_version() {
    let old = random(8, 20_000);
    let (new, version) = (
        [&old[..9000], &random(9, 900), &old[9000..]].concat(),
        OldVersion::from_bytes(old, &DecodeOptions::new()).unwrap(),
    );
    let file = pack(&new, &using(level(2)).patch_from(&version).protect(20));
    assert!(file.len() < 2000);
    let damaged = [&[0; 100], &file[100..]].concat();
    assert!(decompress(&damaged, &DecodeOptions::new().patch_from(&version)).unwrap() == new);
    assert!(repaired(&damaged).unwrap() == file);
}

#[test]
fn a_flush_writes_all_and_costs_no_protection() {
    let data = random(6, 30_000);
    let mut encoder = Encoder::with_options(Vec::new(), &protecting(20)).unwrap();
    for end in [10, 20, 4000, 30_000]
        .into_iter()
        .scan(0, |start, end| Some(std::mem::replace(start, end)..end))
    {
        encoder.write_all(&data[end.clone()]).and_then(|()| encoder.flush()).unwrap();
        let mut decoded = Vec::new();
        let error = Decoder::new(&encoder.get_ref()[..]).read_to_end(&mut decoded).unwrap_err();
        assert!(error.kind() == io::ErrorKind::UnexpectedEof && decoded == data[..end.end]);
        assert!(recovered(encoder.get_ref()).unwrap().0 == decoded);
    }
    let file = encoder.finish().unwrap();
    assert_mended(&[&[0; 2 * FRAME], &file[2 * FRAME..]].concat(), &file, &data);
}

/// Gives a few bytes at a time, and `WouldBlock` in between.
struct Halting<'a>(&'a [u8], bool);

impl Read for Halting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            Err(io::ErrorKind::WouldBlock.into())
        } else {
            (&mut self.0).take(7).read(buffer)
        }
    }
}

#[test]
fn a_reader_may_pause_anywhere_and_a_single_stream_ends_with_its_frames() {
    let data = [&members::archive(&[("a", 9000)])[..], &[0; 1024]].concat();
    let mut file = pack(&data, &protecting(30).index(true));
    file[40] ^= 1;
    file.extend(b"rest");
    let options = DecodeOptions::new().single_stream(true);
    let (mut decoder, mut decoded) =
        (Decoder::with_options(Halting(&file, false), &options), Vec::new());
    while let Err(error) = decoder.read_to_end(&mut decoded) {
        assert_eq!(error.kind(), io::ErrorKind::WouldBlock);
    }
    assert!(decoded == data);
    assert_eq!(decoder.get_ref().0, b"rest");
}

#[test]
fn a_few_foreign_bytes_are_refused_with_no_further_read() {
    let error = Decoder::new(b"hello".chain(Halting(&[], false))).read(&mut [0]).unwrap_err();
    assert!(matches!(Error::from(error), Error::NotAri { .. }));
}

#[test]
fn the_limits_are_heeded() {
    let refusal = Encoder::with_options(Vec::new(), &protecting(101)).unwrap_err();
    assert_eq!(refusal.to_string(), "the percentage of parity must be from 0 to 100, not 101");
    let (data, tight) = (random(7, 100_000), DecodeOptions::new().memory_limit(9 << 20));
    let file = pack(&data, &protecting(100));
    assert_mended(&file[..file.len() / 2 + 1], &file, &data);
    let Err(Error::MemoryLimit { needed, .. }) = decompress(&file, &tight) else { panic!() };
    assert!(decompress(&file, &tight.memory_limit(needed)).unwrap() == data);
    let outcome = Encoder::with_options(Vec::new(), &protecting(4).memory_limit(60 << 20));
    assert!(matches!(outcome, Err(Error::MemoryLimit { .. })));
}

#[test]
fn an_index_that_shows_through_its_frames_is_not_data() {
    let data = [&members::archive(&[("a", 1)])[..], &[0; 9216]].concat();
    let mut encoder = Encoder::with_options(Vec::new(), &protecting(100).index(true)).unwrap();
    // A flush keeps the frames large, so one holds all, and its parity is a copy of it.
    encoder.write_all(&data).and_then(|()| encoder.flush()).unwrap();
    let file = encoder.finish().unwrap();
    assert!(memchr::memmem::find(&file[file.len() / 2..], b"\xa1ri\x01").is_some());
    for len in FRAME..FRAME + 400 {
        assert_mended(&file[..len], &file, &data);
        let mut damaged = file.clone();
        damaged[len] ^= 1;
        assert_mended(&damaged, &file, &data);
    }
}

#[test]
fn dropped_and_inserted_bytes_are_repaired_at_any_place() {
    let data = random(11, 700);
    let file = pack(&data, &protecting(25));
    for place in 0..file.len() {
        assert_mended(&[&file[..place], &file[place + 1..]].concat(), &file, &data);
        assert_mended(&[&file[..place], b"?", &file[place..]].concat(), &file, &data);
    }
}

#[test]
fn frames_are_found_between_a_deletion_and_an_insertion_of_equal_length() {
    let data = random(13, 1 << 20);
    let file = pack(&data, &EncodeOptions::new().method(Method::ORDER0).protect(4));
    for len in [1, FRAME] {
        let (mut earlier, mut later) = (file.clone(), file.clone());
        earlier[3 * FRAME + 50..200 * FRAME + 50].rotate_left(len);
        later[3 * FRAME + 50..200 * FRAME + 50].rotate_right(len);
        assert_mended(&earlier, &file, &data);
        assert_mended(&later, &file, &data);
    }
}

#[test]
fn a_megabyte_survives_shifts_in_as_many_frames_as_it_has_parity() {
    let data = random(12, 1 << 20);
    let file = pack(&data, &EncodeOptions::new().method(Method::ORDER0).protect(4));
    let shifted = |places: usize| {
        let mut damaged = file.clone();
        for place in (0..places).rev().map(|number| 100 + 20 * FRAME * number) {
            damaged.splice(place..place + place % 3, random(1, place % 7 * 3 + 3));
        }
        damaged
    };
    assert_mended(&shifted(10), &file, &data);
    // What is beyond the parity keeps its length, so that a joined stream keeps its place.
    let joined = [shifted(11), pack(b"next", &protecting(0))].concat();
    let (saved, recovery) = recovered(&joined).unwrap();
    assert_eq!((&recovery.lost[..], &saved[1 << 20..]), (&[0..1 << 20; 1][..], &b"next"[..]));
    assert!(repaired(&joined).is_err());
}

#[test]
fn flaws_name_the_bytes_that_they_are_about() {
    let file = pack(&random(13, 100_000), &protecting(10));
    let (len, tenth) = (file.len() as u64, 10 * FRAME);
    let mended = |range| Flaw::Mended { range, frames: 1 };
    for (damaged, expected) in [
        ([&file[..tenth + 9], &file[tenth + 10..]].concat(), vec![mended(40_960..45_055)]),
        ([&file[..tenth], &file[tenth + FRAME..]].concat(), vec![mended(40_960..40_960)]),
        (
            [&file[..tenth], b"???", &file[tenth..]].concat(),
            vec![Flaw::Foreign { range: 40_960..40_963 }],
        ),
        (file[1..].to_vec(), vec![Flaw::CutStart { position: 0 }, mended(0..4095)]),
        (
            file[..file.len() - 1].to_vec(),
            vec![mended(len - 4096..len - 1), Flaw::CutEnd { position: len - 1 }],
        ),
        (
            [&file[..], b"a line of text that was appended\n"].concat(),
            vec![Flaw::Foreign { range: len..len + 33 }],
        ),
    ] {
        let mut output = Vec::new();
        let (outcome, flaws) =
            with_flaws(|options| repair(Cursor::new(&damaged), &mut output, options));
        assert!(outcome.is_ok() && output == file, "{expected:?}");
        assert_eq!(flaws, expected);
    }
}

#[test]
fn frames_that_were_written_twice_or_out_of_order_are_put_right() {
    let data = random(14, 100_000);
    let file = pack(&data, &protecting(10));
    let frames: Vec<_> = file.chunks(FRAME).collect();
    for middle in [&[10, 10, 11, 12][..], &[10, 11, 9, 10, 11, 12], &[11, 10, 12], &[10, 27, 12]] {
        let middle: Vec<_> = middle.iter().map(|&number| frames[number]).collect();
        assert_mended(&[&frames[..10], &middle, &frames[13..]].concat().concat(), &file, &data);
    }
}
