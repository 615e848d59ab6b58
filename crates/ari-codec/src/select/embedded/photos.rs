//! Recodes the JPEG files that a scan has found.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::formats::Photo;
use super::waste::Waste;
use crate::Fault;
use crate::base::monitor::Share;
use crate::payload::embedded::layout::{Piece, Source};
use crate::recompress::jpeg;

/// A byte of a scan takes this many times as long as one of a deflate stream, and more.
const WORK_PER_BYTE: u64 = 4;
/// The tables for a picture take as long as this many.
const MIN_WORK: usize = 1024;

/// The scans that have been recoded, by where they start.
#[derive(Default)]
pub struct Photos(BTreeMap<usize, Piece<Vec<u8>>>);

impl Photos {
    /// Recodes each of `found` that takes at most `memory`. A thumbnail comes after its picture in
    /// `found`, but lies before that picture's scans.
    pub fn recode(
        block: &[u8],
        found: &[Photo],
        memory: u64,
        stage: &mut Share,
    ) -> Result<Self, Fault> {
        let (mut photos, mut seen) = (Self::default(), HashMap::new());
        let mut waste = Waste::new(block.len());
        for (index, &Photo { start, memory: needed }) in found.iter().enumerate() {
            if needed > memory || photos.overlap(&(start..start + 1)) || !waste.allows(start) {
                continue;
            }
            // Its length is not known yet, but it is likely to end before the next but one starts.
            let end = found.get(index + 2).map_or(block.len(), |next| next.start);
            let guess = stage.peek((end - start) / 2);
            let Some(parts) = jpeg::take_apart(&block[start..])? else { continue };
            let range = start + parts.scans.start..start + parts.scans.end;
            let code =
                (!photos.overlap(&range)).then(|| jpeg::recode(&block[start..], parts, &guess));
            let Some(code) = code.transpose()?.flatten() else {
                waste.add(WORK_PER_BYTE * (range.end - start + MIN_WORK) as u64);
                continue;
            };
            stage.next(range.len());
            let first = *seen.entry(&block[range.clone()]).or_insert(range.start);
            let source = if first < range.start {
                Source::Duplicate(range.start - first)
            } else {
                Source::Jpeg(code)
            };
            photos.0.insert(range.start, Piece { range, source });
        }
        Ok(photos)
    }

    /// Whether any has bytes in `range`.
    pub fn overlap(&self, range: &Range<usize>) -> bool {
        self.0
            .range(..range.end)
            .next_back()
            .is_some_and(|(_, piece)| piece.range.end > range.start)
    }

    pub fn into_pieces(self) -> Vec<Piece<Vec<u8>>> {
        self.0.into_values().collect()
    }
}
