//! Block sorting: the Burrows-Wheeler transform, then a model of the runs that it makes.

mod parts;
mod phrases;
mod runs;
mod transform;

use self::phrases::Phrases;
pub use self::runs::{LIGHT, MODELS, is_light};
use crate::base::monitor::SubProgress;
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
    let starts = transform::forward(bytes, monitor)?;
    varint::try_write(starts, &mut payload)?;
    // Sorting has taken about half the time.
    let mut stages = SubProgress::start(monitor, 2 * bytes.len());
    stages.next(bytes.len());
    let encode = if tuning < MODELS { runs::encode } else { parts::encode };
    encode(tuning, bytes, payload, &stages.next(bytes.len()))
}

/// A code, taken apart.
#[derive(Default)]
pub struct Header<'a> {
    /// If the codes of phrases were sorted in place of the bytes.
    phrases: Option<Phrases>,
    starts: Vec<usize>,
    parts: Vec<parts::Entry<'a>>,
}

impl<'a> Header<'a> {
    /// Checks the `code` for `len` bytes against the limits.
    pub fn read(tuning: u8, mut code: &'a [u8], len: usize) -> Result<Self, Fault> {
        if len == 0 {
            return code.is_empty().then(Self::default).ok_or(Fault::Corrupt("code for no bytes"));
        }
        let is_parted = tuning >= MODELS;
        let phrases = if is_parted { Phrases::read(&mut code, len)? } else { None };
        let len = phrases.as_ref().map_or(len, |phrases| phrases.codes);
        let starts = (0..transform::chains(len)).map(|_| varint::try_read(&mut code, len));
        let starts = starts.collect::<Result<_, _>>()?;
        let parts =
            if is_parted { parts::read(code, len)? } else { vec![parts::Entry { len, code }] };
        Ok(Self { phrases, starts, parts })
    }
}

/// Fills `bytes` from all of `code`.
pub fn decode(
    tuning: u8,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let Header { phrases, starts, parts } = Header::read(tuning, code, bytes.len())?;
    let unsort = |sorted: &mut [u8]| {
        let len = sorted.len();
        let mut stages = SubProgress::start(monitor, 3 * len);
        parts::decode(tuning, &parts, sorted, &stages.next(2 * len))?;
        transform::inverse(sorted, &starts, &stages.next(len))
    };
    match phrases {
        _ if bytes.is_empty() => Ok(()),
        Some(phrases) => phrases.restore(bytes, monitor, unsort),
        None => unsort(bytes),
    }
}
