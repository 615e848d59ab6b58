//! The `embedded` decoder and the deflate corrections, behind the checksums; and the encoder that
//! takes foreign streams apart.
#![no_main]

use ari_stream::internals;

const GZIP_HEADER: usize = 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, low, high, change, skipped, ref file @ ..] = input else { return };
    let damage = |bytes: &mut Vec<u8>| {
        let place = usize::from(u16::from_le_bytes([low, high])) % bytes.len().max(1);
        bytes.get_mut(place).into_iter().for_each(|byte| *byte ^= change);
    };
    if choice % 4 == 3 {
        return ari_fuzz::payloads::run("embedded", |tuning| tuning, &input[1..]);
    }
    if choice % 4 == 0 && !file.is_empty() {
        // The encoder chooses the tuning, by what the file holds.
        let tuned = |tuning| Some((tuning, internals::encode("embedded", tuning, file)?));
        let Some((tuning, mut payload)) = (0..3).find_map(tuned) else { return };
        damage(&mut payload);
        let decoded = internals::decode("embedded", tuning, &payload, file.len());
        return assert!(change != 0 || decoded.as_deref() == Some(file));
    }
    // One member of a gzip file, whose parts are changed where no inner coding hides them.
    let starts = (0..file.len()).filter(|&at| file[at..].starts_with(b"\x1f\x8b\x08"));
    let start = starts.take(usize::from(skipped) + 1).last().map_or(0, |at| at + GZIP_HEADER);
    let same = internals::redeflate(file.get(start..).unwrap_or(file), |plain, corrections| {
        damage(if choice % 4 == 1 { corrections } else { plain });
    });
    assert!(same || change != 0);
});
