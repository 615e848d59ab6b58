//! The frames that a protected stream is cut into, and which of them hold data and which parity.
//!
//! ```text
//! data 0 | data 1 | parity 0 | data 2 | parity 1 | data 3 and the rest | parity of 2, 3 and the rest
//! ```
//!
//! A group's parity waits until the next group is full. So the last group is never a small one
//! with little parity, though the writer does not know the length in advance.

use std::ops::{Range, RangeInclusive};

use super::MAGIC;

pub const VERSION: u8 = 0x10;
pub const FRAME_MAGIC: [u8; 4] = [MAGIC[0], MAGIC[1], MAGIC[2], VERSION];
/// How frame 0's shard starts, since frames invert what they hold.
pub const FRAMED_STREAM_HEADER: [u8; 4] = [!MAGIC[0], !MAGIC[1], !MAGIC[2], !super::VERSION];
pub const HEADER_LEN: usize = 16;
/// Where in a header the id stands, which the number follows.
pub const ID_START: usize = 6;
const ID_END: usize = 10;
/// The ending and the checksum.
pub const FOOTER_LEN: usize = 2 + 4;

/// A frame has 2 to the power of one of these bytes. The largest is a disk's sector.
pub const SIZE_LOGS: RangeInclusive<u8> = 6..=12;
pub const MAX_FRAME_LEN: usize = 1 << *SIZE_LOGS.end();
pub const PERCENTS: RangeInclusive<u8> = 1..=100;
/// The data frames in each group but the last, which has up to twice as many.
pub const GROUP: u64 = 8192;
/// With fewer data frames than this, the count of parity frames is rounded up.
const SMALL_GROUP: u64 = 200;
/// Follows the stream in its last data frame. The rest of that is zeros.
pub const END_MARK: u8 = 0x80;

/// What all frames of one protected stream have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub size_log: u8,
    pub percent: u8,
    /// Tells these frames from those of another file.
    pub id: u32,
}

/// Data frames, by their count among data frames, and the numbers of the frames that protect them.
pub struct Group {
    pub data: Range<u64>,
    pub parity: Range<u64>,
}

impl Geometry {
    /// Reads the header that `bytes` start with, and the frame's number. It may yet be damaged.
    pub fn parse(bytes: &[u8]) -> Option<(Self, u64)> {
        let (&[size_log, percent], rest) = bytes.strip_prefix(&FRAME_MAGIC)?.split_first_chunk()?;
        let (&id, rest) = rest.split_first_chunk()?;
        let number = rest.get(..6)?.iter().rfold(0, |high, &low| high << 8 | u64::from(low));
        (SIZE_LOGS.contains(&size_log) && PERCENTS.contains(&percent))
            .then_some((Self { size_log, percent, id: u32::from_le_bytes(id) }, number))
    }

    /// Whether this may be `other` from a damaged header: with one wrong byte, some zeroed, or all
    /// shifted by an insertion after the magic number.
    pub fn resembles(self, other: Self) -> bool {
        let [found, wanted] = [self, other].map(|geometry| geometry.header(0));
        let mut wrong = found.into_iter().zip(wanted).filter(|(one, other)| one != other);
        let is_shifted =
            |by| wanted[FRAME_MAGIC.len()..].starts_with(&found[FRAME_MAGIC.len() + by..ID_END]);
        wrong.clone().count() <= 1 || wrong.all(|(found, _)| found == 0) || (1..=2).any(is_shifted)
    }

    pub fn frame_len(self) -> usize {
        1 << self.size_log
    }

    /// The length of a frame's share of the data or the parity.
    pub fn shard_len(self) -> usize {
        self.frame_len() - HEADER_LEN - FOOTER_LEN
    }

    /// Where a frame starts, counted from the first.
    pub fn position_of(self, number: u64) -> u64 {
        number << self.size_log
    }

    pub fn header(self, number: u64) -> [u8; HEADER_LEN] {
        let mut header = [0; HEADER_LEN];
        header[..4].copy_from_slice(&FRAME_MAGIC);
        header[4..ID_START].copy_from_slice(&[self.size_log, self.percent]);
        header[ID_START..ID_END].copy_from_slice(&self.id.to_le_bytes());
        header[ID_END..].copy_from_slice(&number.to_le_bytes()[..6]);
        header
    }

    /// Appends a frame. `ending` counts the frames from the last one of data on, from 1.
    pub fn seal(self, number: u64, shard: &[u8], ending: u16, output: &mut Vec<u8>) {
        let start = output.len();
        output.extend(self.header(number));
        output.extend(shard);
        output.extend(ending.to_le_bytes());
        output.extend(crc32fast::hash(&output[start..]).to_le_bytes());
    }

    /// What `frame` says of the stream's end, if it is the undamaged frame with this number.
    pub fn check(self, number: u64, frame: &[u8]) -> Option<Ending> {
        let (covered, checksum) = frame.split_last_chunk()?;
        let is_good = frame.len() == self.frame_len()
            && frame.starts_with(&self.header(number))
            && crc32fast::hash(covered).to_le_bytes() == *checksum;
        let ending = u16::from_le_bytes(*covered.last_chunk().filter(|_| is_good)?);
        let Some(parity_so_far) = ending.checked_sub(1) else { return Some(Ending::Later) };
        let last = number.checked_sub(parity_so_far.into())?;
        let total = self.data_before(last) + 1;
        (self.number_of(total - 1) == last && number < self.frame_count(total))
            .then_some(Ending::After(total))
    }

