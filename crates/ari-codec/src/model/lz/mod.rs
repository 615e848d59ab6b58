//! LZ77: repeated strings are replaced by matches, each a length and a distance. `docs/lz.md` is an
//! introduction.
//!
//! `search` finds a parse, with as much effort as it is given. `token` and `symbols` say how a
//! parse becomes symbols, which one of two back ends codes: `arrays` with static histograms, or
//! `modelled` with an adaptive model.

mod arrays;
mod modelled;
mod search;
mod symbols;
#[cfg(test)]
mod tests;
mod token;

pub use self::search::effort::{EFFORTS, Effort};
use self::search::fast::{Greedy, Lazy};
use self::search::{effort, fast, parser, sections};
use crate::{Fault, Monitor};

/// The tuning that is quickest to decode.
pub const ARRAYS: u8 = 0;
/// The tuning that is smallest.
pub const MODELLED: u8 = 1;

/// The effort for the modelled tuning, and so for programs at the default level.
pub static FOR_PROGRAMS: Effort = Effort::Optimal(effort::FOR_PROGRAMS);

/// The memory for the back end, the histograms and the parser's graph.
const WORKING_MEMORY: u64 = 16 << 20;

pub fn encoding_memory(effort: &Effort, len: usize) -> u64 {
    effort.memory(len) + decoding_memory(len)
}

/// Includes the copy of a region that a filter may need.
pub fn decoding_memory(len: usize) -> u64 {
    len as u64 + WORKING_MEMORY
}

/// Appends the code for `bytes` to `payload`. The greedy and lazy parsers write only arrays, so the
/// other tuning uses [`FOR_PROGRAMS`] in their place.
pub fn encode(
    tuning: u8,
    effort: &Effort,
    bytes: &[u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    // What a plan leaves may be incompressible even though the block as a whole has shrunk.
    let drops_noise = !effort.wants_plan();
    match (tuning, effort) {
        (ARRAYS, Effort::Greedy) => {
            fast::encode(Greedy::new()?, drops_noise, bytes, &mut payload, monitor)?
        }
        (ARRAYS, &Effort::Lazy(settings)) => {
            fast::encode(
                Lazy::new(bytes.len(), settings)?,
                drops_noise,
                bytes,
                &mut payload,
                monitor,
            )?;
        }
        (ARRAYS, Effort::Optimal(settings)) => {
            let mut encoder = sections::Encoder::new(bytes, settings.modes);
            parser::parse(bytes, settings, monitor, &mut |parse| encoder.push(parse))?;
            encoder.finish(&mut payload)?;
        }
        _ => {
            let settings = if let Effort::Optimal(settings) = effort {
                settings
            } else {
                &effort::FOR_PROGRAMS
            };
            let mut encoder = modelled::Encoder::new(bytes, payload)?;
            parser::parse(bytes, settings, monitor, &mut |parse| encoder.push(parse))?;
            payload = encoder.finish()?;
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
    if tuning == ARRAYS {
        arrays::decode(code, bytes, monitor)
    } else {
        modelled::decode(code, bytes, monitor)
    }
}
