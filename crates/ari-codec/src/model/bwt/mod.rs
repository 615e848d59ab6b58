//! Block sorting: the Burrows-Wheeler transform, then a model of the runs that it makes.

mod parts;
mod phrases;
mod runs;
mod transform;

pub use self::runs::{LIGHT, MODELS, is_light};
use crate::base::monitor::Share;
use crate::{Fault, Monitor, varint};

/// The first [`MODELS`] tunings name a model. The next name models like them, with phrases before
/// the sort and the runs in parts.
pub const TUNINGS: u8 = 2 * MODELS;

/// The bytes and four for each in the suffix array, which the code never coexists with in the
/// encoder.
pub fn memory(len: usize) -> u64 {
    5 * len as u64 + runs::MEMORY
}

/// Appends the code for `bytes` to `payload`. They are overwritten.
pub fn encode(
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
    varint::try_write(starts, &mut payload)?;
    // Sorting has taken about half the time.
    let mut stages = Share::start(monitor, 2 * bytes.len());
    stages.next(bytes.len());
    let encode = if tuning < MODELS { runs::encode } else { parts::encode };
    encode(tuning, bytes, payload, &stages.next(bytes.len()))
}

/// Fills `bytes` from all of `code`.
pub fn decode(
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
    let mut stages = Share::start(monitor, 3 * len);
    let first = &stages.next(2 * len);
    if tuning < MODELS {
        runs::decode(tuning, &mut [runs::Part { code, bytes }], first)?;
    } else {
        parts::decode(tuning, code, bytes, first)?;
    }
    transform::inverse(bytes, &starts, &stages.next(len))
}
