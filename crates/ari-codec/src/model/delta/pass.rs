//! The main loop, for both directions: it codes the segments in order.

use std::ops::{Range, RangeInclusive};

use super::bytes::ByteModel;
use super::displacements::Displacements;
use super::edit::EditModel;
use super::script::{DeltaSegment, Script, ScriptCounts, SegmentKind};
use super::state::PassState;
use crate::base::copy::copy_exact;
use crate::entropy::binary::BitCoder;
use crate::{Fault, Monitor};

/// Segments are coded in chunks of at most this length, which no field crosses. Even at worst, the
/// code of one fits the coder's spare capacity.
const CHUNK: usize = 16 << 10;

/// What the encoder chooses for the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeltaSettings {
    /// Sizes the tables.
    pub bits: u32,
    /// Before an insert, the model is primed on up to this many of the preceding bytes.
    pub warm_up: usize,
}

impl DeltaSettings {
    pub const BITS: RangeInclusive<u32> = 10..=20;

    /// The most that a script and a pass take.
    pub fn memory(self, counts: ScriptCounts) -> u64 {
        let script =
            size_of::<DeltaSegment>() as u64 * counts.segments as u64 + 8 * counts.origins as u64;
        script
            + ByteModel::memory(self.bits)
            + EditModel::MEMORY
            + Displacements::memory(counts.segments, self.bits)
    }
}

/// Turns `bytes` into the new bytes. At first they hold what the script copies from the reference,
/// and the segments that another codec has coded.
pub struct DeltaPass<'a, C> {
    pub script: &'a Script,
    pub settings: DeltaSettings,
    pub bytes: &'a mut [u8],
    /// The new bytes, or none for a decoder.
    pub known: &'a [u8],
    pub coder: &'a mut C,
    pub monitor: &'a dyn Monitor,
}

impl<C: BitCoder> DeltaPass<'_, C> {
    pub fn run(self) -> Result<(), Fault> {
        let Self { script, settings, bytes, known, coder, monitor } = self;
        let len = bytes.len();
        let is_own =
            |segment: &DeltaSegment| segment.kind.has_source() && segment.source < len as u64;
        if !script.segments.iter().any(|segment| segment.kind.is_modelled() || is_own(segment)) {
            return Ok(());
        }
        let mut state = PassState { coder, bytes, known, model: ByteModel::new(settings.bits)? };
        let mut edit_model =
            EditModel::new(Displacements::new(script, len, settings.bits)?, settings.bits)?;
        let (mut learned, mut next_report) = (0, 0);
        let mut pause = |state: &PassState<C>, at: usize| {
            if at >= next_report {
                monitor.progress(at, len)?;
                next_report = at + CHUNK;
            }
            state.coder.check()
        };
        for segment in &script.segments {
            let Range { start, end } = segment.range();
            let is_own = is_own(segment);
            let distance = match is_own {
                true => start
                    .checked_sub(segment.source as usize)
                    .filter(|&back| back > 0)
                    .ok_or(Fault::Corrupt("copy distance"))?,
                false => CHUNK,
            };
            let origin = script.origin(start as u64, 0);
            match segment.kind {
                SegmentKind::Copy if is_own => {
                    copy_exact(state.bytes, start, distance, end - start)?
                }
                SegmentKind::Copy | SegmentKind::Aside => {}
                SegmentKind::Edit => {
                    let floor = if is_own { 0 } else { len as u64 };
                    edit_model.begin(segment, script.origin(segment.source, floor), origin);
                    // A source that overlaps its segment is taken after its own changes.
                    for chunk in chunks(start..end, distance.min(CHUNK)) {
                        if is_own {
                            copy_exact(state.bytes, chunk.start, distance, chunk.len())?;
                        }
                        pause(&state, chunk.start)?;
                        edit_model.code(&mut state, chunk);
                    }
                }
                SegmentKind::Insert => {
                    for chunk in
                        chunks(start.saturating_sub(settings.warm_up).max(learned)..start, CHUNK)
                    {
                        pause(&state, chunk.start)?;
                        state.warm_up(chunk, segment.content, origin as usize);
                    }
                    for chunk in chunks(start..end, CHUNK) {
                        pause(&state, chunk.start)?;
                        state.insert(chunk, segment.content, origin as usize);
                    }
                    learned = end;
                }
            }
        }
        Ok(())
    }
}

fn chunks(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(len).map(move |start| start..range.end.min(start + len))
}
