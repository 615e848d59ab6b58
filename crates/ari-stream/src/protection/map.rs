//! Where the frames of one protected stream lie in the file, and where each of its bytes comes from.
//!
//! Both tables have one entry for an undamaged stream, and grow only with the damage.

use std::ops::Range;

use crate::format::frame::{Geometry, HEADER_LEN};

/// How well the start or the end of some frames is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// The outermost bytes are there.
    Exact,
    /// The outermost bytes are damaged, so the edge is computed from the frames' numbers.
    Computed,
    /// Bytes are missing there, as if the file had been cut.
    Cut,
    /// Nothing says where the edge is, so the damage may cover other streams too.
    Unknown,
}

/// Frames that follow one another with no bytes dropped or inserted between them.
#[derive(Clone, Copy)]
struct AlignedRun {
    number: u64,
    position: u64,
}

/// What a stretch of the stream was taken from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The shards of good or repaired data frames, from this one on.
    Frames { index: u64 },
    /// The bytes at this position, in a frame that parity could not repair.
    Salvaged { position: u64 },
}

/// A stretch of the stream, which reaches to the next one.
#[derive(Clone, Copy)]
pub struct Extent {
    pub offset: u64,
    pub origin: Origin,
}

#[derive(Clone)]
pub struct FrameMap {
    pub geometry: Geometry,
    /// The bytes of the file that the frames take.
    pub stored: Range<u64>,
    pub start: Edge,
    pub end: Edge,
    /// The number of data frames, once a good frame has stated it.
    pub total: Option<u64>,
    /// The length of the stream inside.
    pub len: u64,
    runs: Vec<AlignedRun>,
    extents: Vec<Extent>,
}

impl FrameMap {
    /// An empty map, in which frame `number` is expected at `position`.
    pub fn new(geometry: Geometry, number: u64, position: u64, start: Edge) -> Self {
        Self {
            geometry,
            stored: position..position,
            start,
            end: Edge::Unknown,
            total: None,
            len: 0,
            runs: vec![AlignedRun { number, position }],
            extents: Vec::new(),
        }
    }

    /// Records that the good frame `number` stands at `position`.
    pub fn add_frame(&mut self, number: u64, position: u64) {
        self.stored.end = position + self.geometry.position_of(1);
        if self.position_of_frame(number) != position {
            self.runs.push(AlignedRun { number, position });
        }
    }

    /// Takes the frames' positions from `other`, if that is a map of the same frames.
    pub fn adopt_positions(&mut self, other: Self) {
        if (&other.stored, other.total) == (&self.stored, self.total) {
            self.runs = other.runs;
        }
    }

    /// Records where the next `len` bytes of the stream come from.
    pub fn add_bytes(&mut self, origin: Origin, len: usize) {
        let shard_len = self.geometry.shard_len() as u64;
        let continues = self.extents.last().is_some_and(|last| match last.origin {
            Origin::Frames { index } => {
                origin == Origin::Frames { index: index + (self.len - last.offset) / shard_len }
            }
            Origin::Salvaged { .. } => false,
        });
        if !continues {
            self.extents.push(Extent { offset: self.len, origin });
        }
        self.len += len as u64;
    }

    /// Where a frame starts. For a missing one that is the nearest position between its neighbours.
    pub fn position_of_frame(&self, number: u64) -> u64 {
        if self.total.is_some_and(|total| number >= self.geometry.frame_count(total)) {
            return self.stored.end;
        }
        let later = self.runs.partition_point(|run| run.number <= number);
        let Some(run) = self.runs[..later].last() else { return self.stored.start };
        let limit = self.runs.get(later).map_or(self.stored.end, |next| next.position);
        limit.min(run.position + self.geometry.position_of(number - run.number))
    }

    /// The extent that holds `offset` of the stream, and the offset at which it ends.
    pub fn extent_at(&self, offset: u64) -> Option<(Extent, u64)> {
        let later = self.extents.partition_point(|extent| extent.offset <= offset);
        let end = self.extents.get(later).map_or(self.len, |next| next.offset);
        self.extents[..later].last().filter(|_| offset < end).map(|&extent| (extent, end))
    }

    /// Whether the byte at `offset` of the stream comes from a good or a repaired frame.
    pub fn is_verified(&self, offset: u64) -> bool {
        self.extent_at(offset).is_some_and(|(it, _)| matches!(it.origin, Origin::Frames { .. }))
    }

    /// Where in the file the byte at `offset` of the stream lies.
    pub fn position_of(&self, offset: u64) -> u64 {
        let Some((extent, _)) = self.extent_at(offset) else { return self.stored.end };
        let (within, shard_len) = (offset - extent.offset, self.geometry.shard_len() as u64);
        match extent.origin {
            Origin::Frames { index } => {
                let number = self.geometry.number_of(index + within / shard_len);
                let position = self.position_of_frame(number) + HEADER_LEN as u64;
                self.stored.end.min(position + within % shard_len)
            }
            Origin::Salvaged { position } => position + within,
        }
    }
}
