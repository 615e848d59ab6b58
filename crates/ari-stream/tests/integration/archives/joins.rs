//! Damage at the joins between streams, where the bytes of one can pass for those of its neighbour.

use std::io::Write;

use super::protection::assert_mended;
use super::*;

const BLOCK: usize = 1024;

/// Noise, and its stream of stored blocks.
fn stream(seed: u64, len: usize, percent: u32) -> (Vec<u8>, Vec<u8>) {
    let data = random(seed, len);
    let file = pack(&data, &using(Method::ORDER0).block_size(BLOCK).protect(percent));
    (data, file)
}

/// A tar archive, and its plain stream with an index.
fn indexed(name: &str) -> (Vec<u8>, Vec<u8>) {
    let data = [&members::archive(&[(name, 300)])[..], &[0; 1024]].concat();
    let file = pack(&data, &using(Method::ORDER0).index(true));
    (data, file)
}

fn frame_len(file: &[u8]) -> usize {
    1 << file[4]
}

fn inserted(file: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    [&file[..at], bytes, &file[at..]].concat()
}

#[track_caller]
fn assert_noticed(damaged: &[u8]) {
    let options = DecodeOptions::new().skip_padding(true);
    assert!(decompress(damaged, &options).is_err() && by_seeking(damaged, &options).is_err());
    assert!(!recovered(damaged).unwrap().1.is_complete() && repaired(damaged).is_err());
}

#[test]
fn the_end_of_a_plain_stream_does_not_pass_for_parity() {
    let [(_, protected), (_, lost), (_, last)] = [(1, 90, 50), (2, 200, 0), (3, 50, 0)]
        .map(|(seed, len, percent)| stream(seed, len, percent));
    let (kept, remnant) = (&protected[..protected.len() - 50], &lost[lost.len() - 40..]);
    for padding in [0, 70] {
        assert_noticed(&[kept, remnant, &vec![0; padding], &last].concat());
    }
    // A remnant that fills the frames exactly looks like overwritten parity, and gets a warning.
    let filled = [kept, &lost[lost.len() - 50..], &last].concat();
    let (outcome, flaws) = with_flaws(|options| decompress(&filled, options));
    assert!(outcome.is_ok() && flaws.contains(&Flaw::CutEnd { position: protected.len() as u64 }));
}

#[test]
fn a_plain_stream_after_padding_does_not_pass_for_the_start_of_frames() {
    let [(_, first), (_, mut lost), (_, mut protected)] = [(1, 50, 0), (2, 11, 0), (3, 560, 50)]
        .map(|(seed, len, percent)| stream(seed, len, percent));
    lost[3..11].fill(0);
    protected.drain(11..71);
    assert_noticed(&[first, vec![0; 500], lost, protected].concat());
}

#[test]
fn a_stream_with_no_intact_record_is_not_dropped_as_foreign() {
    let ((_, lost), (data, protected)) = (stream(1, 1500, 0), stream(2, 100, 50));
    let (noise, end) = (random(3, 700), &lost[lost.len() - 6..]);
    for remains in [[b"\xa1ri\x05", &noise[..]].concat(), [&noise, end].concat()] {
        assert_noticed(&[&remains[..], &protected].concat());
    }
    let foreign = [&noise[..], &protected].concat();
    assert!(recovered(&foreign).unwrap().0 == data && repaired(&foreign).unwrap() == protected);
}

#[test]
fn frame_zero_is_read_though_its_header_is_bad_and_zeros_part_it_from_the_rest() {
    let (data, file) = stream(1, 70 * BLOCK, 1);
    for wrong in [4..5, 0..6] {
        let mut damaged = inserted(&file, 3000, &[0; 6000]);
        damaged[wrong].fill(0x77);
        // A second bad frame is more than the parity repairs.
        *damaged.last_mut().unwrap() ^= 1;
        assert!(recovered(&damaged).unwrap().0[..2 * BLOCK] == data[..2 * BLOCK]);
    }
}

#[test]
fn an_intact_stream_is_kept_where_the_next_frames_seem_to_start() {
    let [(one, first), (two, plain), (three, protected)] = [(1, 50, 4), (2, 60, 0), (3, 3000, 50)]
        .map(|(seed, len, percent)| stream(seed, len, percent));
    for padding in [0, 100] {
        let start = [&first[..], &vec![0; padding], &plain].concat();
        let damaged = [&start, &protected[padding + plain.len()..]].concat();
        let data = [&one[..], &two, &three].concat();
        assert_mended(&damaged, &[&start[..], &protected].concat(), &data);
    }
}

