//! The match finder of the finer search: the places of a text, sorted by a hash of eight bytes.

use std::ops::Range;

use crate::Fault;
use crate::base::copy::common_len;
use crate::base::memory::Table;

const HASHED: usize = 8;
/// In a longer text, only every second or third place is listed, or fewer.
const MAX_PLACES: usize = 1 << 24;
/// A candidate is judged by this many bytes, even past a mismatch.
const JUDGED: usize = 48;
/// Longer matches are not told apart.
const ENOUGH: usize = 256;

pub struct Finder<'a> {
    text: &'a [u8],
    /// Where each hash's places start in `places`. They are in order.
    starts: Table<u32>,
    places: Table<u32>,
    shift: u32,
    depth: usize,
}

impl<'a> Finder<'a> {
    /// Lists the places in `ranges`, which are in order. A search looks at `depth` on either side of
    /// where it expects one.
    pub fn new(text: &'a [u8], ranges: &[Range<usize>], depth: usize) -> Result<Self, Fault> {
        let len: usize = ranges.iter().map(Range::len).sum();
        let stride = len.div_ceil(MAX_PLACES).max(1);
        let bits = (len / stride / 4).max(2).ilog2();
        let (mut starts, shift) = (Table::<u32>::zeroed((1 << bits) + 1)?, 64 - bits);
        let counts = &mut starts[..];
        let listed = || {
            let places = ranges.iter().flat_map(|range| range.clone().step_by(stride));
            places.filter_map(|place| Some((place, bucket(text, place, shift)?)))
        };
        listed().for_each(|(_, bucket)| counts[bucket + 1] += 1);
        let total =
            counts.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
        let mut places = Table::zeroed(total as usize)?;
        let sorted = &mut places[..];
        listed().for_each(|(place, bucket)| {
            sorted[counts[bucket + 1] as usize] = place as u32;
            counts[bucket + 1] += 1;
        });
        Ok(Self { text, starts, places, shift, depth })
    }

    /// The most that it takes for `len` bytes.
    pub fn memory(len: usize) -> u64 {
        5 * len.min(MAX_PLACES) as u64 + (8 << 20)
    }

    /// The distance back to the best likeness of the bytes from `at` to `end`. It is likely to be near
    /// `expected`, and those for which `is_known` holds are of no interest.
    #[inline]
    pub fn search(
        &self,
        at: usize,
        end: usize,
        expected: usize,
        is_known: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let bucket = bucket(self.text, at, self.shift)?;
        let all = &self.places[self.starts[bucket] as usize..self.starts[bucket + 1] as usize];
        let earlier = &all[..all.partition_point(|&place| (place as usize) < at)];
        let middle = earlier.partition_point(|&place| (place as usize + expected) < at);
        let (from, to) =
            (middle.saturating_sub(self.depth), earlier.len().min(middle + self.depth));
        let nearest = &earlier[to.max(earlier.len().saturating_sub(self.depth.div_ceil(2)))..];
        let ahead = &self.text[at..end.min(at + ENOUGH)];
        let scored = earlier[from..to].iter().chain(nearest).filter_map(|&place| {
            let (distance, old) = (at - place as usize, &self.text[place as usize..]);
            let exact = common_len(ahead, &old[..ahead.len()]);
            if exact < HASHED.min(ahead.len()) || is_known(distance) {
                return None;
            }
            let equal = ahead.iter().zip(old).take(JUDGED).filter(|(new, old)| new == old).count();
            let far = (distance.abs_diff(expected).min(distance) | 1).ilog2() as usize;
            Some((2 * exact + 4 * equal + 32 - far, distance))
        });
        scored.max().map(|(_, distance)| distance)
    }
}

/// None inside a run of one byte, whose places would only crowd out the others.
#[inline(always)]
fn bucket(text: &[u8], place: usize, shift: u32) -> Option<usize> {
    let eight = u64::from_le_bytes(*text[place..].first_chunk::<HASHED>()?);
    let is_in_run = eight == eight.rotate_left(8) && place > 0 && text[place - 1] == eight as u8;
    (!is_in_run).then(|| (eight.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize)
}
