//! The child of the step: for each raster, all there is to say besides its pixels.

use super::filters::FILTERS;
use super::layout::Layout;
use super::packing::Values;
use crate::{Fault, MAX_BLOCK_SIZE, varint};

/// It may be held for all rasters at once, so it borrows what is long.
#[derive(Clone, Copy)]
pub struct Note<'a> {
    pub layout: Layout,
    pub height: usize,
    /// Whether the code starts with a row that is not written, for the first filter to refer to.
    pub has_lead: bool,
    values: &'a [u8],
    /// Each row's filter, or its padding.
    pub frames: &'a [u8],
}

const PLAIN: usize = 0;
const RANKED: usize = 1;
const INDEXED: usize = 2;

/// The frames have to follow.
pub fn write_head(
    layout: Layout,
    height: usize,
    has_lead: bool,
    values: &Values,
    notes: &mut Vec<u8>,
) -> Result<(), Fault> {
    layout.write(notes)?;
    varint::try_write([height, has_lead.into()], notes)?;
    match values {
        Values::Plain => varint::try_write([PLAIN], notes),
        Values::Indexed(max) => varint::try_write([INDEXED, (*max).into()], notes),
        Values::Ranked(levels) => {
            varint::try_write([RANKED, levels.len() - 1], notes)?;
            let next = levels.iter().try_fold(0, |next, &level| {
                varint::try_write([usize::from(level) - next], notes)
                    .map(|()| usize::from(level) + 1)
            });
            next.map(drop)
        }
    }
}

fn read_values(layout: Layout, notes: &mut &[u8]) -> Result<Values, Fault> {
    let max = (1 << layout.depth()) - 1;
    match varint::try_read(notes, INDEXED)? {
        PLAIN => Ok(Values::Plain),
        RANKED => {
            let (mut levels, mut next) = (Vec::new(), 0);
            for _ in 0..=varint::try_read(notes, max)? {
                let level = next + varint::try_read(notes, max)?;
                levels.try_reserve(1)?;
                levels.push(level as u16);
                next = level + 1;
                if level > max {
                    return Err(Fault::Corrupt("sample value"));
                }
            }
            Ok(Values::Ranked(levels))
        }
        _ if layout.step() == 1 => Ok(Values::Indexed(varint::try_read(notes, max)? as u8)),
        _ => Err(Fault::Corrupt("sample mode")),
    }
}

impl<'a> Note<'a> {
    /// Moves `notes` past it.
    pub fn read(notes: &mut &'a [u8]) -> Result<Self, Fault> {
        let layout = Layout::read(notes)?;
        let height = varint::try_read(notes, MAX_BLOCK_SIZE / layout.stride())?;
        let has_lead = varint::try_read(notes, layout.is_filtered().into())? == 1;
        let values = *notes;
        read_values(layout, notes)?;
        let frames = notes
            .split_off(..height * layout.frame_len())
            .ok_or(Fault::Corrupt("truncated row headers"))?;
        let is_valid =
            height > 0 && !(layout.is_filtered() && frames.iter().any(|&filter| filter >= FILTERS));
        is_valid
            .then_some(Self { layout, height, has_lead, values, frames })
            .ok_or(Fault::Corrupt("row headers"))
    }

    pub fn values(mut self) -> Result<Values, Fault> {
        read_values(self.layout, &mut self.values)
    }

    /// The bytes that its raster takes.
    pub fn len(self) -> usize {
        self.height * self.layout.stride()
    }
}
