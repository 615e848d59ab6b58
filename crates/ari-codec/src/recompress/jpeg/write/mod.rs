//! Puts a JPEG file together from its outline and its coefficients.

mod bits;
mod stretch;

use std::cmp::Reverse;

use self::bits::BitWriter;
use self::stretch::StretchWriter;
use super::notes::USUAL_PADDING;
use super::outline::{Outline, Section};
use crate::base::monitor::par_map;
use crate::base::simd::dispatch;
use crate::model::jpeg::frame::Block;
use crate::{Fault, Monitor};

/// Writes what follows the header. Returns its length, if it fits `bytes`.
#[cfg(any(test, feature = "internals"))]
pub fn put_together(outline: &Outline, blocks: &[Block], bytes: &mut [u8]) -> Option<usize> {
    Writing { sections: &outline.sections, blocks, bytes }.run()
}

/// Fills `bytes` with what follows the header, exactly. The first scans, but not all, may have
/// known `lens`, and are then written side by side.
pub fn fill(
    outline: &Outline,
    blocks: &[Block],
    lens: &[usize],
    mut bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let (known, others) = outline.sections.split_at(lens.len());
    let mut tasks = Vec::new();
    for (sections, &len) in known.chunks(1).zip(lens) {
        let bytes = bytes.split_off_mut(..len).ok_or(Fault::Corrupt("JPEG scan length"))?;
        tasks.push(Writing { sections, blocks, bytes });
    }
    tasks.push(Writing { sections: others, blocks, bytes });
    tasks.sort_by_key(|task| Reverse(task.bytes.len()));
    let write = |task: Writing, _: &dyn Monitor| {
        let len = task.bytes.len();
        (task.run() == Some(len)).then_some(()).ok_or(Fault::Corrupt("JPEG scan"))
    };
    par_map(monitor, tasks, write).map(drop)
}

struct Writing<'a> {
    sections: &'a [Section<'a>],
    blocks: &'a [Block],
    bytes: &'a mut [u8],
}

impl Writing<'_> {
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
fn write_scan(section: &Section, blocks: &[Block], bits: &mut BitWriter) -> Option<()> {
    let (scan, units) = (&section.scan, section.scan.units());
    let mut stretches = StretchWriter::new(scan, blocks, section.notes.oddities());
    let mut joints = section.notes.joints(units).peekable();
    let (mut start, mut padding) = (0, USUAL_PADDING);
    while start < units {
        let (joint, due) = (joints.next_if(|joint| joint.start == start), scan.interval_end(start));
        stretches.write(bits, start..joint.as_ref().map_or(due, |joint| joint.stop))?;
        if let Some(joint) = joint {
            (start, padding) = (joint.resume, joint.padding);
            bits.pad(padding);
            bits.bytes(joint.bytes);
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
