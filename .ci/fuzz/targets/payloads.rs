//! One codec in both directions, behind the checksums.
//!
//! An input is a tuning, a length in two bytes, and a payload that is to decode to that length. If
//! the length is zero, an original follows in place of the payload, and has to round-trip.

use ari_stream::internals;

const HEADER: usize = 3;

/// Makes the target for a codec. The closure turns an input's first byte into a tuning.
#[macro_export]
macro_rules! fuzz_codec {
    ($codec:literal, $tuning:expr) => {
        libfuzzer_sys::fuzz_target!(|input: &[u8]| $crate::payloads::run($codec, $tuning, input));
        $crate::mutate_payloads!([$codec], $tuning);
    };
}

/// Makes the mutator that gives a target true payloads of these codecs.
#[macro_export]
macro_rules! mutate_payloads {
    ($codecs:expr, $tuning:expr) => {
        libfuzzer_sys::fuzz_mutator!(|room: &mut [u8], len: usize, max_len: usize, seed: u32| {
            // The low bits of the seed decide whether to encode.
            let codec = $codecs[(seed >> 16) as usize % $codecs.len()];
            let len = $crate::payloads::sometimes_encode(codec, $tuning, room, len, seed);
            libfuzzer_sys::fuzzer_mutate(room, len, max_len)
        });
    };
}

pub fn run(codec: &str, tuning: fn(u8) -> u8, input: &[u8]) {
    let Some((&[choice, low, high], rest)) = input.split_first_chunk::<HEADER>() else { return };
    let tuning = tuning(choice);
    match u16::from_le_bytes([low, high]) {
        0 if rest.is_empty() => {}
        0 => {
            let Some(payload) = internals::encode(codec, tuning, rest) else { return };
            assert!(
                internals::decode(codec, tuning, &payload, rest.len()).as_deref() == Some(rest)
            );
        }
        len => drop(internals::decode(codec, tuning, rest, len.into())),
    }
}

/// Now and then puts its true payload in place of an original, since few made-up ones get past the
/// first check. The input is the first `len` bytes of `room`. Returns its new length.
pub fn sometimes_encode(
    codec: &str,
    tuning: fn(u8) -> u8,
    room: &mut [u8],
    len: usize,
    seed: u32,
) -> usize {
    let &[choice, 0, 0, ref original @ ..] = &room[..len] else { return len };
    let (0, Ok(original_len @ 1..)) = (seed % 4, u16::try_from(original.len())) else { return len };
    let Some(payload) = internals::encode(codec, tuning(choice), original) else { return len };
    let Some(place) = room.get_mut(HEADER..HEADER + payload.len()) else { return len };
    place.copy_from_slice(&payload);
    room[1..HEADER].copy_from_slice(&original_len.to_le_bytes());
    HEADER + payload.len()
}
