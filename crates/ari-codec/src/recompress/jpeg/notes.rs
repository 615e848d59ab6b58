//! What the coefficients do not tell about a scan's bytes. For most scans that is nothing.
//!
//! A scan is a series of *stretches*: units that are coded back to back, and padded to a whole
//! byte. As a rule a stretch is one restart interval, padded like the one before, and followed by
//! the restart marker that is due. A [`Joint`] describes any other, and so covers odd padding,
//! damage and a file that is cut short alike.

use std::iter::from_fn;

use crate::model::jpeg::frame::MAX_BLOCKS;
use crate::{Fault, varint};

/// The standard pads with ones.
pub const USUAL_PADDING: u8 = 0xff;

/// The end of a stretch that breaks the rule.
#[derive(Clone, Copy)]
pub struct Joint<'a> {
    /// The stretch's first unit, and the one after its last.
    pub start: usize,
    pub stop: usize,
    /// The next stretch's first unit.
    pub resume: usize,
    /// The low bits of this fill the last byte, here and from now on.
    pub padding: u8,
    /// What stands between the two stretches.
    pub bytes: &'a [u8],
}

/// A choice that an encoder made otherwise than most. In a scan with runs, the run that starts in
/// unit `place` is `count` blocks long. In any other, the block that is sent as number `place` ends
/// with `count` needless symbols for sixteen zeros.
#[derive(Clone, Copy)]
pub struct Oddity {
    pub place: u32,
    pub count: u16,
}

/// A scan's notes as they are stored, each counting from the one before.
#[derive(Clone, Copy)]
pub struct Notes<'a> {
    joints: &'a [u8],
    oddities: &'a [u8],
}

fn number(bytes: &mut &[u8]) -> Option<usize> {
    varint::read_at_most(bytes, MAX_BLOCKS)
}

impl<'a> Notes<'a> {
    /// Moves `bytes` past the notes of a scan.
    pub fn parse(bytes: &mut &'a [u8]) -> Option<Self> {
        Some(Self {
            joints: varint::read_slice(bytes).ok()?,
            oddities: varint::read_slice(bytes).ok()?,
        })
    }

    /// The joints of a scan of `units`, up to the first that is invalid.
    pub fn joints(mut self, units: usize) -> impl Iterator<Item = Joint<'a>> {
        let mut resume = 0;
        let next = move || {
            let start = resume + number(&mut self.joints)?;
            let stop = start + number(&mut self.joints)?;
            resume = stop + number(&mut self.joints)?;
            let padding = *self.joints.split_off_first()?;
            let bytes = varint::read_slice(&mut self.joints).ok()?;
            (resume <= units).then_some(Joint { start, stop, resume, padding, bytes })
        };
        from_fn(next).fuse()
    }

    /// The oddities, up to the first that is invalid.
    pub fn oddities(mut self) -> impl Iterator<Item = Oddity> {
        let mut place = 0u32;
        let next = move || {
            place = place.checked_add(number(&mut self.oddities)? as u32)?;
            let count = number(&mut self.oddities)?.try_into().ok()?;
            Some(Oddity { place, count })
        };
        from_fn(next).fuse()
    }

    /// The unit at which a scan of `units` breaks off, or `units`.
    pub fn end(self, units: usize) -> usize {
        self.joints(units).find(|joint| joint.resume == units).map_or(units, |joint| joint.stop)
    }
}

/// Takes down [`Notes`].
#[derive(Default)]
pub struct Notebook {
    joints: Vec<u8>,
    resume: usize,
    pub oddities: Vec<Oddity>,
}

impl Notebook {
    pub fn add_joint(&mut self, joint: Joint) -> Result<(), Fault> {
        for step in [joint.start - self.resume, joint.stop - joint.start, joint.resume - joint.stop]
        {
            varint::write(step as u64, &mut self.joints);
        }
        self.joints.push(joint.padding);
        self.resume = joint.resume;
        varint::write_slice(joint.bytes, &mut self.joints)
    }

    pub fn write(&self, to: &mut Vec<u8>) -> Result<(), Fault> {
        let (mut oddities, mut last) = (Vec::new(), 0);
        for &Oddity { place, count } in &self.oddities {
            varint::write((place - last).into(), &mut oddities);
            varint::write(count.into(), &mut oddities);
            last = place;
        }
        varint::write_slice(&self.joints, to)?;
        varint::write_slice(&oddities, to)
    }
}
