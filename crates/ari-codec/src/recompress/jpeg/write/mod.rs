//! Reconstructs the scans of a JPEG file from its structure and its coefficients.

mod bits;
mod ecs;

use std::cmp::Reverse;

use self::bits::BitWriter;
use self::ecs::EcsWriter;
use super::deviations::USUAL_PADDING;
use super::structure::{ScanRecord, Structure};
use crate::base::monitor::par_map;
use crate::base::simd::dispatch;
use crate::model::jpeg::frame::Block;
use crate::{Fault, Monitor};

/// Writes what follows the header. Returns its length, if it fits `bytes`.
#[cfg(any(test, feature = "internals"))]
pub fn write_scans(structure: &Structure, blocks: &[Block], bytes: &mut [u8]) -> Option<usize> {
    ScanWriter { sections: &structure.sections, blocks, bytes }.run()
}

/// Fills `bytes` with what follows the header, exactly. The first scans, but not all, may have
/// known `lens`, and are then written side by side.
pub fn fill(
    structure: &Structure,
    blocks: &[Block],
    lens: &[usize],
    mut bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let (known, others) = structure.sections.split_at(lens.len());
    let mut tasks = Vec::new();
    for (sections, &len) in known.chunks(1).zip(lens) {
        let bytes = bytes.split_off_mut(..len).ok_or(Fault::Corrupt("JPEG scan length"))?;
        tasks.push(ScanWriter { sections, blocks, bytes });
    }
    tasks.push(ScanWriter { sections: others, blocks, bytes });
    tasks.sort_by_key(|task| Reverse(task.bytes.len()));
    let write = |task: ScanWriter, _: &dyn Monitor| {
        let len = task.bytes.len();
        (task.run() == Some(len)).then_some(()).ok_or(Fault::Corrupt("JPEG scan"))
    };
    par_map(monitor, tasks, write).map(drop)
}

struct ScanWriter<'a> {
    sections: &'a [ScanRecord<'a>],
    blocks: &'a [Block],
    bytes: &'a mut [u8],
}

impl ScanWriter<'_> {
    /// It is multiversioned for auto-vectorization and the bit-manipulation instructions.
    fn run(self) -> Option<usize> {
        dispatch!(|_| {
            let mut bits = BitWriter::new(self.bytes);
            for section in self.sections {
                bits.bytes(section.segments);
                write_scan(section, self.blocks, &mut bits)?;
            }
            bits.written()
        })
    }
}

#[inline(always)]
fn write_scan(section: &ScanRecord, blocks: &[Block], bits: &mut BitWriter) -> Option<()> {
    let (scan, units) = (&section.scan, section.scan.units());
    let mut ecs = EcsWriter::new(scan, blocks, section.deviations.overrides());
    let mut breaks = section.deviations.breaks(units).peekable();
    let (mut start, mut padding) = (0, USUAL_PADDING);
    while start < units {
        let (ecs_break, due) =
            (breaks.next_if(|ecs_break| ecs_break.start == start), scan.interval_end(start));
        ecs.write(bits, start..ecs_break.as_ref().map_or(due, |ecs_break| ecs_break.stop))?;
        if let Some(ecs_break) = ecs_break {
            (start, padding) = (ecs_break.resume, ecs_break.padding);
            bits.pad(padding);
            bits.bytes(ecs_break.bytes);
        } else {
            start = due;
            bits.pad(padding);
            if due < units {
                bits.bytes(&scan.restart_marker(due));
            }
        }
    }
    Some(())
}
