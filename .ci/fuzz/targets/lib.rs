//! What the fuzz targets share.

pub mod samples;

use ari_stream::internals;

/// Feeds a codec's decoder directly. The input is a tuning, a length and a payload; or, if the
/// length is zero, a change to make to the true payload for the rest.
pub fn decode(codec: &str, input: &[u8]) {
    let &[tuning, low, high, ref rest @ ..] = input else { return };
    match (u16::from_le_bytes([low, high]), rest) {
        (0, &[place, change, ref original @ ..]) if !original.is_empty() => {
            let Some(mut payload) = internals::encode(codec, tuning, original) else { return };
            let place = usize::from(place).pow(2) % payload.len();
            payload[place] ^= change;
            let decoded = internals::decode(codec, tuning, &payload, original.len());
            assert!(change != 0 || decoded.as_deref() == Some(original));
        }
        (len, payload) => drop(internals::decode(codec, tuning, payload, usize::from(len).max(1))),
    }
}
