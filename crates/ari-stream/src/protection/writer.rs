//! Cuts a stream into frames, and adds the parity of each group.

use std::collections::TryReserveError;

use super::group::seal_parity;
use crate::format::frame::{END_MARK, GROUP, Geometry, MAX_FRAME_LEN, SIZE_LOGS};

/// A stream that ends within this many bytes gets the size of frame that makes it shortest.
const SHORT_STREAM: usize = 64 << 10;
/// The stream's id is the checksum of this much of it, which includes that of its first block.
const ID_LEN: usize = 1 << 10;

pub struct FrameWriter {
    geometry: Geometry,
    /// Whether the size and the id in `geometry` are final.
    is_settled: bool,
    /// The data that has no parity yet, inverted.
    held: Vec<u8>,
    /// The data frame that `held` starts with, and the first one that is not sealed.
    first: u64,
    sealed: u64,
    /// How much of that one has gone out in a flush.
    flushed: usize,
}

impl FrameWriter {
    pub fn new(percent: u8) -> Self {
        let geometry = Geometry { size_log: *SIZE_LOGS.end(), percent, id: 0 };
        Self { is_settled: false, ..Self::with_geometry(geometry) }
    }

    /// Makes the frames that a stream had before.
    pub fn with_geometry(geometry: Geometry) -> Self {
        Self { geometry, is_settled: true, held: Vec::new(), first: 0, sealed: 0, flushed: 0 }
    }

    /// The most that it holds for a stream of about `len` bytes.
    pub fn memory(&self, len: u64) -> u64 {
        self.geometry.memory().min(len.saturating_mul(2))
    }

    /// Takes more of the stream, and returns the frames that this completes.
    pub fn push(&mut self, bytes: &[u8]) -> Result<Vec<u8>, TryReserveError> {
        let mut frames = Vec::new();
        frames.try_reserve(bytes.len() + bytes.len() / 64)?;
        for part in bytes.chunks(SHORT_STREAM) {
            self.hold(part)?;
            if self.is_settled || self.held.len() > SHORT_STREAM {
                self.seal_full_frames(&mut frames)?;
            }
        }
        Ok(frames)
    }

    /// Returns all that has been taken and not returned. The last frame stays open.
    pub fn flush(&mut self) -> Result<Vec<u8>, TryReserveError> {
        let mut frames = Vec::new();
        self.seal_full_frames(&mut frames)?;
        let header = self.geometry.header(self.geometry.number_of(self.sealed));
        let so_far = [&header, self.unsealed()].concat();
        frames.extend(&so_far[self.flushed..]);
        self.flushed = so_far.len();
        Ok(frames)
    }

    /// Returns the last data frame and the last parity.
    pub fn finish(mut self) -> Result<Vec<u8>, TryReserveError> {
        if !self.is_settled {
            let file_len = |geometry: &Geometry| {
                let total = self.held.len() / geometry.shard_len() + 1;
                geometry.position_of(geometry.frame_count(total as u64))
            };
            let geometries = SIZE_LOGS.rev().map(|size_log| Geometry { size_log, ..self.geometry });
            self.geometry = geometries.min_by_key(file_len).unwrap_or(self.geometry);
        }
        let mut frames = Vec::new();
        self.seal_full_frames(&mut frames)?;
        let mut padding = vec![0; self.geometry.shard_len() - self.unsealed().len()];
        padding[0] = END_MARK;
        self.hold(&padding)?;
        self.seal_data(1, &mut frames);
        self.seal_parity(Some(self.sealed), &mut frames)?;
        Ok(frames)
    }

    /// Inverted, the stream's own headers cannot be mistaken for those of a plain one.
    fn hold(&mut self, bytes: &[u8]) -> Result<(), TryReserveError> {
        self.held.try_reserve(bytes.len())?;
        self.held.extend(bytes.iter().map(|byte| !byte));
        Ok(())
    }

    fn unsealed(&self) -> &[u8] {
        &self.held[(self.sealed - self.first) as usize * self.geometry.shard_len()..]
    }

    /// A full frame is never the last, since the end mark is still to come.
    fn seal_full_frames(&mut self, frames: &mut Vec<u8>) -> Result<(), TryReserveError> {
        if !std::mem::replace(&mut self.is_settled, true) {
            self.geometry.id = crc32fast::hash(&self.held[..self.held.len().min(ID_LEN)]);
        }
        while self.unsealed().len() >= self.geometry.shard_len() {
            frames.try_reserve(MAX_FRAME_LEN)?;
            self.seal_data(0, frames);
            if self.sealed == self.first + 2 * GROUP {
                self.seal_parity(None, frames)?;
            }
        }
        Ok(())
    }

    fn seal_data(&mut self, ending: u16, frames: &mut Vec<u8>) {
        let (geometry, start) = (self.geometry, frames.len());
        let shard = &self.unsealed()[..geometry.shard_len()];
        geometry.seal(geometry.number_of(self.sealed), shard, ending, frames);
        frames.drain(start..start + std::mem::take(&mut self.flushed));
        self.sealed += 1;
    }

    /// For the oldest group, which is the last if the `total` of data frames is known.
    fn seal_parity(
        &mut self,
        total: Option<u64>,
        frames: &mut Vec<u8>,
    ) -> Result<(), TryReserveError> {
        let (geometry, group) = (self.geometry, self.geometry.group_of(self.first, total));
        let len = (group.data.end - group.data.start) as usize * geometry.shard_len();
        let count = (group.parity.end - group.parity.start) as usize;
        frames.try_reserve(count * geometry.frame_len())?;
        let data: Vec<_> = self.held[..len].chunks(geometry.shard_len()).collect();
        seal_parity(geometry, &data, group.parity, total.is_some(), frames);
        self.held.drain(..len);
        self.first = group.data.end;
        Ok(())
    }
}
