//! From frames, some of them bad, to the stream.
//!
//! A frame is known by its place alone, so no damage can make another pass for it. Good frames are
//! passed on at once. A bad one holds up those after it until its group's parity has come.

use std::collections::VecDeque;

use super::parity;
use crate::Flaw;
use crate::format::frame::{self, Ending, Geometry, Group, HEADER_LEN};
use crate::format::header::Header;
use crate::format::trailer::SHORT_TAG;
use crate::format::{MAGIC, STREAM_HEADER, member_index};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Good,
    Mended,
    Bad,
}

struct Frame {
    bytes: Vec<u8>,
    condition: Condition,
}

pub struct Unframer {
    geometry: Geometry,
    /// Where in the file frame 0 is, modulo 2^64: the file may have lost its start.
    origin: u64,
    /// The frames from number `first` on.
    frames: VecDeque<Frame>,
    first: u64,
    /// The number after that of the last good frame.
    vouched: u64,
    /// How many data frames there are, once a frame has said so.
    total: Option<u64>,
    /// The data frames before this one are as good as they will get.
    settled: u64,
    /// The next data frame to pass on.
    released: u64,
    /// Once the frames have ended: the bytes that were pushed, but lie beyond.
    surplus: Option<Vec<u8>>,
    pub flaws: Vec<Flaw>,
}

impl Unframer {
    /// The first frame to be pushed has this `number`, and stands at `position` in the file.
    pub fn new(geometry: Geometry, number: u64, position: u64) -> Self {
        let index = geometry.data_before(number);
        Self {
            geometry,
            origin: position.wrapping_sub(geometry.position_of(number)),
            frames: VecDeque::new(),
            first: number,
            vouched: number,
            total: None,
            settled: index,
            released: index,
            surplus: None,
            flaws: Vec::new(),
        }
    }

    pub fn frame_len(&self) -> usize {
        self.geometry.frame_len()
    }

    /// The data frame that [`Unframer::pop_into`] gives next.
    pub fn next_index(&self) -> u64 {
        self.released
    }

    pub fn is_over(&self) -> bool {
        self.surplus.is_some()
    }

    /// If no more frames are wanted: the last bytes that were pushed, which belong to what follows.
    pub fn take_surplus(&mut self) -> Option<Vec<u8>> {
        self.surplus.as_mut().map(std::mem::take)
    }

    /// Takes the next frame. One that is short ends the input.
    pub fn push(&mut self, bytes: Vec<u8>) {
        let (number, is_short) = (self.end(), bytes.len() < self.frame_len());
        let is_good = self.geometry.check(number, &bytes).is_some_and(|ending| self.agrees(ending));
        self.frames.push_back(Frame {
            bytes,
            condition: if is_good { Condition::Good } else { Condition::Bad },
        });
        if is_good {
            self.vouched = number + 1;
        }
        let is_over = match self.total {
            Some(total) => self.end() == self.geometry.frame_count(total),
            None => self.end() - self.vouched >= self.geometry.longest_gap(),
        };
        if is_over || is_short {
            self.finish();
        } else {
            self.settle_groups_before(self.end());
        }
    }

    /// Appends the next data frame's part of the stream, if it is ready.
    pub fn pop_into(&mut self, output: &mut Vec<u8>) -> Option<Condition> {
        let index = self.released;
        let frame = self.get(self.geometry.number_of(index))?;
        // The last one waits for the parity, so that the stream's end is also the end of its frames.
        let is_before_last = self.total.is_none_or(|total| index + 1 < total);
        if index >= self.settled && !(frame.condition == Condition::Good && is_before_last) {
            return None;
        }
        let condition = frame.condition;
        append_unframed(self.geometry.shard(&frame.bytes), !is_before_last, output);
        self.released += 1;
        let needed = self.geometry.number_of(self.released.min(self.settled));
        while self.first < needed && self.frames.pop_front().is_some() {
            self.first += 1;
        }
        Some(condition)
    }

    fn end(&self) -> u64 {
        self.first + self.frames.len() as u64
    }

    fn get(&self, number: u64) -> Option<&Frame> {
        self.frames.get(usize::try_from(number.checked_sub(self.first)?).ok()?)
    }

    fn good_shard(&self, number: u64) -> Option<&[u8]> {
        let frame = self.get(number).filter(|frame| frame.condition == Condition::Good)?;
        Some(self.geometry.shard(&frame.bytes))
    }

    fn position_of(&self, number: u64) -> u64 {
        self.origin.wrapping_add(self.geometry.position_of(number))
    }

    /// Whether a frame's word on the end fits that of the good frames before it, which it joins.
    fn agrees(&mut self, ending: Ending) -> bool {
        match ending {
            Ending::Later => self.total.is_none(),
            Ending::After(total) => {
                if self.total.is_none() && self.geometry.number_of(total - 1) >= self.vouched {
                    self.total = Some(total);
                }
                self.total == Some(total)
            }
        }
    }

