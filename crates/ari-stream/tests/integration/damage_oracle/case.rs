//! A damaged file, and what a reader can be expected to make of it.

use std::fmt;
use std::ops::Range;

use fastrand::Rng;
use memchr::memmem;

use super::damaged::{Damaged, Edit, Kind};
use super::member::{Block, Frames, Member};
use crate::common::varint;

/// A member in its place.
pub struct Joined<'a> {
    pub member: &'a Member,
    start: usize,
    /// The zeros after it.
    padding: usize,
}

pub struct Case<'a> {
    pub members: Vec<Joined<'a>>,
    pub file: Vec<u8>,
    pub original: Vec<u8>,
    pub damaged: Damaged,
}

impl<'a> Case<'a> {
    pub fn random(pool: &'a [Member], rng: &mut Rng) -> Self {
        let (mut members, mut file, mut landmarks) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..[1, 1, 2, 2, 3, 4][rng.usize(..6)] {
            let (member, start) = (&pool[rng.usize(..pool.len())], file.len());
            let padding = if rng.u8(..8) == 0 { rng.usize(1..600) } else { 0 };
            file.extend(member.file.iter().copied().chain(std::iter::repeat_n(0, padding)));
            let block = member.blocks.get(rng.usize(..=member.blocks.len()));
            let records = [0, member.trailer.start, member.trailer.end, member.file.len()];
            landmarks.extend(
                records.into_iter().chain(block.map(|it| it.stored.start)).map(|at| start + at),
            );
            members.push(Joined { member, start, padding });
        }
        let original = members.iter().flat_map(|it| &it.member.data).copied().collect();
        Self { damaged: Damaged::random(&file, &landmarks, rng), members, file, original }
    }

    fn spares(&self, joined: &Joined, range: &Range<usize>) -> bool {
        self.damaged.spares(joined.start + range.start..joined.start + range.end)
    }

    fn is_untouched(&self, joined: &Joined) -> bool {
        self.spares(joined, &(0..joined.member.file.len()))
    }

    fn leaves_any(&self, joined: &Joined) -> bool {
        (joined.start..joined.start + joined.member.file.len())
            .any(|at| self.damaged.position_of(at).is_some())
    }

    fn frames(joined: &Joined) -> impl Iterator<Item = Range<usize>> + use<> {
        let (len, end) =
            joined.member.frames.map_or((1, 0), |it| (it.len, joined.member.file.len()));
        (0..end).step_by(len).map(move |start| start..start + len)
    }

    /// Whether the damage has spoiled no more of its frames than parity restores.
    fn is_within_parity(&self, joined: &Joined) -> bool {
        let spoiled = Self::frames(joined).filter(|frame| !self.spares(joined, frame)).count();
        joined.member.frames.is_some_and(|Frames { parity, .. }| spoiled <= parity)
    }

    fn is_whole(&self, joined: &Joined) -> bool {
        self.is_untouched(joined) || self.is_within_parity(joined)
    }

    /// Exception: with no good frame and no first header, the size and place of the frames are a guess.
    fn is_unframed(&self, joined: &Joined) -> bool {
        joined.member.frames.is_some()
            && !self.spares(joined, &joined.member.header)
            && !Self::frames(joined).any(|frame| self.spares(joined, &frame))
    }

