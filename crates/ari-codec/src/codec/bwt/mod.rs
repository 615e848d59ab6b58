//! Block sorting: the Burrows-Wheeler transform, then a model of the runs that it makes.

mod parts;
mod phrases;
mod runs;
mod transform;

use self::runs::MODELS;
pub use self::runs::is_light;
use super::{Codec, Coding};
use crate::Fault;
use crate::monitor::{Monitor, Share, Unwatched};
use crate::plan::{self, Consumer, Prepared, Vocabulary, Wishes};
use crate::varint;

/// A shorter block is done too soon to gain from threads.
const MIN_PARTED: usize = 2 << 20;

/// The first tunings name a model. The next name models like them, with phrases before the sort and
/// the runs in parts.
pub const BWT: Codec = Codec {
    id: 4,
    name: "bwt",
    is_model: true,
    tunings: 0..=2 * MODELS - 1,
    encode,
    decode,
    // The modelled bytes and four for each in the suffix array, which the payload never coexists
    // with in the encoder.
    memory: |_, len| 5 * len as u64 + runs::MEMORY,
    decoding_memory: None,
};

/// `coding`, but in parts if it is block sorting and `len` bytes are worth it.
pub fn suited_to(len: usize, coding: Coding) -> Coding {
    let is_parted = coding.codec == BWT.id && coding.tuning < MODELS && len >= MIN_PARTED;
    if is_parted { Coding { tuning: coding.tuning + MODELS, ..coding } } else { coding }
}

/// What `bytes` come to under the light model. They are overwritten.
fn trial_size(bytes: &mut [u8]) -> Result<usize, Fault> {
    Ok(encode_modelled(runs::LIGHT, bytes, Vec::new(), &Unwatched)?.len())
}

pub const WISHES: Wishes = Wishes {
    min_repeat: 512,
    consumer: Consumer::Sorting,
    vocabulary: Vocabulary::First,
    planes: false,
    trial: trial_size,
};

fn encode(tuning: u8, original: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
    let Prepared { payload, mut modelled, .. } = plan::prepare(original, &WISHES)?;
    encode_modelled(tuning, &mut modelled, payload, monitor)
}

/// Appends the code for `bytes` to `payload`. They are overwritten.
pub fn encode_modelled(
    tuning: u8,
    bytes: &mut [u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    if bytes.is_empty() {
        return Ok(payload);
    }
    let bytes =
        if tuning < MODELS { bytes } else { phrases::shorten(bytes, &mut payload, monitor)? };
    let starts = transform::forward(bytes)?;
    payload.try_reserve(starts.len() * varint::MAX_LEN)?;
    starts.into_iter().for_each(|row| varint::write(row as u64, &mut payload));
    // Sorting has taken about half the time.
    let encode = if tuning < MODELS { runs::encode } else { parts::encode };
    encode(
        tuning,
        bytes,
        payload,
        &Share::new(monitor, bytes.len()..2 * bytes.len(), 2 * bytes.len()),
    )
}

fn decode(
    tuning: u8,
    payload: &[u8],
    original: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    plan::restore(payload, original, Vocabulary::First, |modelled| {
        decode_modelled(tuning, modelled.code, modelled.bytes, monitor)
    })
}

pub fn decode_modelled(
    tuning: u8,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    if bytes.is_empty() {
        return if code.is_empty() { Ok(()) } else { Err(Fault::Corrupt) };
    }
    if tuning < MODELS {
        return decode_sorted(tuning, code, bytes, monitor);
    }
    phrases::restore(code, bytes, |code, bytes| decode_sorted(tuning, code, bytes, monitor))
}

fn decode_sorted(
    tuning: u8,
    mut code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let starts =
        (0..transform::chains(bytes.len())).map(|_| varint::read_at_most(&mut code, bytes.len()));
    let starts = starts.collect::<Option<Vec<_>>>().ok_or(Fault::Corrupt)?;
    let len = bytes.len();
    let first = &Share::new(monitor, 0..2 * len, 3 * len);
    if tuning < MODELS {
        runs::decode(tuning, &mut [runs::Part { code, bytes }], first)?;
    } else {
        parts::decode(tuning, code, bytes, first)?;
    }
    transform::inverse(bytes, &starts, &Share::new(monitor, 2 * len..3 * len, 3 * len))
}
