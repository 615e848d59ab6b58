//! Recodes the JPEG files that a scan has found.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::formats::Photo;
use crate::Fault;
use crate::base::monitor::Share;
use crate::payload::embedded::layout::{Piece, Source};
use crate::recompress::jpeg::{self, Recoded};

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
        for (index, &Photo { start, memory: needed }) in found.iter().enumerate() {
            if needed > memory || photos.overlap(&(start..start + 1)) {
                continue;
            }
            // Its length is not known yet, but it is likely to end before the next but one starts.
            let end = found.get(index + 2).map_or(block.len(), |next| next.start);
            let guess = stage.peek((end - start) / 2);
            let Some(Recoded { range, code }) = jpeg::recode(&block[start..], &guess)? else {
                continue;
            };
            let range = start + range.start..start + range.end;
            if photos.overlap(&range) {
                continue;
            }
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
