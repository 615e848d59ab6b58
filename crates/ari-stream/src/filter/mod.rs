//! What the `bwt` and `cm` codecs do to a block before modelling it.
//!
//! Long repeats are replaced by references, noise is set aside, and the rest goes through a
//! reversible filter that suits its content. A [`Plan`] says which is where; it and the noise head
//! the payload.

mod columns;
mod content;
mod detect;
mod geometry;
mod plan;
mod repeats;
mod residuals;
mod x86;

pub use self::content::{Content, Filter, Samples, Treatment};
use self::plan::Step;
pub use self::plan::{Piece, Plan};
pub use self::residuals::{fold, unfold};
pub use self::x86::Mode;
use crate::codec::Fault;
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

/// `position` is where `plain` starts in the block.
fn apply(treatment: Treatment, position: usize, plain: &[u8], filtered: &mut [u8]) {
    match treatment.filter() {
        Filter::None => filtered.copy_from_slice(plain),
        Filter::Addresses(mode) => x86::apply(mode, position, plain, filtered),
        Filter::Columns(columns) => columns.apply(plain, filtered),
        Filter::Residuals(samples) => residuals::apply(samples, position, plain, filtered),
    }
}

fn undo(treatment: Treatment, position: usize, filtered: &[u8], plain: &mut [u8]) {
    match treatment.filter() {
        Filter::None => plain.copy_from_slice(filtered),
        Filter::Addresses(mode) => x86::undo(mode, position, filtered, plain),
        Filter::Columns(columns) => columns.undo(filtered, plain),
        Filter::Residuals(samples) => residuals::undo(samples, position, filtered, plain),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_filter_undoes_itself_on_any_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut changed = 0;
        for _ in 0..30_000 {
            let description = [rng.u8(..12), rng.u8(..20), rng.u8(..20)];
            let Some(treatment) = Treatment::read(&mut &description[..]) else { continue };
            let byte = |_| [0, 0xff, 0xe8, 0x0f, 0x85, 0x8d, 0x05, rng.u8(..)][rng.usize(..8)];
            let plain: Vec<u8> =
                (0..description[1] as usize * 7 + description[2] as usize).map(byte).collect();
            let (mut filtered, mut restored) = (vec![0; plain.len()], vec![0; plain.len()]);
            let position = rng.usize(..1 << 28);
            apply(treatment, position, &plain, &mut filtered);
            undo(treatment, position, &filtered, &mut restored);
            assert_eq!(restored, plain, "{treatment:?}");
            changed += usize::from(filtered != plain);
        }
        assert!(changed > 5000);
    }
}
