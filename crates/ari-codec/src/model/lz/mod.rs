//! LZ77: repeated strings are replaced by matches, each a length and a distance.
//! `docs/how-it-works/lz77.md` is an introduction.
//!
//! `search` finds a parse, with as much effort as it is given. One of two back ends codes it:
//! `arrays`, as `symbols` under static histograms, or `modelled`, under an adaptive model.

mod arrays;
mod first_modelled;
mod modelled;
mod search;
mod symbols;
#[cfg(test)]
mod tests;
mod token;

pub use self::search::effort::{EFFORTS, Effort, FOR_DATA, FOR_PROGRAMS};
use self::search::fast::{Greedy, Lazy};
use self::search::{adaptive, fast, parser, sections};
use crate::{Fault, Monitor};

/// The tuning that is quickest to decode.
pub const ARRAYS: u8 = 0;
/// The tuning that the next has replaced.
pub const FIRST_MODELLED: u8 = 1;
/// The tuning that is smallest.
pub const MODELLED: u8 = 2;

/// The memory for the back end, the histograms and the parser's graph.
const WORKING_MEMORY: u64 = 16 << 20;

pub fn encoding_memory(effort: &Effort, len: usize) -> u64 {
    effort.memory(len) + decoding_memory(len)
}

/// Includes the copy of a region that a filter may need.
pub fn decoding_memory(len: usize) -> u64 {
    len as u64 + WORKING_MEMORY
}

/// Appends the code for `bytes` to `payload`, in the tuning that `effort` is for.
pub fn encode(
    effort: &Effort,
    bytes: &[u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    // What a plan leaves may be incompressible even though the block as a whole has shrunk.
    let drops_noise = !effort.wants_plan();
    match effort {
        Effort::Greedy => fast::encode(Greedy::new()?, drops_noise, bytes, &mut payload, monitor)?,
        &Effort::Lazy(settings) => {
            fast::encode(
                Lazy::new(bytes.len(), settings)?,
                drops_noise,
                bytes,
                &mut payload,
                monitor,
            )?;
        }
        Effort::Optimal(settings) => {
            let mut encoder = sections::Encoder::new(bytes, settings.modes);
            parser::parse(bytes, settings, monitor, &mut |parse| encoder.push(parse))?;
            encoder.finish(&mut payload)?;
        }
        Effort::Modelled(settings) => {
            return adaptive::encode(bytes, settings, payload, monitor);
        }
    }
    Ok(payload)
}

/// Fills `bytes` from all of `code`.
pub fn decode(
    tuning: u8,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    match tuning {
        ARRAYS => arrays::decode(code, bytes, monitor),
        FIRST_MODELLED => first_modelled::decode(code, bytes, monitor),
        _ => modelled::decode(code, bytes, monitor),
    }
}
