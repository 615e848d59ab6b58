//! The child of the step: a header for each raster, with all but its pixels.

use super::converter::SampleMap;
use super::filters::FILTERS;
use super::layout::RowLayout;
use crate::{Fault, MAX_BLOCK_SIZE, varint};

/// One raster's header. Those of all rasters may be held at once, so it borrows its long fields.
#[derive(Clone, Copy)]
pub struct RasterHeader<'a> {
    pub layout: RowLayout,
    pub height: usize,
    /// Whether the code starts with a row that is not written, for the first filter to refer to.
    pub has_row_above: bool,
    values: &'a [u8],
    /// Each row's filter, or its padding.
    pub framing_bytes: &'a [u8],
}

const PLAIN: usize = 0;
const RANKED: usize = 1;
const INDEXED: usize = 2;

/// Writes a header up to its framing bytes, which the caller appends.
pub fn write_header(
    layout: RowLayout,
    height: usize,
    has_row_above: bool,
    values: &SampleMap,
    headers: &mut Vec<u8>,
) -> Result<(), Fault> {
    layout.write(headers)?;
    varint::try_write([height, has_row_above.into()], headers)?;
    match values {
        SampleMap::Plain => varint::try_write([PLAIN], headers),
        SampleMap::Indexed(max) => varint::try_write([INDEXED, (*max).into()], headers),
        SampleMap::Ranked(levels) => {
            varint::try_write([RANKED, levels.len() - 1], headers)?;
            let next = levels.iter().try_fold(0, |next, &level| {
                varint::try_write([usize::from(level) - next], headers)
                    .map(|()| usize::from(level) + 1)
            });
            next.map(drop)
        }
    }
}

fn read_values(layout: RowLayout, headers: &mut &[u8]) -> Result<SampleMap, Fault> {
    let max = (1 << layout.depth()) - 1;
    match varint::try_read(headers, INDEXED)? {
        PLAIN => Ok(SampleMap::Plain),
        RANKED => {
            let (mut levels, mut next) = (Vec::new(), 0);
            for _ in 0..=varint::try_read(headers, max)? {
                let level = next + varint::try_read(headers, max)?;
                levels.try_reserve(1)?;
                levels.push(level as u16);
                next = level + 1;
                if level > max {
                    return Err(Fault::Corrupt("sample value"));
                }
            }
            Ok(SampleMap::Ranked(levels))
        }
        _ if layout.step() == 1 => Ok(SampleMap::Indexed(varint::try_read(headers, max)? as u8)),
        _ => Err(Fault::Corrupt("sample mode")),
    }
}

impl<'a> RasterHeader<'a> {
    /// Reads one, and advances `headers` past it.
    pub fn read(headers: &mut &'a [u8]) -> Result<Self, Fault> {
        let layout = RowLayout::read(headers)?;
        let height = varint::try_read(headers, MAX_BLOCK_SIZE / layout.stride())?;
        let has_row_above = varint::try_read(headers, layout.is_filtered().into())? == 1;
        let values = *headers;
        read_values(layout, headers)?;
        let framing_bytes = headers
            .split_off(..height * layout.framing_len())
            .ok_or(Fault::Corrupt("truncated row headers"))?;
        let is_valid = height > 0
            && !(layout.is_filtered() && framing_bytes.iter().any(|&filter| filter >= FILTERS));
        is_valid
            .then_some(Self { layout, height, has_row_above, values, framing_bytes })
            .ok_or(Fault::Corrupt("row headers"))
    }

    pub fn values(mut self) -> Result<SampleMap, Fault> {
        read_values(self.layout, &mut self.values)
    }

    /// The bytes that its raster takes.
    pub fn len(self) -> usize {
        self.height * self.layout.stride()
    }
}