#[test]
fn a_damaged_block_after_frames_with_no_known_end_keeps_its_length() {
    let [(one, mut protected), (two, plain), (three, last)] =
        [(1, 650, 4), (2, 200, 0), (3, 50, 0)]
            .map(|(seed, len, percent)| stream(seed, len, percent));
    // These are the frames that state the stream's length.
    let (len, frame) = (protected.len(), frame_len(&protected));
    [len - 1, len - frame - 1].into_iter().for_each(|at| protected[at] ^= 1);
    let (saved, _) = recovered(&[protected, inserted(&plain, 100, b"???"), last].concat()).unwrap();
    assert!(saved == [one, vec![0; two.len()], three].concat());
}

#[test]
fn a_stream_is_not_taken_for_the_content_of_its_own_first_block() {
    let ((one, first), (two, mut second)) = (stream(1, 2100, 0), stream(2, 2100, 0));
    let (ranges, lost) = (block_ranges(&first), vec![0; BLOCK]);
    // The second block of the next stream has the offset that the damaged block's successor had.
    second[..100].fill(0);
    let mut shifted = inserted(&first, 500, &[0]);
    let (saved, _) = recovered(&[&shifted[..], &second].concat()).unwrap();
    assert!(saved == [&lost, &one[BLOCK..], &lost, &two[BLOCK..]].concat());
    shifted.drain(ranges[1].start..ranges[1].end - 100);
    let (saved, _) = recovered(&[shifted, second].concat()).unwrap();
    assert!(saved == [&lost, &lost, &one[2 * BLOCK..], &lost, &two[BLOCK..]].concat());
}

#[test]
fn the_index_of_a_plain_stream_does_not_pass_for_the_start_of_frames() {
    let ((data, mut plain), (_, protected)) = (indexed("a"), stream(1, 3000, 50));
    plain[0] ^= 1;
    let damaged = [&plain[..plain.len() - 10], &protected[plain.len() + 10..]].concat();
    assert!(unpack(&damaged).is_err() && recovered(&damaged).unwrap().0.starts_with(&data));
}

#[test]
fn a_stream_between_two_indexes_of_one_length_does_not_pass_for_an_insertion() {
    let ((_, first), (_, second)) = (indexed("a"), indexed("b"));
    assert_noticed(&[&first[..first.len() - 2], &second[30..]].concat());
}

#[test]
fn a_stream_before_frame_zero_of_a_copy_does_not_pass_for_an_insertion() {
    let ((one, protected), (two, plain)) = (stream(1, 3000, 4), stream(2, 7, 0));
    let remnant = &protected[3 * frame_len(&protected)..][..50];
    let (saved, recovery) = recovered(&[remnant, &plain, &protected].concat()).unwrap();
    assert!(saved == [two, one].concat() && !recovery.is_complete());
}

#[test]
fn frames_that_lost_their_start_leave_the_damaged_streams_before_them_their_lengths() {
    let [(_, first), (_, second), (data, protected)] = [(1, 900, 0), (2, 700, 0), (3, 3000, 50)]
        .map(|(seed, len, percent)| stream(seed, len, percent));
    let damaged = [&inserted(&first, 99, b"?"), &second[..200], &protected[500..]].concat();
    let (saved, recovery) = recovered(&damaged).unwrap();
    assert!(recovery.bad_blocks[0].original == (0..900) && saved.ends_with(&data));
}

#[test]
fn bad_frames_of_another_stream_do_not_pass_for_frame_zero() {
    // Each stream has one frame of data and one of parity.
    let flushed = |data: &[u8], percent| flushed([data], &using(Method::ORDER0).protect(percent));
    let data = random(2, 900);
    let (mut lost, mut protected) = (flushed(&random(1, 700), 50), flushed(&data, 100));
    let len = lost.len();
    lost[3] ^= 1;
    lost[len - 2..].fill(0);
    protected[..80].fill(0);
    assert!(recovered(&[lost, protected].concat()).unwrap().0.ends_with(&data));
}

#[test]
fn a_zero_in_the_first_header_of_frames_does_not_pass_for_padding() {
    let ((one, first), (two, protected)) = (stream(1, 70, 0), stream(2, 70 * BLOCK, 1));
    let mut damaged = inserted(&protected, 3000, &[b'?'; 12]);
    damaged[0] = 0;
    *damaged.last_mut().unwrap() ^= 1;
    let (saved, _) = recovered(&[first, damaged].concat()).unwrap();
    assert!(saved.starts_with(&[&one, &two[..2 * BLOCK]].concat()));
}

