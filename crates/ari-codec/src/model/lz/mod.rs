//! Lempel-Ziv coding: what has come before is replaced by its distance and length.
//!
//! The encoder searches for such a parse, as hard as it is asked to; the decoder only copies. `docs/lz.md` has the
//! whole story.

mod arrays;
mod cost;
mod effort;
mod emit;
mod finder;
mod histograms;
mod literals;
mod modelled;
mod optimal;
mod parser;
mod prices;
mod quick;
mod symbols;
#[cfg(test)]
mod tests;
mod token;

pub use self::effort::{EFFORTS, Effort};
use self::quick::{Greedy, Lazy};
use crate::{Fault, Monitor};

/// The tuning that is quickest to decode.
pub const ARRAYS: u8 = 0;
/// The tuning that is smallest.
pub const MODELLED: u8 = 1;

/// The effort for the modelled tuning, and so for programs at the default level.
pub static FOR_PROGRAMS: Effort = Effort::Optimal(effort::FOR_PROGRAMS);

/// For the model or the arrays, the counts and the path.
const WORKING_MEMORY: u64 = 16 << 20;

pub fn encoding_memory(effort: &Effort, len: usize) -> u64 {
    effort.memory(len) + decoding_memory(len)
}

/// With the copy of its region that a filter may need.
pub fn decoding_memory(len: usize) -> u64 {
    len as u64 + WORKING_MEMORY
}

/// Appends the code for `bytes` to `payload`. The quick parsers serve only arrays, and [`FOR_PROGRAMS`]
/// stands in for them under the other tuning.
pub fn encode(
    tuning: u8,
    effort: &Effort,
    bytes: &[u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    // What a plan leaves may be noise, and yet the block have gained.
    let drops_noise = !effort.wants_plan();
    match (tuning, effort) {
        (ARRAYS, Effort::Greedy) => {
            quick::encode(Greedy::new()?, drops_noise, bytes, &mut payload, monitor)?
        }
        (ARRAYS, &Effort::Lazy(settings)) => {
            quick::encode(
                Lazy::new(bytes.len(), settings)?,
                drops_noise,
                bytes,
                &mut payload,
                monitor,
            )?;
        }
        (ARRAYS, Effort::Optimal(search)) => {
            let mut encoder = arrays::Encoder::new(bytes, search.modes);
            parser::parse(bytes, search, monitor, &mut |parse| encoder.push(parse))?;
            encoder.finish(&mut payload)?;
        }
        _ => {
            let search =
                if let Effort::Optimal(search) = effort { search } else { &effort::FOR_PROGRAMS };
            let mut encoder = modelled::Encoder::new(bytes, payload)?;
            parser::parse(bytes, search, monitor, &mut |parse| encoder.push(parse))?;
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
