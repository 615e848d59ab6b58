//! Recordings shrink wherever they lie, and what only looks like one costs nothing.

use super::*;

/// A resonance that noise keeps ringing, at about an eighth of full scale. It is made of integers
/// alone, so it is the same everywhere.
pub fn ringing(seed: u64, width: usize, samples: usize) -> Vec<u8> {
    let (mut last, mut before) = (0i64, 0i64);
    let sample = |draw: u32| {
        (last, before) =
            ((last * 498 - before * 253) / 256 + i64::from(draw % 65_536) - 32_768, last);
        (last + if width == 1 { 1 << 23 } else { 0 }).to_le_bytes()[3 - width..3].to_vec()
    };
    today::draws(seed).take(samples).flat_map(sample).collect()
}

pub fn wav(channels: u8, bits: u8, samples: &[u8]) -> Vec<u8> {
    let format = [1, 0, channels, 0, 0x40, 0x1f, 0, 0, 0, 0, 0, 0, 0, 0, bits, 0];
    let len = (samples.len() as u32).to_le_bytes();
    [&b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0"[..], &format, b"data", &len, samples].concat()
}

pub fn aiff(channels: u8, bits: u8, samples: &[u8]) -> Vec<u8> {
    let format = [0, channels, 0, 0, 0, 0, 0, bits, 0x40, 0x0b, 0xfa, 0, 0, 0, 0, 0, 0, 0];
    let swapped = samples.chunks(usize::from(bits / 8)).flat_map(|sample| sample.iter().rev());
    let len = (samples.len() as u32 + 8).to_be_bytes();
    let header = [&b"FORM\0\0\0\0AIFFCOMM\0\0\0\x12"[..], &format, b"SSND", &len, &[0; 8]];
    header.concat().into_iter().chain(swapped.copied()).collect()
}

#[test]
fn a_long_recording_gains_in_every_block_and_batch() {
    let file = wav(1, 24, &ringing(1, 3, 130_000));
    let (whole, small_blocks) = (size(&file), EncodeOptions::new().block_size(128 << 10));
    assert!(whole < size_with(&file, &EncodeOptions::new().embedded(false)) / 10 * 9);
    assert!(size_with(&file, &small_blocks) < whole + whole / 100);
    // Each batch of a stream starts with the last one's window again.
    let zipped = pack(&gzip(&file, 6), &small_blocks);
    assert!(unpack(&zipped).unwrap() == gzip(&file, 6));
    let plainly = size_with(&gzip(&file, 6), &EncodeOptions::new().embedded(false));
    assert!(size(&gzip(&file, 6)) < whole + whole / 20 && zipped.len() <= plainly);
}

#[test]
fn a_recording_in_a_stream_is_followed_into_the_next_block() {
    let file = gzip(&wav(1, 24, &ringing(1, 3, 150_000)), 6);
    let packed = pack(&file, &EncodeOptions::new().block_size(256 << 10));
    assert!(unpack(&packed).unwrap() == file);
    assert!(block_ranges(&packed)[1].len() < (file.len() - (256 << 10)) / 100 * 97);
}

#[test]
fn synthetic_sound_and_lying_headers_are_no_larger_than_under_the_usual_model() {
    let steps: Vec<u8> = random(1, 30_000).iter().flat_map(|&it| [it % 8 * 31; 2]).collect();
    let files = [
        wav(2, 16, &[0; 100_000]),
        wav(1, 16, &ringing(1, 2, 5000).repeat(6)),
        wav(1, 16, &steps),
        wav(2, 16, &text()),
        wav(1, 24, &ringing(1, 2, 30_000)),
    ];
    for (number, file) in files.iter().enumerate() {
        let plainly = size_with(file, &EncodeOptions::new().embedded(false));
        assert!(size(file) <= plainly, "{number}: {} against {plainly}", size(file));
    }
}
