//! Protected streams: any bytes as frames, and true frames with damage that may pass their
//! checksums or move them.
#![no_main]

use std::io::Cursor;

use ari_stream::{DecodeOptions, EncodeOptions, Method, SeekableDecoder};

/// What each reader makes of `file`, where it vouches for that.
fn readings(file: &[u8]) -> [Option<Vec<u8>>; 4] {
    let options =
        DecodeOptions::new().memory_limit(200 << 20).output_limit(1 << 20).mend_bytes(true);
    let (mut copied, mut saved, mut repaired) = (Vec::new(), Vec::new(), Vec::new());
    let copy = SeekableDecoder::with_options(Cursor::new(file), &options)
        .and_then(|mut decoder| decoder.copy_range(0..u64::MAX, &mut copied));
    let recovery = ari_stream::recover(Cursor::new(file), &mut saved, &options);
    let repair = ari_stream::repair(Cursor::new(file), &mut repaired, &options);
    [
        ari_stream::decompress(file, &options).ok(),
        copy.ok().map(|_| copied),
        recovery.is_ok_and(|recovery| recovery.is_complete()).then_some(saved),
        repair.and_then(|_| ari_stream::decompress(&repaired, &options)).ok(),
    ]
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    readings(input);
    let &[percent, edits, ref rest @ ..] = input else { return };
    let Some((edits, data)) = rest.split_at_checked(4 * usize::from(edits % 8)) else { return };
    let options = EncodeOptions::new().method(Method::ORDER0).protect(1 + u32::from(percent) % 100);
    let mut file = ari_stream::compress(data, &options).unwrap();
    let (frame_len, len) = (1 << file[4], file.len());
    // A stream's identity is what its frames start with, up to their numbers.
    let common = file.iter().zip(&file[frame_len..]).take_while(|(one, next)| one == next).count();
    let (identity, mut has_other_stream) = (file[..common].to_vec(), false);
    for &[low, high, change, kind] in edits.as_chunks().0 {
        let place = usize::from(u16::from_le_bytes([low, high])) % file.len();
        match kind % 4 {
            0 | 1 => file[place] ^= change,
            2 => drop(file.splice(place..place, vec![kind; change.into()])),
            _ => drop(file.drain(place..(file.len() - 1).min(place + usize::from(change)))),
        }
        if kind % 4 == 1
            && let Some(frame) = file.chunks_exact_mut(frame_len).nth(place / frame_len)
        {
            ari_fuzz::checksums::reseal(frame);
            has_other_stream |= !frame.starts_with(&identity);
        }
    }
    // Parity that is moved by just the file's length stands where that of a second copy would. Parity
    // that is resealed under another identity is that of a second copy.
    let may_be_two = file.len() >= 2 * len || has_other_stream;
    let is_right = |read: Vec<u8>| read == data || (may_be_two && read == data.repeat(2));
    assert!(readings(&file).into_iter().flatten().all(is_right));
});
