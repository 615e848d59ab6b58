//! What a block holds, and what is done to it before it is modelled.
//!
//! Long repeats are replaced by references, noise is set aside, floats are coded in planes, and
//! the rest goes through a reversible filter that suits its content. A [`Plan`] says which is
//! where; it, the noise and the planes head the payload.

mod classify;
mod detect;
mod geometry;
mod layout;
mod numbers;
mod repeats;
mod trial;

use self::layout::Step;
pub use self::layout::{Piece, Plan};
use self::trial::Trial;
use crate::filter::floats::{PlaneReader, PlaneWriter};
pub use crate::filter::{Route, Vocabulary};
use crate::filter::{apply, undo};
use crate::finding::{NOISE, OTHER};
use crate::memory::Table;
use crate::{Fault, Finding, varint};

/// What a codec wants done.
#[derive(Clone, Copy)]
pub struct Wishes {
    /// Shorter repeats are left for the model.
    pub min_repeat: usize,
    pub consumer: Consumer,
    pub vocabulary: Vocabulary,
    /// Whether floats may go in planes.
    pub planes: bool,
    /// The coded size of some bytes, to try filters with.
    pub trial: Trial,
}

/// The sort of model that the bytes go to, which decides when tables and samples are rearranged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Consumer {
    Sorting,
    /// It does well on small tables that resemble each other, as those in programs do.
    Copying,
    /// It knows tables and samples itself.
    Mixing,
}

pub struct Prepared {
    pub plan: Plan,
    /// The start of the payload.
    pub payload: Vec<u8>,
    /// The bytes left to model: the plan's pieces, filtered, end to end.
    pub modelled: Table<u8>,
    /// Those of the pieces that go by [`Route::Programs`].
    pub programs: Table<u8>,
    /// What is in the payload so far.
    pub findings: Vec<Finding>,
}

pub fn prepare(original: &[u8], wishes: &Wishes) -> Result<Prepared, Fault> {
    let regions = detect::regions(original, wishes)?;
    let repeats = repeats::find(original, &regions, wishes)?;
    let plan = Plan::new(regions, repeats);
    if plan.stored_len() == original.len() {
        return Err(Fault::Incompressible);
    }
    let mut payload = plan.to_bytes()?;
    // Beside plain data, the plan and its repeats are not worth a mention.
    let mut repeats = Finding {
        kind: if plan.vocabulary() > Vocabulary::First { "long repeats" } else { OTHER },
        len: 0,
        coded_len: payload.len(),
    };
    let mut noise = Finding { kind: NOISE, len: 0, coded_len: 0 };
    let mut floats = Finding { kind: "floats", len: 0, coded_len: 0 };
    payload.try_reserve_exact(plan.stored_len())?;
    let mut modelled = Table::zeroed(plan.modelled_len(Route::General))?;
    let mut programs = Table::zeroed(plan.modelled_len(Route::Programs))?;
    let (mut unfilled, mut planes) =
        ([&mut modelled[..], &mut programs[..]], PlaneWriter::default());
    for step in plan.steps() {
        match step {
            Step::Repeat(repeat) => repeats.len += repeat.len as usize,
            Step::Noise(range) => {
                noise.len += range.len();
                payload.extend_from_slice(&original[range]);
            }
            Step::Floats(range, layout) => {
                let (whole, bytes) = (layout.whole(range.start, range.len()), &original[range]);
                payload.extend(bytes[..whole.start].iter().chain(&bytes[whole.end..]));
                planes.push(layout.width, &bytes[whole])?;
                floats.len += bytes.len();
            }
            Step::Model(Piece { range, treatment }) => {
                let filtered = unfilled[treatment.route as usize].split_off_mut(..range.len());
                apply(treatment, range.start, &original[range], filtered.ok_or(Fault::Corrupt)?);
            }
        }
    }
    if plan.has_floats() {
        let mut code = planes.finish()?;
        payload.try_reserve_exact(varint::MAX_LEN)?;
        varint::write(code.len() as u64, &mut payload);
        // Moving the code along within its buffer is cheaper than touching as much new memory.
        code.try_reserve_exact(payload.len())?;
        code.splice(..0, payload);
        payload = code;
    }
    (noise.coded_len, floats.coded_len) =
        (noise.len, payload.len() - repeats.coded_len - noise.len);
    Ok(Prepared { plan, payload, modelled, programs, findings: vec![repeats, noise, floats] })
}

/// What a codec has to fill in, as [`Prepared`] had it.
pub struct Modelled<'a> {
    pub plan: &'a Plan,
    /// The codec's own part of the payload.
    pub code: &'a [u8],
    pub bytes: &'a mut [u8],
    pub programs: &'a mut [u8],
}

/// Fills `original` from `payload`.
pub fn restore(
    mut payload: &[u8],
    original: &mut [u8],
    vocabulary: Vocabulary,
    model: impl FnOnce(Modelled) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let plan = Plan::from_bytes(&mut payload, original.len(), vocabulary)?;
    let mut stored = payload.split_off(..plan.stored_len()).ok_or(Fault::Corrupt)?;
    let len =
        if plan.has_floats() { varint::read_at_most(&mut payload, usize::MAX) } else { Some(0) };
    let mut planes =
        PlaneReader::new(len.and_then(|len| payload.split_off(..len)).ok_or(Fault::Corrupt)?);
    // Most bytes are decoded into the end of the block. No step overtakes those still to move.
    let mut unmoved = original.len() - plan.modelled_len(Route::General);
    let mut programs = Table::zeroed(plan.modelled_len(Route::Programs))?;
    model(Modelled {
        plan: &plan,
        code: payload,
        bytes: &mut original[unmoved..],
        programs: &mut programs,
    })?;
    let mut programs = &programs[..];
    for step in plan.steps() {
        match step {
            Step::Repeat(repeat) => repeat.copy(original),
            Step::Noise(range) => fill_from(&mut stored, &mut original[range])?,
            Step::Floats(range, layout) => {
                let (whole, bytes) = (layout.whole(range.start, range.len()), &mut original[range]);
                fill_from(&mut stored, &mut bytes[..whole.start])?;
                fill_from(&mut stored, &mut bytes[whole.end..])?;
                planes.pull(layout.width, &mut bytes[whole])?;
            }
            Step::Model(Piece { range, treatment }) => {
                if treatment.route == Route::Programs {
                    fill_from(&mut programs, &mut original[range.clone()])?;
                } else {
                    if unmoved > range.start {
                        original.copy_within(unmoved..unmoved + range.len(), range.start);
                    }
                    unmoved += range.len();
                }
                undo(treatment, range.start, &mut original[range])?;
            }
        }
    }
    planes.finish()
}

fn fill_from(source: &mut &[u8], bytes: &mut [u8]) -> Result<(), Fault> {
    bytes.copy_from_slice(source.split_off(..bytes.len()).ok_or(Fault::Corrupt)?);
    Ok(())
}
