//! The parity of one group of frames, and erasure decoding with it.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::map::FrameMap;
use super::parity;
use crate::Flaw;
use crate::format::frame::{Geometry, Group};

/// The shards of good frames, by the frames' numbers.
pub type Shards = BTreeMap<u64, Vec<u8>>;

/// The bad frames of a group.
pub struct Erasures {
    /// From the first to the last.
    numbers: RangeInclusive<u64>,
    count: u64,
    parity: u64,
}

impl Erasures {
    pub fn flaw(&self, map: &FrameMap) -> Flaw {
        let Self { ref numbers, count: frames, parity } = *self;
        let range =
            map.position_of_frame(*numbers.start())..map.position_of_frame(numbers.end() + 1);
        match frames <= parity {
            true => Flaw::Mended { range, frames },
            false => Flaw::BeyondParity { range, frames, parity },
        }
    }
}

/// Adds the group's missing data shards if its parity suffices. None if no frame is bad.
pub fn repair(geometry: Geometry, group: &Group, shards: &mut Shards) -> Option<Erasures> {
    let data = group.data.clone().map(|index| geometry.number_of(index));
    let is_missing = |number: &u64| !shards.contains_key(number);
    let mut missing = data.clone().chain(group.parity.clone()).filter(is_missing);
    let first = missing.next()?;
    let numbers = first..=missing.next_back().unwrap_or(first);
    // Counting what is there keeps a forged file of nearly empty groups from taking long.
    let is_member = |&number: &u64| {
        let index = geometry.data_before(number);
        let is_data = group.data.contains(&index) && geometry.number_of(index) == number;
        is_data || group.parity.contains(&number)
    };
    let nearby = shards.range(geometry.number_of(group.data.start)..group.parity.end);
    let present = nearby.filter(|(number, _)| is_member(number)).count() as u64;
    let parity = group.parity.end - group.parity.start;
    let count = group.data.end - group.data.start + parity - present;
    if count <= parity {
        let shard = |number: u64| shards.get(&number).map(Vec::as_slice);
        let data_shards: Vec<_> = data.clone().map(shard).collect();
        let parity_shards: Vec<_> = group.parity.clone().map(shard).collect();
        let restored = parity::restore(&data_shards, &parity_shards, geometry.shard_len());
        let missing: Vec<_> = data.filter(is_missing).collect();
        shards.extend(missing.into_iter().zip(restored.unwrap_or_default()));
    }
    Some(Erasures { numbers, count, parity })
}

/// The parity frames from number `first` on, as they were written, if all data of the last group is
/// in `shards`.
pub fn last_frames(geometry: Geometry, total: u64, first: u64, shards: &Shards) -> Option<Vec<u8>> {
    let Group { data, parity } = geometry.group_of(total - 1, Some(total));
    let shard = |index| shards.get(&geometry.number_of(index)).map(Vec::as_slice);
    let data = data.map(shard).collect::<Option<Vec<_>>>()?;
    let mut frames = Vec::new();
    seal_parity(geometry, &data, parity.clone(), true, &mut frames);
    frames.drain(..geometry.position_of(first.saturating_sub(parity.start)) as usize);
    Some(frames)
}

/// Appends the parity frames `numbers` for a group's `data` shards.
pub fn seal_parity(
    geometry: Geometry,
    data: &[&[u8]],
    numbers: Range<u64>,
    is_last: bool,
    frames: &mut Vec<u8>,
) {
    let shards = parity::encode(data, geometry.shard_len(), (numbers.end - numbers.start) as usize);
    for ((number, shard), ending) in numbers.zip(shards).zip(2..) {
        geometry.seal(number, &shard, if is_last { ending } else { 0 }, frames);
    }
}
