//! Finds which parts of a file are plain and which are frames.

use std::io::{Read, Seek};
use std::ops::Range;

use crate::format::frame::{Ending, FRAME_MAGIC, Geometry, MAX_FRAME_LEN, SIZE_LOGS};
use crate::format::header::{self, Header, SYNC};
use crate::format::trailer::{LONG_TAG, SHORT_TAG};
use crate::format::varint;
use crate::protection::{Condition, Unframer, append_unframed};
use crate::read::blocks::{BlockReader, Located};
use crate::read::search::find_where;
use crate::{Error, Flaw};

const READ_LEN: usize = 64 << 10;

/// A stretch of the file.
#[derive(Clone)]
pub struct Part {
    pub stored: Range<u64>,
    /// What it holds is this long.
    pub len: u64,
    pub frames: Option<Frames>,
}

#[derive(Clone, Copy)]
pub struct Frames {
    pub geometry: Geometry,
    /// The number of the first. It is 0 unless much of the file is destroyed.
    pub first: u64,
}

impl Part {
    pub fn plain(stored: Range<u64>) -> Self {
        Self { len: stored.end - stored.start, stored, frames: None }
    }
}

/// The parts of a file that is all protected streams with good ends, which takes two reads for each.
pub fn by_last_frames<R: Read + Seek>(
    file: &mut BlockReader<R>,
) -> Result<Option<Vec<Part>>, Error> {
    let (mut parts, mut end) = (Vec::new(), file.measure()?);
    while end > 0 {
        let Some(part) = part_ending_at(file, end)? else { return Ok(None) };
        end = part.stored.start;
        parts.try_reserve(1)?;
        parts.push(part);
    }
    parts.reverse();
    Ok(Some(parts))
}

fn part_ending_at<R: Read + Seek>(
    file: &mut BlockReader<R>,
    end: u64,
) -> Result<Option<Part>, Error> {
    let len = end.min(MAX_FRAME_LEN as u64);
    let tail = file.bytes_at(end - len, len as usize)?;
    let last_frame = |size_log: u8| {
        let frame = &tail[tail.len().checked_sub(1 << size_log)?..];
        let (geometry, number) = Geometry::parse(frame)?;
        let Ending::After(total) = geometry.check(number, frame)? else { return None };
        let start = end.checked_sub(geometry.position_of(number + 1))?;
        (number + 1 == geometry.frame_count(total)).then_some((geometry, total, start))
    };
    let Some((geometry, total, start)) = SIZE_LOGS.rev().find_map(last_frame) else {
        return Ok(None);
    };
    let number = geometry.number_of(total - 1);
    let frame = file.bytes_at(start + geometry.position_of(number), geometry.frame_len())?;
    let mut last = Vec::new();
    append_unframed(geometry.shard(&frame), true, &mut last);
    Ok((geometry.check(number, &frame) == Some(Ending::After(total))).then_some(Part {
        stored: start..end,
        len: (total - 1) * geometry.shard_len() as u64 + last.len() as u64,
        frames: Some(Frames { geometry, first: 0 }),
    }))
}

/// The parts of any file, however damaged. It reads every frame, and hops over plain blocks, in
/// which a protected file would be data. It gives up if it finds nothing within `patience` bytes.
pub fn by_search<R: Read + Seek>(
    file: &mut BlockReader<R>,
    flaws: &mut Vec<Flaw>,
    patience: u64,
) -> Result<Vec<Part>, Error> {
    let len = file.measure()?;
    // What false starts may cost, so that a forged file does not take quadratic time.
    let mut allowance = len.saturating_mul(32);
    // All before `floor` is accounted for.
    let (mut parts, mut floor, mut from) = (Vec::<Part>::new(), 0, 0);
    let starts_something =
        |bytes: &[u8]| Header::parse(bytes, 0).is_ok() || Geometry::parse(bytes).is_some();
    while allowance > 0
        && let Some(position) = find_where(
            file,
            from..if floor == 0 { len.min(patience) } else { len },
            [SYNC[0], FRAME_MAGIC[0]],
            starts_something,
        )?
    {
        from = position + 1;
        let Some((geometry, number)) = Geometry::parse(&file.bytes_at(position, header::MAX_LEN)?)
        else {
            let located = file.header_at(position, 0)?;
            let end = position + located.header.shape.stored_len() as u64;
            if end <= len && is_uncut(file, located, &mut allowance)? {
                (floor, from) = (end, end);
            }
            continue;
        };
        let frame = file.bytes_at(position, geometry.frame_len())?;
        let is_flushed_start =
            number == 0 && frame.len() < geometry.frame_len() && !holds_a_frame(&frame[1..]);
        let ending = geometry.check(number, &frame);
        let is_parity = ending.is_some_and(|ending| geometry.is_past_data(number, ending));
        if (ending.is_none() && !is_flushed_start)
            || (is_parity && has_strayed(file, geometry, number, position - floor, &parts)?)
        {
            continue;
        }
        // A frame that would start its stream too early may be a stray one, among those that do not.
        let is_early = geometry.position_of(number) > position - floor;
        let in_place = if is_early {
            good_frame_from(file, geometry, floor..len, &mut allowance)?
        } else {
            None
        };
        let (position, number) = in_place
            .map_or((position, number), |number| (floor + geometry.position_of(number), number));
        let earlier =
            number.min((position - floor) >> geometry.size_log).min(geometry.longest_gap() - 1);
        let (start, frames) = (
            position - geometry.position_of(earlier),
            Frames { geometry, first: number - earlier },
        );
        let (mut unframer, mut held) = (Unframer::new(geometry, frames.first, start), 0);
        let reached = unframe(file, &mut unframer, start..len, |_, _, bytes| {
            held += bytes.len() as u64;
            true
        })?;
        let end = reached - unframer.take_surplus().map_or(0, |surplus| surplus.len() as u64);
        allowance = allowance.saturating_sub(reached - start);
        flaws.append(&mut unframer.flaws);
        parts.try_reserve(3)?;
        parts.push(Part::plain(parts.last().map_or(0, |part| part.stored.end)..start));
        parts.push(Part { stored: start..end, len: held, frames: Some(frames) });
        (floor, from) = (end, end.max(from));
    }
    parts.push(Part::plain(parts.last().map_or(0, |part| part.stored.end)..len));
    Ok(parts)
}