    /// Whether the frame with this number and ending is parity of the last group.
    pub fn is_past_data(self, number: u64, ending: Ending) -> bool {
        matches!(ending, Ending::After(total) if number > self.number_of(total - 1))
    }

    /// The ending of the last frame of a stream with `total` data frames, as it is stored.
    pub fn last_ending(self, total: u64) -> [u8; 2] {
        ((self.frame_count(total) - self.number_of(total - 1)) as u16).to_le_bytes()
    }

    /// As much of its shard as `frame` has.
    pub fn shard(self, frame: &[u8]) -> &[u8] {
        frame.get(HEADER_LEN..frame.len().min(HEADER_LEN + self.shard_len())).unwrap_or(&[])
    }

    pub fn parity_count(self, data_count: u64) -> u64 {
        let hundredths = data_count * u64::from(self.percent);
        if data_count < SMALL_GROUP { hundredths.div_ceil(100) } else { hundredths / 100 }
    }

    /// The number of the frame that is data frame `index`.
    pub fn number_of(self, index: u64) -> u64 {
        index + self.parity_count(GROUP) * (index / GROUP).saturating_sub(1)
    }

    /// How many data frames come before frame `number`, if the stream goes on that far.
    pub fn data_before(self, number: u64) -> u64 {
        let Some(beyond) = number.checked_sub(2 * GROUP) else { return number };
        let parity = self.parity_count(GROUP);
        let period = GROUP + parity;
        (2 + beyond / period) * GROUP + (beyond % period).saturating_sub(parity)
    }

    /// The group of data frame `index`, in a stream of `total` data frames or, if none, of many more.
    pub fn group_of(self, index: u64, total: Option<u64>) -> Group {
        let start = index - index % GROUP;
        let (data, parity_after) = match total {
            Some(total) if total <= start + 2 * GROUP => {
                (((total - 1) / GROUP).saturating_sub(1) * GROUP..total, total - 1)
            }
            _ => (start..start + GROUP, start + 2 * GROUP - 1),
        };
        let first = self.number_of(parity_after) + 1;
        Group { parity: first..first + self.parity_count(data.end - data.start), data }
    }

    /// All frames of a stream with `total` data frames.
    pub fn frame_count(self, total: u64) -> u64 {
        self.group_of(total - 1, Some(total)).parity.end
    }

    /// After so many bad frames in a row, a reader takes the stream to have been cut. No run that
    /// can be repaired is as long.
    pub fn longest_gap(self) -> u64 {
        GROUP + 3 * self.parity_count(GROUP)
    }

    /// The bytes that a reader or a writer holds: two groups and their parity.
    pub fn memory(self) -> u64 {
        self.position_of(2 * (GROUP + self.parity_count(GROUP)))
    }
}

/// Where an undamaged frame says that the stream ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last data frame is yet to come.
    Later,
    /// After this many data frames in all.
    After(u64),
}

/// Whether `bytes` may end with the footer of a data frame, whose ending is 0 or 1.
pub fn ends_with_footer(bytes: &[u8]) -> bool {
    matches!(bytes.last_chunk::<FOOTER_LEN>(), Some([0 | 1, 0, ..]))
}

/// The last `len` bytes of shards in `framed`, without any footer and header that interrupt them.
/// The frame before `framed` had the `previous` shard.
pub fn last_shard_bytes(previous: &[u8], framed: &[u8], len: usize) -> Vec<u8> {
    let last = |bytes: &[u8], len: usize| bytes[bytes.len().saturating_sub(len)..].to_vec();
    let mut bytes = last(framed, len + FOOTER_LEN + HEADER_LEN);
    if let Some(at) = memchr::memmem::rfind(&bytes, &FRAME_MAGIC) {
        bytes.drain(at.saturating_sub(FOOTER_LEN)..bytes.len().min(at + HEADER_LEN));
    }
    last(&[last(previous, len), bytes].concat(), len)
}

/// Appends the part of the stream that a data frame's shard holds.
pub fn append_shard(shard: &[u8], is_last: bool, output: &mut Vec<u8>) {
    let mark = || shard.iter().rposition(|&byte| byte != !0).filter(|&at| shard[at] == !END_MARK);
    let len = is_last.then(mark).flatten().unwrap_or(shard.len());
    output.extend(shard[..len].iter().map(|byte| !byte));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_frame_is_data_or_parity_of_exactly_one_group() {
        let edges = (1..=4).flat_map(|groups| groups * GROUP - 1..=groups * GROUP + 1);
        for (total, percent) in edges.chain([1, 199, 200]).zip([1, 4, 100, 4].into_iter().cycle()) {
            let geometry = Geometry { size_log: 6, percent, id: 0 };
            let mut numbers: Vec<u64> = (0..total).map(|index| geometry.number_of(index)).collect();
            assert!(numbers.iter().map(|&number| geometry.data_before(number)).eq(0..total));
            let mut index = 0;
            while index < total {
                let Group { data, parity } = geometry.group_of(index, Some(total));
                assert!(data.start == index && data.end >= total.min(index + GROUP));
                numbers.extend(parity);
                index = data.end;
            }
            numbers.sort_unstable();
            assert!(numbers.into_iter().eq(0..geometry.frame_count(total)), "{total}");
        }
    }

    #[test]
    fn four_percent_of_parity_cost_at_most_five_from_a_megabyte_on() {
        let geometry = Geometry { size_log: 12, percent: 4, id: 0 };
        for total in 246..5 * GROUP {
            let shortest = (total - 1) * geometry.shard_len() as u64;
            assert!(geometry.position_of(geometry.frame_count(total)) * 100 <= shortest * 105);
        }
    }
}
