//! Recodes the JPEG files that a scan has found.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::base::monitor::{SubProgress, par_map_with};
use crate::payload::embedded::layout::{Piece, Source};
use crate::recompress::jpeg;
use crate::select::detect::formats::Photo;
use crate::select::detect::work_budget::Waste;
use crate::{Fault, Monitor};

/// A byte of a scan takes this many times as long as one of a deflate stream, and more.
const WORK_PER_BYTE: u64 = 4;
/// The tables for a picture take as long as this many.
const MIN_WORK: usize = 1024;
/// A second band costs about 0.2%. It goes to a photo of this length, if that is one part in this
/// many of the block; otherwise the threads have other photos to work on.
const MIN_BANDED: usize = 256 << 10;
const BANDED_SHARE: usize = 3;
/// One of this length that nearly fills the block gets four.
const MIN_QUARTERED: usize = 4 << 20;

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
        stage: &mut SubProgress,
    ) -> Result<Self, Fault> {
        let (mut photos, mut seen) = (Self::default(), HashMap::new());
        let mut waste = Waste::new(block.len());
        let early = recode_ahead(block, found, memory, stage)?;
        for (&Photo { start, memory: needed }, early) in found.iter().zip(early) {
            if needed > memory || photos.overlap(&(start..start + 1)) || !waste.allows(start) {
                continue;
            }
            let late = || attempt(block, start, |range| !photos.overlap(range), &stage.peek(0));
            let Some(Attempt { range, code }) = early.map_or_else(late, |early| Ok(Some(early)))?
            else {
                continue;
            };
            let Some(code) = code.filter(|_| !photos.overlap(&range)) else {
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

/// Where the scans of a file lie, and their code if they have one.
struct Attempt {
    range: Range<usize>,
    code: Option<Vec<u8>>,
}

/// Takes apart the file at `start`, and recodes its scans if they are `wanted`.
fn attempt(
    block: &[u8],
    start: usize,
    wanted: impl FnOnce(&Range<usize>) -> bool,
    monitor: &dyn Monitor,
) -> Result<Option<Attempt>, Fault> {
    let Some(parts) = jpeg::parse(&block[start..])? else { return Ok(None) };
    let range = start + parts.scans.start..start + parts.scans.end;
    let bands = match range.len() {
        len if len < MIN_BANDED || len < block.len() / BANDED_SHARE => 1,
        len if len >= MIN_QUARTERED.max(block.len() / 4 * 3) => 4,
        _ => 2,
    };
    let code = wanted(&range).then(|| jpeg::encode(&block[start..], parts, bands, monitor));
    Ok(Some(Attempt { code: code.transpose()?.flatten(), range }))
}

/// Makes the attempts side by side, longest first, before it is known which will be used. True files
/// do not overlap, so it stops when they add up to more than the block. Which were made by then
/// changes only the time, since the others can be made later.
fn recode_ahead(
    block: &[u8],
    found: &[Photo],
    memory: u64,
    stage: &mut SubProgress,
) -> Result<Vec<Option<Attempt>>, Fault> {
    // A file is likely to end before the next but one starts, as the next may be its thumbnail.
    let guess = |index: usize| {
        found.get(index + 2).map_or(block.len(), |next| next.start) - found[index].start
    };
    let mut order: Vec<usize> = (0..found.len()).filter(|&at| found[at].memory <= memory).collect();
    order.sort_by_key(|&index| Reverse(guess(index)));
    let each = order.iter().map(|&at| found[at].memory + 2 * guess(at) as u64).max().unwrap_or(0);
    let spent = AtomicUsize::new(0);
    let ahead = |&index: &usize, monitor: &dyn Monitor| {
        if spent.load(Ordering::Relaxed) > block.len() {
            return Ok(None);
        }
        let charge = |range: &Range<usize>| {
            spent.fetch_add(range.len().max(MIN_WORK), Ordering::Relaxed);
            true
        };
        attempt(block, found[index].start, charge, monitor)
    };
    let likely = order.iter().map(|&index| guess(index)).sum::<usize>().min(block.len());
    let made = par_map_with(&stage.peek(likely), each, &order, ahead, None)?;
    let mut attempts: Vec<_> = found.iter().map(|_| None).collect();
    for (index, attempt) in order.into_iter().zip(made) {
        attempts[index] = attempt;
    }
    Ok(attempts)
}
