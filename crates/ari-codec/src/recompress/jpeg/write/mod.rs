//! Puts a JPEG file together from its outline and its coefficients.

mod bits;
mod stretch;

use self::bits::BitWriter;
use self::stretch::StretchWriter;
use super::frame::Block;
use super::notes::USUAL_PADDING;
use super::outline::{Outline, Section};

/// Writes what follows the header. Returns its length, if it fits `bytes`.
pub fn put_together(outline: &Outline, blocks: &[Block], bytes: &mut [u8]) -> Option<usize> {
    let mut bits = BitWriter::new(bytes);
    for section in &outline.sections {
        bits.bytes(section.segments);
        write_scan(section, blocks, &mut bits)?;
    }
    bits.written()
}

fn write_scan(section: &Section, blocks: &[Block], bits: &mut BitWriter) -> Option<()> {
    let (scan, units) = (&section.scan, section.scan.units());
    let mut stretches = StretchWriter::new(scan, blocks, section.notes.oddities());
    let mut joints = section.notes.joints(units).peekable();
    let (mut start, mut padding) = (0, USUAL_PADDING);
    while start < units {
        if let Some(joint) = joints.next_if(|joint| joint.start == start) {
            stretches.write(bits, start..joint.stop)?;
            (start, padding) = (joint.resume, joint.padding);
            bits.pad(padding);
            bits.bytes(joint.bytes);
        } else {
            let due = scan.interval_end(start);
            stretches.write(bits, start..due)?;
            start = due;
            bits.pad(padding);
            if due < units {
                bits.bytes(&scan.restart_marker(due));
            }
        }
    }
    Some(())
}
