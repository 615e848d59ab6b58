//! The parameters of the step. Each *part* codes some rasters with a model of its own, so parts can
//! be worked on side by side.

use super::layout::MAX_WIDTH;
use super::notes::Note;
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
pub struct Part<'a> {
    pub rasters: usize,
    /// See [`Model::new`].
    pub window: usize,
    pub code: &'a [u8],
}

/// A raster, and where its rows go.
struct Job<'a> {
    note: Note<'a>,
    rows: &'a mut [u8],
}

impl<'a> Part<'a> {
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

    fn decode(self, jobs: Vec<Job>, monitor: &dyn Monitor) -> Result<(), Fault> {
        let (mut model, mut decoder) = (Model::new(self.window)?, Decoder::new(self.code)?);
        let (mut done, whole) = (0, jobs.iter().map(|job| job.rows.len()).sum());
        for Job { note, mut rows } in jobs {
            rows::code(&mut model, &mut decoder, note, &[], |row| {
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

/// What coding a part takes, in either direction.
pub fn working_memory(window: usize) -> u64 {
    let width = MAX_WIDTH.min(window / 3);
    Model::memory(window, width) + width as u64 * rows::MEMORY_PER_COLUMN
}

pub fn memory(parameters: &[u8], _: usize) -> u64 {
    let memory =
        |part: &Part| working_memory(part.window) + (part.rasters * size_of::<Job>()) as u64;
    Part::read_all(parameters).map_or(0, |parts| parts.iter().map(memory).sum())
}

pub fn decode(
    data: &StepData,
    pieces: &mut [&mut [u8]],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let [notes] = &data.children[..] else { return Err(Fault::Corrupt("number of children")) };
    let (mut notes, mut pieces) = (&notes[..], pieces.iter_mut());
    let (mut piece, mut work): (&mut [u8], _) = (&mut [], Vec::new());
    for part in Part::read_all(&data.parameters)? {
        let mut jobs = Vec::new();
        jobs.try_reserve_exact(part.rasters)?;
        for _ in 0..part.rasters {
            if piece.is_empty() {
                piece = pieces.next().ok_or(Fault::Corrupt("raster length"))?;
            }
            let note = Note::read(&mut notes)?;
            jobs.push(Job {
                note,
                rows: piece.split_off_mut(..note.len()).ok_or(Fault::Corrupt("raster length"))?,
            });
        }
        work.push((part, jobs));
    }
    if notes.len() + piece.len() + pieces.len() > 0 {
        return Err(Fault::Corrupt("trailing bytes"));
    }
    par_map(monitor, work, |(part, jobs), monitor| part.decode(jobs, monitor)).map(drop)
}