    fn settle_groups_before(&mut self, end: u64) {
        while self.total.is_none_or(|total| self.settled < total) {
            let group = self.geometry.group_of(self.settled, self.total);
            // Until a good frame shows that the stream goes on, this might be part of the last group.
            let is_certain = self.total.is_some() || self.vouched > group.parity.start;
            if !is_certain || group.parity.end > end {
                return;
            }
            self.settled = group.data.end;
            self.mend(group);
        }
    }

    fn mend(&mut self, Group { data, parity }: Group) {
        let geometry = self.geometry;
        let data = data.map(|index| geometry.number_of(index));
        let is_bad = |&number: &u64| self.good_shard(number).is_none();
        let bad: Vec<u64> = data.clone().chain(parity.clone()).filter(is_bad).collect();
        let Some((&first, &last)) = bad.first().zip(bad.last()) else { return };
        let range =
            self.position_of(first.max(self.first))..self.position_of((last + 1).max(self.first));
        let frames = bad.len() as u64;
        let data_shards: Vec<_> = data.map(|number| self.good_shard(number)).collect();
        let parity_shards: Vec<_> = parity.map(|number| self.good_shard(number)).collect();
        let Some(restored) = parity::restore(&data_shards, &parity_shards, geometry.shard_len())
        else {
            let parity = parity_shards.len() as u64;
            return self.flaws.push(Flaw::BeyondParity { range, frames, parity });
        };
        for (number, shard) in bad.into_iter().zip(restored) {
            if let Some(place) = number.checked_sub(self.first) {
                let bytes = [&[0; HEADER_LEN], &shard[..]].concat();
                self.frames[place as usize] = Frame { bytes, condition: Condition::Mended };
            }
        }
        self.flaws.push(Flaw::Mended { range, frames });
    }

    /// The bad frames at the end may be no frames at all: the file was cut, and more was appended.
    fn finish(&mut self) {
        let doubtful = self.frames.split_off((self.vouched - self.first) as usize);
        let mut tail: Vec<u8> = Vec::new();
        doubtful.into_iter().for_each(|frame| tail.extend(frame.bytes));
        let next = &tail[..tail.len().min(self.frame_len())];
        let own_len = match self.total {
            Some(_) => tail.len(),
            // An undamaged frame is bad only if it says that the data has ended, so it holds none.
            None if self.geometry.check(self.vouched, next).is_some() => 0,
            // A writer that flushed and was killed leaves part of a frame.
            None if next.starts_with(&self.geometry.header(self.vouched)) => next.len(),
            None => 0,
        };
        let starts = memchr::memmem::find_iter(&tail, &MAGIC).take_while(|&at| at < own_len);
        // Our own first frame, in a frame's place, is a sector that went astray.
        let own_start = self.geometry.header(0);
        let is_own =
            |at: usize| at.is_multiple_of(self.frame_len()) && tail[at..].starts_with(&own_start);
        // The stream in an index is inverted, and the frames invert it again, so it shows as a plain one.
        let index_magic = member_index::inverted(&member_index::INDEX_MAGIC);
        let is_index = |at: usize| {
            let header = at.checked_sub(member_index::HEADER_LEN);
            header.is_some_and(|header| tail[header..].starts_with(&index_magic))
        };
        let next_stream = starts
            .filter(|&at| !is_own(at) && !is_index(at))
            .find(|&at| starts_a_stream(&tail[at..]));
        self.surplus = Some(tail.split_off(next_stream.unwrap_or(own_len)));
        self.settle_groups_before(u64::MAX);
        if self.total.is_none() {
            self.flaws.push(Flaw::ParityGone { position: self.position_of(self.vouched) });
            self.frames.push_back(Frame { bytes: tail, condition: Condition::Bad });
            self.settled = self.geometry.data_before(self.end());
        }
    }
}

fn starts_a_stream(bytes: &[u8]) -> bool {
    let is_plain =
        |rest: &[u8]| rest.starts_with(&[SHORT_TAG, 0]) || Header::parse(rest, 0).is_ok();
    bytes.strip_prefix(&STREAM_HEADER).is_some_and(is_plain)
        || Geometry::parse(bytes).is_some_and(|(_, number)| number == 0)
}

/// Appends the part of the stream that a data frame's shard holds.
pub fn append_unframed(shard: &[u8], is_last: bool, output: &mut Vec<u8>) {
    let start = output.len();
    output.extend(shard.iter().map(|byte| !byte));
    if is_last {
        output.truncate(start + frame::without_end_mark(&output[start..]).len());
    }
}
