//! Which of a block's formats are worth opening, when an older version may have them as they are.

use std::ops::Range;

use crate::Fault;
use crate::select::detect::formats::{Duplicate, Formats, Photo, Stream};

/// Opening a stream costs about as much as this many of its bytes.
const MAX_NOVELTY: usize = 16;

impl Formats {
    /// Whether it has any, however small.
    pub(super) fn has_any(&self) -> bool {
        !self.streams.is_empty() || !self.photos.is_empty()
    }

    /// Those that have changed. `novelty` counts the bytes in a range of `block` that are new.
    pub(super) fn novel(
        &self,
        block: &[u8],
        novelty: impl Fn(Range<usize>) -> usize,
    ) -> Result<Self, Fault> {
        let has_changed = |stream: &&Stream| novelty(stream.extents.span()) > MAX_NOVELTY;
        let is_new = |duplicate: &&Duplicate| novelty(duplicate.range.clone()) > MAX_NOVELTY;
        // Recoding saves less than a quarter.
        let is_retaken = |photo: &&Photo| {
            let scans = scans(block, photo.start);
            4 * novelty(scans.clone()) > 3 * scans.len()
        };
        Ok(Self {
            streams: cloned(self.streams.iter().filter(has_changed))?,
            duplicates: cloned(self.duplicates.iter().filter(is_new))?,
            photos: cloned(self.photos.iter().filter(is_retaken))?,
            steps: Vec::new(),
            opens_any: true,
            ..*self
        })
    }
}

fn cloned<'a, T: Clone + 'a>(items: impl Iterator<Item = &'a T>) -> Result<Vec<T>, Fault> {
    let mut list = Vec::new();
    for item in items {
        list.try_reserve(1)?;
        list.push(item.clone());
    }
    Ok(list)
}

/// About where the first scan lies of the JPEG file at `start`.
fn scans(block: &[u8], start: usize) -> Range<usize> {
    const START_OF_SCAN: u8 = 0xda;
    let mut at = start + 2;
    while let Some(&[0xff, marker, high, low]) = block[at..].first_chunk() {
        at = block.len().min(at + 2 + usize::from(u16::from_be_bytes([high, low])));
        if marker == START_OF_SCAN {
            break;
        }
    }
    // In a scan, `ff` is followed by a zero or a restart marker.
    let is_end = |&mark: &usize| !matches!(block.get(at + mark + 1), Some(0 | 0xd0..=0xd7));
    at..memchr::memchr_iter(0xff, &block[at..]).find(is_end).map_or(block.len(), |len| at + len)
}