#[test]
fn a_plain_stream_does_not_pass_for_an_insertion_into_a_frames_magic_number() {
    let ((_, mut lost), (_, mut protected)) = (stream(1, 17, 0), stream(2, 600, 50));
    lost[3..17].fill(0);
    protected[1] ^= 1;
    assert_noticed(&[lost, protected].concat());
}

#[test]
fn an_empty_stream_after_padding_is_kept_before_frames_that_lost_their_start() {
    let [(one, first), (_, empty), (two, protected)] = [(1, 50, 0), (2, 0, 0), (3, 3000, 50)]
        .map(|(seed, len, percent)| stream(seed, len, percent));
    let start = [first, vec![0; 100], empty].concat();
    let damaged = [&start, &protected[500..]].concat();
    assert_mended(&damaged, &[start, protected].concat(), &[one, two].concat());
}

#[test]
fn the_damaged_table_of_a_protected_index_does_not_pass_for_a_lost_block() {
    let (data, _) = indexed("a");
    let mut frame =
        flushed([&data[..]], &using(Method::ORDER0).protect(4).index(true))[..4096].to_vec();
    let table = memchr::memmem::find(&frame, b"\xa1ri\x01").unwrap();
    frame[table - 16..table - 4].fill(0);
    frame.remove(table + 20);
    assert!(recovered(&frame).unwrap().0 == data);
}

#[test]
fn a_plain_stream_between_damaged_copies_does_not_pass_for_an_insertion() {
    let ((_, copy), (data, plain)) = (stream(1, 700, 100), stream(2, 8000, 0));
    let (mut first, mut second) = (copy.clone(), copy.clone());
    // The good frames of the first end where those of the second begin.
    first[2 * frame_len(&copy)..].fill(0x55);
    second[..2 * frame_len(&copy)].fill(0x55);
    let (restored, _) = recovered(&[first, plain, second].concat()).unwrap();
    assert!(restored.windows(data.len()).any(|window| window == data));
}

#[test]
fn the_end_of_an_index_does_not_pass_for_the_start_of_frames() {
    let (_, with_index) = indexed("a");
    let ((_, plain), (_, protected)) = (stream(1, 60, 0), stream(2, 700, 50));
    // An index holds its table as a stream, inverted as frames invert theirs.
    let inverted = plain[..4].iter().map(|byte| !byte).collect::<Vec<_>>();
    let table = with_index.windows(4).rposition(|window| window == inverted).unwrap();
    let rest = &protected[frame_len(&protected) - 19..];
    assert_noticed(&[&with_index[table - 4..], &plain, rest].concat());
}

#[test]
fn the_end_of_a_stored_text_is_not_dropped_as_a_foreign_line() {
    let lost = |number: u32| {
        let text = format!("{number:05} The quick brown fox jumps over: VEXING WALTZ, bad nymph!?");
        let file = pack(text.as_bytes(), &using(Method::ORDER0));
        Some(file[file.len() - 40..].to_vec())
            .filter(|end| end.iter().all(|byte| (32..127).contains(byte)))
    };
    let remains = (0..2000).find_map(lost).unwrap();
    let file = [remains, pack(b"the next stream", &EncodeOptions::new())].concat();
    assert!(repaired(&file).is_err() && !recovered(&file).unwrap().1.is_complete());
}

#[test]
fn a_first_frame_with_the_second_ones_number_does_not_reach_into_the_stream_before() {
    let [one, other] = [(300, 4), (40, 20)]
        .map(|(len, percent)| pack(&random(1, len), &using(Method::ORDER0).protect(percent)));
    let whole = [&one[..], &other].concat();
    let (mut damaged, last_frame) = (whole.clone(), one.len() - (1 << one[4]));
    damaged[one.len() + 10] = 1;
    damaged.drain(last_frame + 12..last_frame + 18);
    assert!(repaired(&damaged).unwrap() == whole);
}

#[test]
fn a_long_insertion_after_an_index_in_its_frame_is_repaired() {
    let file = pack(&indexed("a").0, &using(Method::ORDER0).index(true).protect(100));
    for at in (0..file.len()).step_by(7).skip(3) {
        assert!(repaired(&inserted(&file, at, &[b'x'; 900])).unwrap() == file, "{at}");
    }
}

