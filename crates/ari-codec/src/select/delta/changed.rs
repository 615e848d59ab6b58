//! Selects the formats that are worth recompressing in a patch: those that the reference does not
//! have unchanged.

use std::ops::Range;

use crate::Fault;
use crate::select::detect::{Duplicate, Formats, JpegFile, Stream};

/// Recompressing a stream costs about as much as this many of its bytes.
const MAX_NOVELTY: usize = 16;

impl Formats {
    /// Whether it has any, however small.
    pub(super) fn has_any(&self) -> bool {
        !self.streams.is_empty() || !self.jpegs.is_empty()
    }

    /// The formats that have changed. `novelty` counts the new bytes in a range of `block`.
    pub(super) fn novel(
        &self,
        block: &[u8],
        novelty: impl Fn(Range<usize>) -> usize,
    ) -> Result<Self, Fault> {
        let has_changed = |stream: &&Stream| novelty(stream.extents.span()) > MAX_NOVELTY;
        let is_new = |duplicate: &&Duplicate| novelty(duplicate.range.clone()) > MAX_NOVELTY;
        // Recompressing JPEG saves less than a quarter.
        let is_replaced = |file: &&JpegFile| {
            let scans = scans(block, file.start);
            4 * novelty(scans.clone()) > 3 * scans.len()
        };
        Ok(Self {
            streams: cloned(self.streams.iter().filter(has_changed))?,
            duplicates: cloned(self.duplicates.iter().filter(is_new))?,
            jpegs: cloned(self.jpegs.iter().filter(is_replaced))?,
            steps: Vec::new(),
            takes_any: true,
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
