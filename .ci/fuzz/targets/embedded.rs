//! The `embedded` codec in both directions, and the deflate corrections where no inner coding hides
//! them.
#![no_main]

use ari_stream::internals;

const GZIP_HEADER: usize = 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice @ 128..=255, low, high, change, skipped, ref file @ ..] = input else {
        return ari_fuzz::payloads::run("embedded", |_| 0, input);
    };
    // One member of a gzip file is recompressed, and a byte of the result changed.
    let starts = (0..file.len()).filter(|&at| file[at..].starts_with(b"\x1f\x8b\x08"));
    let start = starts.take(usize::from(skipped) + 1).last().map_or(0, |at| at + GZIP_HEADER);
    let same = internals::redeflate(file.get(start..).unwrap_or(file), |plain, corrections| {
        let bytes = if choice % 2 == 0 { corrections } else { plain };
        let place = usize::from(u16::from_le_bytes([low, high])) % bytes.len().max(1);
        bytes.get_mut(place).into_iter().for_each(|byte| *byte ^= change);
    });
    assert!(same || change != 0);
});

ari_fuzz::mutate_payloads!(["embedded"], |_| 0);