#[test]
fn text_that_parses_as_the_table_of_an_index_is_recovered() {
    let text = ["a\u{20ac}!!!!", "0123456789abcdefghijklmnopqrstuv"].concat();
    let mut file = pack(text.as_bytes(), &using(Method::ORDER0));
    file[0] ^= 1;
    assert_eq!(recovered(&file).unwrap().0, text.as_bytes());
}

/// Two lines, and their stream, which ends in a table of its blocks.
fn flushed_twice() -> (Vec<u8>, Vec<u8>) {
    (b"one\ntwo\n".into(), flushed([&b"one\n"[..], b"two\n"], &EncodeOptions::new()))
}

#[test]
fn a_drop_as_long_as_the_stream_before_does_not_lose_that_stream() {
    let ((first, first_file), (second, second_file)) = (flushed_twice(), stream(2, 4 * BLOCK, 0));
    let mut file = [&first_file[..], &second_file].concat();
    file.drain(1500..1500 + first_file.len());
    let (saved, _) = recovered(&file).unwrap();
    assert!(
        saved.starts_with(&[&first[..], &second[..BLOCK]].concat())
            && saved.ends_with(&second[2 * BLOCK..])
    );
}

#[test]
fn a_cut_in_frames_does_not_pass_for_a_short_trailer() {
    let mut data = random(1, 3000);
    data[500..503].copy_from_slice(b"E\xa1\x27");
    let file = pack(&data, &using(Method::ORDER0).block_size(BLOCK).protect(4));
    let end = memchr::memmem::find(&file, &[!b'E', !0xa1, !0x27]).unwrap() + 3;
    let mut damaged = file[..end].to_vec();
    damaged[21..30].fill(0);
    assert!(recovered(&damaged).unwrap().0.is_empty());
}

#[test]
fn a_checksum_that_an_insertion_pushed_out_of_the_last_frame_does_not_pass_for_a_trailer() {
    let ((one, mut first), (two, second)) = (stream(1, 2100, 4), stream(2, 50, 0));
    let len = first.len();
    first[len - 2..].copy_from_slice(b"E\x06");
    first[100] ^= 0xff;
    first[101] ^= 0xff;
    let (saved, _) = recovered(&[inserted(&first, len - 50, &[7; 26]), second].concat()).unwrap();
    assert!(saved == [&[0; BLOCK], &one[BLOCK..], &two].concat());
}

#[test]
fn frame_zero_is_read_whatever_is_inserted_into_its_header() {
    let (data, mut file) = stream(1, 2100, 4);
    // A second bad frame is more than the parity repairs.
    let last_data = file.len() - frame_len(&file) - 1;
    file[last_data] ^= 1;
    for (at, byte) in (4..10).flat_map(|at| (0..14).map(move |byte| (at, byte))) {
        for count in 1..=2 {
            let (saved, _) = recovered(&inserted(&file, at, &vec![byte; count])).unwrap();
            assert!(saved.starts_with(&data[..BLOCK]), "{count} of {byte} at {at}");
        }
    }
}

#[test]
fn frame_zero_is_read_though_an_insertion_parts_both_it_and_frame_one_from_the_rest() {
    let (data, file) = stream(1, 21, 4);
    let damaged = inserted(&inserted(&file, 68, &[0xee; 126]), 5, &[0xee; 5]);
    assert!(recovered(&damaged).unwrap().0 == data);
}

#[test]
fn the_previous_streams_trailer_in_a_bad_frame_does_not_end_the_next_stream() {
    let ((_, lost), (data, mut file)) = (stream(1, 2 * BLOCK, 0), stream(2, 5 * BLOCK, 4));
    let inverted: Vec<_> = lost[lost.len() - 40..].iter().map(|byte| !byte).collect();
    file[20..60].copy_from_slice(&inverted);
    file.truncate(file.len() - 1500);
    let (saved, _) = recovered(&file).unwrap();
    assert!(saved.get(BLOCK..3 * BLOCK) == Some(&data[BLOCK..3 * BLOCK]));
}

#[test]
fn a_long_insertion_after_an_index_whose_header_spans_two_frames_is_repaired() {
    for len in 1..110 {
        let name: String = random(1, len).iter().map(|byte| char::from(b'a' + byte % 26)).collect();
        let data = [&members::archive(&[(&name[..len.min(99)], 0)])[..], &[0; 1024]].concat();
        let file = pack(&data, &using(level(0)).index(true).protect(20));
        let Some(table) = memchr::memmem::find(&file, b"\xa1ri\x01") else { continue };
        let damaged = inserted(&file, table + 24, &[b'x'; 900]);
        assert!(repaired(&damaged).is_ok_and(|repaired| repaired == file), "{len}");
    }
}

