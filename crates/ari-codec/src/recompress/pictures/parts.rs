//! The parameters and decoder of the step. Each *part* codes some rasters with a model of its own,
//! so that threads can share the parts.

use super::headers::RasterHeader;
use super::layout::MAX_WIDTH;
use super::rows;
use crate::base::monitor::par_map;
use crate::model::pixels::{Decoder, Model};
use crate::recompress::StepData;
use crate::{Fault, Monitor, varint};

/// These three bound a decoder's memory.
pub const MAX_PARTS: usize = 16;
pub const MAX_RASTERS: usize = 1 << 17;
pub const MAX_WINDOW: usize = 1 << 24;

#[derive(Clone, Copy)]
pub struct PicturePart<'a> {
    pub rasters: usize,
    /// See [`Model::new`].
    pub window: usize,
    pub code: &'a [u8],
}

/// A raster, and where its rows go.
struct RasterTask<'a> {
    header: RasterHeader<'a>,
    rows: &'a mut [u8],
}

impl<'a> PicturePart<'a> {
    pub fn write(self, parameters: &mut Vec<u8>) -> Result<(), Fault> {
        varint::try_write([self.rasters, self.window], parameters)?;
        varint::write_slice(self.code, parameters)
    }

    pub fn read_all(mut parameters: &'a [u8]) -> Result<Vec<Self>, Fault> {
        let mut parts = Vec::new();
        while !parameters.is_empty() && parts.len() < MAX_PARTS {
            parts.push(Self {
                rasters: varint::try_read(&mut parameters, MAX_RASTERS)?,
                window: varint::try_read(&mut parameters, MAX_WINDOW)?,
                code: varint::read_slice(&mut parameters)?,
            });
        }
        parameters.is_empty().then_some(parts).ok_or(Fault::Corrupt("trailing bytes"))
    }

    fn decode(self, tasks: Vec<RasterTask>, monitor: &dyn Monitor) -> Result<(), Fault> {
        let (mut model, mut decoder) = (Model::new(self.window)?, Decoder::new(self.code)?);
        let (mut done, whole) = (0, tasks.iter().map(|task| task.rows.len()).sum());
        for RasterTask { header, mut rows } in tasks {
            rows::code(&mut model, &mut decoder, header, &[], |row| {
                rows.split_off_mut(..row.len())
                    .ok_or(Fault::Corrupt("raster length"))?
                    .copy_from_slice(row);
                done += row.len();
                monitor.progress(done, whole)
            })?;
        }
        decoder.finish()
    }
}

/// The memory to code a part, in either direction.
pub fn working_memory(window: usize) -> u64 {
    let width = MAX_WIDTH.min(window / 3);
    Model::memory(window, width) + width as u64 * rows::MEMORY_PER_COLUMN
}

pub fn memory(parameters: &[u8], _: usize) -> u64 {
    let memory = |part: &PicturePart| {
        working_memory(part.window) + (part.rasters * size_of::<RasterTask>()) as u64
    };
    PicturePart::read_all(parameters).map_or(0, |parts| parts.iter().map(memory).sum())
}

pub fn decode(
    data: &StepData,
    pieces: &mut [&mut [u8]],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let [headers] = &data.children[..] else { return Err(Fault::Corrupt("number of children")) };
    let (mut headers, mut pieces) = (&headers[..], pieces.iter_mut());
    let (mut piece, mut work): (&mut [u8], _) = (&mut [], Vec::new());
    for part in PicturePart::read_all(&data.parameters)? {
        let mut tasks = Vec::new();
        tasks.try_reserve_exact(part.rasters)?;
        for _ in 0..part.rasters {
            if piece.is_empty() {
                piece = pieces.next().ok_or(Fault::Corrupt("raster length"))?;
            }
            let header = RasterHeader::read(&mut headers)?;
            tasks.push(RasterTask {
                header,
                rows: piece.split_off_mut(..header.len()).ok_or(Fault::Corrupt("raster length"))?,
            });
        }
        work.push((part, tasks));
    }
    if headers.len() + piece.len() + pieces.len() > 0 {
        return Err(Fault::Corrupt("trailing bytes"));
    }
    par_map(monitor, work, |(part, tasks), monitor| part.decode(tasks, monitor)).map(drop)
}
