//! Block sorting: the Burrows-Wheeler transform (BWT), then move-to-front (MTF) ranks and run
//! lengths under an entropy coder. `docs/how-it-works/bwt.md` is an introduction.
//!
//! `phrases` first shortens the text, `transform` sorts it, `partition` splits the result for
//! threads, and `runs` codes each partition.

mod partition;
mod phrases;
mod runs;
mod transform;

use self::phrases::Phrases;
pub use self::runs::{LIGHT, MODELS};
use crate::base::monitor::SubProgress;
use crate::{Fault, Monitor, varint};

/// The first [`MODELS`] tunings each name a run model. The next add phrase substitution before the
/// BWT, and partitions after it.
pub const TUNINGS: u8 = 2 * MODELS;

/// One byte for the text and four for the suffix array, which the encoder frees before it writes
/// the code.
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
        if tuning < MODELS { bytes } else { phrases::substitute(bytes, &mut payload, monitor)? };
    let starts = transform::forward(bytes, monitor)?;
    varint::try_write(starts, &mut payload)?;
    // Sorting has taken about half the time.
    let mut stages = SubProgress::start(monitor, 2 * bytes.len());
    stages.next(bytes.len());
    let encode = if tuning < MODELS { runs::encode } else { partition::encode };
    encode(tuning, bytes, payload, &stages.next(bytes.len()))
}

/// The parsed framing of a BWT code.
#[derive(Default)]
pub struct Header<'a> {
    /// The dictionary, if phrase codes were transformed in place of the text.
    phrases: Option<Phrases>,
    starts: Vec<usize>,
    parts: Vec<partition::Entry<'a>>,
}

impl<'a> Header<'a> {
    /// Checks the `code` for `len` bytes against the limits.
    pub fn read(tuning: u8, mut code: &'a [u8], len: usize) -> Result<Self, Fault> {
        if len == 0 {
            return code.is_empty().then(Self::default).ok_or(Fault::Corrupt("code for no bytes"));
        }
        let is_partitioned = tuning >= MODELS;
        let phrases = if is_partitioned { Phrases::read(&mut code, len)? } else { None };
        let len = phrases.as_ref().map_or(len, |phrases| phrases.codes);
        let starts = (0..transform::chains(len)).map(|_| varint::try_read(&mut code, len));
        let starts = starts.collect::<Result<_, _>>()?;
        let parts = if is_partitioned {
            partition::read(code, len)?
        } else {
            vec![partition::Entry { len, code }]
        };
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
    let invert = |sorted: &mut [u8]| {
        let len = sorted.len();
        let mut stages = SubProgress::start(monitor, 3 * len);
        partition::decode(tuning, &parts, sorted, &stages.next(2 * len))?;
        transform::inverse(sorted, &starts, &stages.next(len))
    };
    match phrases {
        _ if bytes.is_empty() => Ok(()),
        Some(phrases) => phrases.restore(bytes, monitor, invert),
        None => invert(bytes),
    }
}