#[test]
fn a_drop_from_one_first_block_to_the_next_does_not_pass_for_an_insertion() {
    let ((_, lost), (_, next)) = (stream(1, 100, 0), flushed_twice());
    assert_noticed(&[&lost[..9], &next[2..]].concat());
}

#[test]
fn a_checksum_before_the_first_good_frame_does_not_pass_for_a_trailer() {
    let (data, file) = stream(1, 3 * BLOCK, 4);
    let damaged = [b"\0\x99E\xb6\x56", &file[4 * frame_len(&file)..]].concat();
    let (saved, _) = recovered(&damaged).unwrap();
    assert!(saved.len() == data.len() && saved.ends_with(&data[2 * BLOCK..]));
}

/// A stream that is flushed after each of the `lines`, which gives it frames of 4 KiB if it has any.
fn flushed<'a>(lines: impl IntoIterator<Item = &'a [u8]>, options: &EncodeOptions) -> Vec<u8> {
    let mut encoder = Encoder::with_options(Vec::new(), options).unwrap();
    for line in lines {
        encoder.write_all(line).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

#[test]
fn a_plain_stream_between_a_bad_last_frame_and_a_lost_first_one_is_kept() {
    let [(one, mut first), (two, plain), (three, last)] =
        [(1, 2500, 20), (2, 14, 0), (3, 2500, 20)]
            .map(|(seed, len, percent)| stream(seed, len, percent));
    first.remove(first.len() - frame_len(&first) + 20);
    let damaged = [&first, &plain, &last[frame_len(&last) - 20..]].concat();
    assert!(unpack(&damaged).is_ok_and(|data| data == [one, two, three].concat()));
}

#[test]
fn the_end_of_a_plain_stream_does_not_pass_for_parity_that_has_other_damage_too() {
    let mut protected = flushed([&random(1, 3000)[..]], &using(Method::ORDER0).protect(4));
    let (_, lost) = stream(2, 68, 0);
    protected[5000] ^= 1;
    assert_noticed(&[&protected[..7000], &lost[40..], &[0; 1500]].concat());
}

#[test]
fn text_in_a_flushed_line_does_not_pass_for_a_short_trailer() {
    let first = [&random(1, 30)[..], b"EC", &random(2, 35)].concat();
    let file = flushed([&first[..], b"and more"], &EncodeOptions::new());
    assert_eq!(recovered(&inserted(&file, 30, b"???")).unwrap().0, [0; 75]);
}

#[test]
fn long_insertions_into_the_header_of_a_protected_index_and_after_it_are_repaired() {
    let file = flushed([&indexed("a").0[..]], &using(Method::ORDER0).protect(4).index(true));
    let table = memchr::memmem::find(&file, b"\xa1ri\x01").unwrap();
    for at in table - 16..table {
        let damaged = inserted(&inserted(&file, 3000, &[b'x'; 2000]), at, &[b'x'; 300]);
        assert!(repaired(&damaged).unwrap() == file, "{at}");
    }
}

#[test]
fn a_trailer_that_shows_through_parity_after_a_deletion_is_no_stream() {
    let data = [&random(1, 150)[..], &[0; 2 * BLOCK - 150]].concat();
    let file = pack(&data, &using(level(0)).block_size(BLOCK).protect(50));
    let plain = pack(&data, &using(level(0)).block_size(BLOCK));
    let trailer = &plain[block_ranges(&plain)[1].end..];
    let inverted: Vec<_> = trailer[..3].iter().map(|byte| !byte).collect();
    let cut = memchr::memmem::find(&file, &inverted).unwrap() + 8;
    let damaged = [&file[..cut], &[0x55; 300], &plain[block_ranges(&plain)[1].start..]].concat();
    assert!(recovered(&damaged).unwrap().0 == data);
}

#[test]
fn parity_is_read_after_a_zeroed_stream_that_passes_for_an_insertion() {
    let ((_, lost), (data, file)) = (stream(1, 0, 100), stream(2, 17, 4));
    let mut damaged = [&lost[..], &file].concat();
    damaged[9..lost.len() + 5].fill(0);
    damaged[lost.len() + 20] ^= 8;
    assert!(recovered(&damaged).unwrap().0 == data);
}

#[test]
fn an_insertion_that_turns_the_first_frames_magic_number_into_a_streams_is_repaired() {
    let (_, file) = stream(1, 3000, 50);
    assert!(repaired(&inserted(&file, 3, &[1])).unwrap() == file);
}
