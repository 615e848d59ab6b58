//! What a block holds, and what is done to it before it is modelled.
//!
//! Long repeats are replaced by references, noise is set aside, and the rest goes through a
//! reversible filter that suits its content. A [`Plan`] says which is where; it and the noise head
//! the payload.

mod detect;
mod geometry;
mod layout;
mod repeats;

use self::layout::Step;
pub use self::layout::{Piece, Plan};
use crate::Fault;
use crate::filter::{apply, undo};
use crate::memory::Table;

/// What a codec wants done.
pub struct Wishes<'a> {
    /// Shorter repeats are left for the model.
    pub min_repeat: usize,
    /// Whether tables and samples are to be rearranged, for a model that does not know them.
    pub reshaped: bool,
    /// The coded size of some bytes, to try filters with.
    pub trial: &'a Trial<'a>,
}

pub type Trial<'a> = dyn Fn(&mut [u8]) -> Result<usize, Fault> + 'a;

pub struct Prepared {
    pub plan: Plan,
    /// The start of the payload.
    pub payload: Vec<u8>,
    /// The bytes left to model: the plan's pieces, filtered, end to end.
    pub modelled: Table<u8>,
}

pub fn prepare(original: &[u8], wishes: &Wishes) -> Result<Prepared, Fault> {
    let regions = detect::regions(original, wishes)?;
    let repeats = repeats::find(original, &regions, wishes.min_repeat)?;
    let plan = Plan::new(regions, repeats);
    if plan.noise_len() == original.len() {
        return Err(Fault::Incompressible);
    }
    let mut payload = plan.to_bytes()?;
    payload.try_reserve_exact(plan.noise_len())?;
    let mut modelled = Table::zeroed(plan.modelled_len())?;
    let mut unfilled = &mut modelled[..];
    for step in plan.steps() {
        match step {
            Step::Repeat(_) => {}
            Step::Noise(range) => payload.extend_from_slice(&original[range]),
            Step::Model(Piece { range, treatment }) => {
                let filtered = unfilled.split_off_mut(..range.len()).ok_or(Fault::Corrupt)?;
                apply(treatment, range.start, &original[range], filtered);
            }
        }
    }
    Ok(Prepared { plan, payload, modelled })
}

/// Fills `original` from `payload`. `model` fills in the modelled bytes from the codec's own part.
pub fn restore(
    mut payload: &[u8],
    original: &mut [u8],
    model: impl FnOnce(&Plan, &[u8], &mut [u8]) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let plan = Plan::from_bytes(&mut payload, original.len())?;
    let mut noise = payload.split_off(..plan.noise_len()).ok_or(Fault::Corrupt)?;
    if plan.changes_nothing() {
        return model(&plan, payload, original);
    }
    let mut modelled = Table::zeroed(plan.modelled_len())?;
    model(&plan, payload, &mut modelled)?;
    let mut unused = &modelled[..];
    for step in plan.steps() {
        match step {
            Step::Repeat(repeat) => repeat.copy(original),
            Step::Noise(range) => {
                let bytes = noise.split_off(..range.len()).ok_or(Fault::Corrupt)?;
                original[range].copy_from_slice(bytes);
            }
            Step::Model(Piece { range, treatment }) => {
                let filtered = unused.split_off(..range.len()).ok_or(Fault::Corrupt)?;
                undo(treatment, range.start, filtered, &mut original[range]);
            }
        }
    }
    Ok(())
}