/// Whether a parity frame, with no good data before it in the `room` that is unaccounted for, has been
/// moved by bytes that were inserted or dropped. Restoring a stream from it could give that one twice.
fn has_strayed<R: Read + Seek>(
    file: &mut BlockReader<R>,
    geometry: Geometry,
    number: u64,
    room: u64,
    parts: &[Part],
) -> Result<bool, Error> {
    if geometry.position_of(number) >= room {
        return Ok(geometry.position_of(number) > room);
    }
    // It could start a stream after some other bytes, unless the last one misses this very frame.
    let Some(Part { stored, frames: Some(last), .. }) = parts.last() else { return Ok(false) };
    let Some(later) = number.checked_sub(last.first).filter(|_| last.geometry == geometry) else {
        return Ok(false);
    };
    let in_place =
        file.bytes_at(stored.start + geometry.position_of(later), geometry.frame_len())?;
    Ok(geometry.check(number, &in_place).is_none())
}

/// The number of the first good frame of a stream that would start `room`.
fn good_frame_from<R: Read + Seek>(
    file: &mut BlockReader<R>,
    geometry: Geometry,
    room: Range<u64>,
    allowance: &mut u64,
) -> Result<Option<u64>, Error> {
    let positions = room.step_by(geometry.frame_len());
    for (number, position) in (0..geometry.longest_gap()).zip(positions) {
        *allowance = allowance.saturating_sub(geometry.position_of(1));
        if geometry.check(number, &file.bytes_at(position, geometry.frame_len())?).is_some() {
            return Ok(Some(number));
        }
    }
    Ok(None)
}

/// Whether a first frame only seems to be cut, because the size in its header is damaged.
fn holds_a_frame(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, &FRAME_MAGIC).is_some()
}

/// Whether a block, at whose body the reader stands, is as long as its header says.
fn is_uncut<R: Read + Seek>(
    file: &mut BlockReader<R>,
    located: Located,
    allowance: &mut u64,
) -> Result<bool, Error> {
    let Located { header, position, .. } = located;
    let len = header.shape.stored_len() as u64;
    let next = file.bytes_at(position + len, header::MAX_LEN)?;
    let is_followed = match &next[..] {
        [SHORT_TAG | LONG_TAG, total @ ..] => {
            varint::read(&mut &*total) == Some(header.shape.end())
        }
        _ => Header::parse(&next, 0).is_ok(),
    };
    if is_followed {
        return Ok(true);
    }
    *allowance = allowance.saturating_sub(len);
    match file.header_at(position, 0).and_then(|located| file.read_body(located)) {
        Err(Error::Damaged { .. }) => Ok(false),
        outcome => outcome.map(|_| true),
    }
}

/// Gives `unframer` the frames in `stored`, and shows `visit` the number among data frames, the
/// condition and the content of each, for as long as it wants more. Returns how far that went.
pub fn unframe<R: Read + Seek>(
    file: &mut BlockReader<R>,
    unframer: &mut Unframer,
    mut stored: Range<u64>,
    mut visit: impl FnMut(u64, Condition, &[u8]) -> bool,
) -> Result<u64, Error> {
    let (mut content, frame_len) = (Vec::new(), unframer.frame_len());
    // Start small: the stream may be.
    let mut step = frame_len;
    loop {
        let len = (stored.end - stored.start).min(step as u64) as usize;
        let bytes = file.bytes_at(stored.start, len)?;
        for frame in bytes.chunks(frame_len).chain(bytes.is_empty().then_some(&[][..])) {
            stored.start += frame.len() as u64;
            unframer.push(frame.to_vec());
            while let Some(condition) = unframer.pop_into(&mut content) {
                if !visit(unframer.next_index() - 1, condition, &content) {
                    return Ok(stored.start);
                }
                content.clear();
            }
            if unframer.is_over() {
                return Ok(stored.start);
            }
        }
        step = READ_LEN.min(2 * step);
    }
}