    /// The blocks that recovery has to give.
    pub fn intact_blocks(&self, number: usize) -> Vec<&'a Block> {
        let joined = &self.members[number];
        if self.is_unframed(joined) {
            return Vec::new();
        }
        let (blocks, is_whole) = (&joined.member.blocks, self.is_whole(joined));
        // Exception: a drop across a join leaves one bad frame with bytes of both streams.
        let previous = self.members[..number].iter().rfind(|it| self.leaves_any(it));
        let shares_a_frame = self.has_edit(&[Kind::Drop])
            && self.loses_join_before(number)
            && previous.is_some_and(|it| it.member.frames.is_some());
        // Exception: with no stream's header, a block within one frame may only show through it.
        let broken = self.members[..number].iter().filter(|it| !self.is_whole(it));
        let may_be_missed = broken.filter_map(|it| Some(it.member.frames?.len)).max();
        let may_be_missed = may_be_missed
            .filter(|_| joined.member.frames.is_none() && self.loses_join_before(number));
        let is_spared = |block: &Block| {
            let frame = joined.member.frames.filter(|_| shares_a_frame).map_or(1, |it| it.len);
            may_be_missed.is_none_or(|len| block.stored.len() > len)
                && (is_whole
                    || self.spares(joined, &(block.stored.start / frame * frame..block.stored.end)))
        };
        let is_spared: Vec<_> = blocks.iter().map(is_spared).collect();
        blocks.iter().filter(|block| block.needed.iter().all(|&at| is_spared[at])).collect()
    }

    /// Exception: a stream of which no block, no header and no trailer is left is simply not there.
    pub fn has_vanished(&self, number: usize) -> bool {
        let joined = &self.members[number];
        let Member { header, trailer, blocks, frames, .. } = joined.member;
        match frames {
            Some(_) => {
                !Self::frames(joined).any(|it| self.spares(joined, &(it.start..it.start + 20)))
            }
            None => {
                // A short trailer counts only if it is near enough to its stream's start.
                let has_trailer =
                    blocks.len() > 1 || !self.has_edit(&[Kind::Insert, Kind::InsertZeros]);
                // A drop up to the next stream's first block leaves a header that passes for that one's.
                let confirming_len = if self.has_edit(&[Kind::Drop]) { 2 } else { 0 };
                let header = &(0..header.end + confirming_len);
                let mut records = blocks
                    .iter()
                    .map(|block| &block.stored)
                    .chain([header])
                    .chain(has_trailer.then_some(trailer));
                !records.any(|record| self.spares(joined, record))
            }
        }
    }

    /// Whether nothing is left of a stream that could be decoded.
    pub fn is_ruined(&self, number: usize) -> bool {
        self.intact_blocks(number).is_empty()
    }

    fn keeps_start(&self, joined: &Joined) -> bool {
        self.is_whole(joined) || self.spares(joined, &joined.member.header)
    }

    /// Whether the member is still followed directly by the next one's header, or by the file's end.
    fn keeps_join(&self, number: usize) -> bool {
        let joined = &self.members[number];
        let from = joined.start + joined.member.trailer.start;
        match self.members.get(number + 1) {
            Some(next) => {
                // Beside other damage, a stream's header alone may pass for part of a bad frame.
                let confirming_len = if self.damaged.edits.len() > 1 { 16 } else { 0 };
                let len = next.member.file.len().min(next.member.header.end + confirming_len);
                self.damaged.spares(from..next.start + len)
            }
            None => {
                self.damaged.spares(from..self.file.len())
                    && self.damaged.position_of(self.file.len() - 1).map(|it| it + 1)
                        == Some(self.damaged.bytes.len())
            }
        }
    }

    /// Exception, if not: where a stream's end is destroyed, nothing says where the next one belongs.
    pub fn keeps_length(&self, number: usize) -> bool {
        let joined = &self.members[number];
        let Member { blocks, trailer, .. } = joined.member;
        let keeps_next_start =
            self.members.get(number + 1).is_none_or(|next| self.keeps_start(next));
        let is_ambiguous = self.is_unframed(joined)
            || self.forges_length(number)
            || self.passes_for_frames(number);
        if self.is_whole(joined) || is_ambiguous {
            self.is_whole(joined)
        } else if self.spares(joined, trailer) {
            blocks.len() > 1
                || blocks
                    .first()
                    .is_some_and(|only| self.spares(joined, &(only.stored.start..trailer.end)))
                || self.keeps_join(number)
                    && (self.keeps_start(joined) || self.damaged.edits.len() == 1)
                || self.damaged.spares(joined.start..joined.start + trailer.end)
        } else {
            let intact = self.intact_blocks(number);
            let has_last =
                intact.last().is_some_and(|it| it.original.end == joined.member.data.len());
            has_last && keeps_next_start
        }
    }

    /// Exception: by chance, the damaged header of a block that no trailer lists passes its check byte, or
    /// inserted bytes hold the short trailer that its first block would have alone.
    pub fn forges_length(&self, number: usize) -> bool {
        let joined = &self.members[number];
        let Member { blocks, trailer, frames, .. } = joined.member;
        let Some(first) = blocks.first() else { return false };
        let passes_check = |block: &Block| {
            let Range { start, end } = block.stored;
            let Some(at) = self.damaged.position_of(joined.start + start) else { return false };
            let bytes = self.damaged.bytes[at..].iter().take(64);
            let bytes: Vec<_> = bytes.map(|&it| if frames.is_some() { !it } else { it }).collect();
            checked_header_len(&bytes)
                .is_some_and(|len| !self.spares(joined, &(start..end.min(start + len))))
        };
        let short_trailer = [&b"E"[..], &varint(first.original.len() as u64)].concat();
        let count = |bytes| memmem::find_iter(bytes, &short_trailer).count();
        let is_unlisted = blocks.len() == 1 || !self.spares(joined, trailer);
        is_unlisted && blocks.iter().any(passes_check)
            || !self.spares(joined, &first.stored) && count(&self.damaged.bytes) > count(&self.file)
    }

    /// Exception: the header before the stream in a protected index, which frames leave plain, is gone.
    pub fn bares_table(&self) -> bool {
        self.members.iter().filter(|it| it.member.frames.is_some()).any(|joined| {
            memmem::find_iter(&joined.member.file, b"\xa1ri\x01").any(|at| {
                self.spares(joined, &(at..at + 4)) && !self.spares(joined, &(at - 8..at + 4))
            })
        })
    }

    /// Exception: a stream with no intact block may be taken for the bad last frames of one before it.
    fn passes_for_frames(&self, number: usize) -> bool {
        let ends_badly =
            |it: &Joined| it.member.frames.is_some() && !self.is_whole(it) && self.loses_end(it);
        self.damaged.edits.len() > 2
            && self.is_ruined(number)
            && self.members[..number].iter().any(ends_badly)
    }

    /// Whether the member's last frame, or its trailer and any index, is damaged.
    fn loses_end(&self, joined: &Joined) -> bool {
        let Member { file, frames, trailer, .. } = joined.member;
        !self.spares(joined, &(frames.map_or(trailer.start, |it| file.len() - it.len)..file.len()))
    }

    /// Exception: damage from the end of one stream into the next can make them look like one.
    pub fn loses_join_before(&self, number: usize) -> bool {
        let joined = &self.members[number];
        let Member { header, file, .. } = joined.member;
        // A stream's header alone may be taken for what shows through frames, so a block's counts too.
        number > 0
            && self.loses_end(&self.members[number - 1])
            && !self.spares(joined, &(0..file.len().min(header.end + 16)))
    }

    /// Exception: copies of one stream cannot be told apart once damage has moved or hidden their join.
    pub fn confuses_copies(&self) -> bool {
        // So many inserted bytes make one protected stream look like two, overwritten from one into the other.
        let is_insertion = |edit: &&Edit| matches!(edit.kind, Kind::Insert | Kind::InsertZeros);
        let inserted = self.damaged.edits.iter().filter(is_insertion).map(|edit| edit.place.len());
        let doubles = |len: usize| {
            self.members.iter().any(|it| it.member.frames.is_some() && it.member.file.len() == len)
        };
        inserted.clone().chain([inserted.sum()]).any(doubles)
            || self.members.iter().enumerate().any(|(number, later)| {
                let first = later.member.frames.map_or(later.member.header.clone(), |it| 0..it.len);
                self.members[..number].iter().any(|earlier| {
                    let is_in_place = self.spares(later, &first)
                        && self.damaged.keeps_distances(earlier.start..later.start + 1);
                    earlier.member.file == later.member.file
                        && (self.loses_end(earlier) || self.keeps_only_parity(later))
                        && !is_in_place
                        && self.leaves_any(later)
                })
            })
    }

    fn keeps_only_parity(&self, joined: &Joined) -> bool {
        joined.member.frames.is_some_and(|Frames { len, parity }| {
            let data_frames = joined.member.file.len() / len - parity;
            !Self::frames(joined).take(data_frames).any(|frame| self.spares(joined, &frame))
        })
    }

    fn has_edit(&self, kinds: &[Kind]) -> bool {
        self.damaged.edits.iter().any(|edit| kinds.contains(&edit.kind))
    }

    /// Whether `repair` and `recover` have to restore everything, and say so.
    pub fn is_repairable(&self) -> bool {
        let inserts = self.has_edit(&[Kind::Insert, Kind::InsertZeros]);
        let is_whole = |joined: &Joined| {
            let end = joined.member.file.len();
            self.is_whole(joined) && self.spares(joined, &(end..end + joined.padding))
        };
        self.members.iter().all(is_whole) && (!inserts || self.keeps_edges())
    }

    /// Exception, if not: bytes between streams may be the remains of another, unless the streams
    /// beside them are seen to be whole up to there, and one is protected.
    fn keeps_edges(&self) -> bool {
        if let [edit] = &self.damaged.edits[..] {
            let at = edit.place.start;
            let is_inside = |it: &Joined| it.start < at && at < it.start + it.member.file.len();
            let is_beside = |it: &Joined| at == it.start || at == it.start + it.member.file.len();
            let is_padded = |it: &Joined| {
                it.padding > 0
                    && (0..=it.padding)
                        .contains(&(at.wrapping_sub(it.start + it.member.file.len())))
            };
            let protected = || self.members.iter().filter(|it| it.member.frames.is_some());
            let is_near_end = |it: &Joined| at + 6 > it.start + it.member.file.len();
            return protected()
                .any(|it| is_inside(it) && !(edit.kind == Kind::InsertZeros && is_near_end(it)))
                || edit.kind == Kind::Insert
                    && protected().any(is_beside)
                    && !self.members.iter().any(is_padded);
        }
        let keeps_start = self.damaged.position_of(0) == Some(0);
        keeps_start
            && self.members.iter().enumerate().all(|(number, joined)| {
                let end = joined.start + joined.member.file.len();
                let next = self.members.get(number + 1);
                let is_last = self.damaged.position_of(self.file.len() - 1).map(|it| it + 1)
                    == Some(self.damaged.bytes.len());
                self.spares(joined, &joined.member.header)
                    && self.damaged.spares(end - 6..next.map_or(self.file.len(), |it| it.start + 1))
                    && (next.is_some() || is_last)
            })
    }

    pub fn may_have_padding(&self) -> bool {
        self.has_edit(&[Kind::Insert]) || self.members.iter().any(|joined| joined.padding > 0)
    }
}

/// The length of the block header that `bytes` start with, if its check byte fits.
fn checked_header_len(bytes: &[u8]) -> Option<usize> {
    let last_number_end = (4..bytes.len()).filter(|&at| bytes[at] < 0x80).nth(2)? + 1;
    let (&check, covered) = bytes.get(..last_number_end + 5)?.split_last()?;
    (crc32fast::hash(covered) as u8 == check).then_some(covered.len() + 1)
}

impl fmt::Display for Case<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Joined { member, start, .. } in &self.members {
            let Member { description, file, data, blocks, trailer, frames, .. } = member;
            let starts: Vec<_> = blocks.iter().take(10).map(|it| start + it.stored.start).collect();
            writeln!(
                formatter,
                "  {start}..{}: {description}; {} bytes; frames {:?}; blocks at {starts:?}; trailer {:?}",
                start + file.len(),
                data.len(),
                frames.map(|it| [it.len, it.parity]),
                start + trailer.start..start + trailer.end,
            )?;
        }
        self.damaged
            .edits
            .iter()
            .try_for_each(|it| write!(formatter, "  {:?} {:?}", it.kind, it.place))
    }
}
