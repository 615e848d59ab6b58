//! Random access to a file and to the protected streams in it, through one space of *addresses*.
//!
//! The file's own bytes have their positions as addresses. Each protected stream that has been added
//! gets a range of addresses after those, and reads there return the stream without its frames. A
//! read never crosses from one range into the next, so each looks like a file of its own.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;

use super::group::{self, Shards};
use super::map::{Edge, FrameMap, Origin};
use super::reader::FrameReader;
use super::start::{Start, ends_as_plain};
use crate::flaw::FlawListener;
use crate::format::frame::{Ending, Geometry, HEADER_LEN, MAX_FRAME_LEN, SIZE_LOGS, append_shard};
use crate::source::Source;
use crate::{Error, Flaw};

/// Frames are read up to this many at a time. It divides a group, so no parity lies among them.
const FRAMES_AT_ONCE: u64 = 64;

pub trait ReadSeek: Read + Seek {}

impl<R: Read + Seek> ReadSeek for R {}

/// What every reader that seeks works on. The trait object keeps those readers from being compiled
/// again for each type of input.
pub type SeekableFile<'a> = Source<FileView<dyn ReadSeek + 'a>>;

pub struct FileView<R: ?Sized> {
    file_len: u64,
    streams: Vec<ProtectedStream>,
    address: u64,
    /// The bytes of the file that an interrupted read has got so far.
    partial: Stretch,
    /// The bytes of a protected stream that were read last.
    cached: Stretch,
    repaired: Option<RepairedGroup>,
    /// Bits to flip in what is read, by address.
    pub flips: BTreeMap<u64, u8>,
    pub listener: FlawListener,
    pub reader: R,
}

struct ProtectedStream {
    address: u64,
    map: FrameMap,
    scan: Scan,
}

/// How much of a protected stream has been read to make its map.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scan {
    /// Only its ends. The frames between them are assumed to be in place.
    Ends,
    /// All of it, but its flaws are reported only when a read meets them.
    Silent,
    /// All of it, and its flaws have been reported.
    Reported,
}

#[derive(Default)]
struct Stretch {
    start: u64,
    bytes: Vec<u8>,
}

/// The shards that parity gave for the bad frames of one group.
struct RepairedGroup {
    stream: usize,
    data: Range<u64>,
    shards: Shards,
}

impl<R: Seek> FileView<R> {
    pub fn open(mut reader: R, listener: FlawListener) -> Result<Source<Self>, Error> {
        Ok(Source::new(Self {
            file_len: reader.seek(SeekFrom::End(0))?,
            streams: Vec::new(),
            address: 0,
            partial: Stretch::default(),
            cached: Stretch::default(),
            repaired: None,
            flips: BTreeMap::new(),
            listener,
            reader,
        }))
    }
}

impl<R: ?Sized> FileView<R> {
    pub fn file_len(&self) -> u64 {
        self.file_len
    }

    pub fn map(&self, stream: usize) -> &FrameMap {
        &self.streams[stream].map
    }

    pub fn addresses(&self, stream: usize) -> Range<u64> {
        let ProtectedStream { address, map, .. } = &self.streams[stream];
        *address..address + map.len
    }

    /// Where in the file the byte with this address lies.
    pub fn position_of(&self, address: u64) -> u64 {
        self.stream_holding(address).map_or(address, |number| {
            self.map(number).position_of(address - self.addresses(number).start)
        })
    }

    /// Turns the address in `error` into a position in the file.
    pub fn locate(&self, error: Error) -> Error {
        error.moved(|address| self.position_of(address))
    }

    fn stream_holding(&self, address: u64) -> Option<usize> {
        self.streams.partition_point(|stream| stream.address <= address).checked_sub(1)
    }

    fn add(&mut self, map: FrameMap, scan: Scan) -> Result<usize, Error> {
        // A block's header may claim more than is left of its range. The gap keeps that from
        // reaching into the next range.
        const GAP: u64 = 1 << 30;
        let end = self.streams.last().map_or(self.file_len, |last| last.address + last.map.len);
        self.streams.try_reserve(1)?;
        self.streams.push(ProtectedStream { address: end + GAP, map, scan });
        Ok(self.streams.len() - 1)
    }
}

/// Runs `frames` to their end from where `file` stands.
fn map_frames<R: Read + ?Sized>(
    file: &mut Source<R>,
    mut frames: FrameReader,
) -> Result<FrameMap, Error> {
    let mut unused = Vec::new();
    while file.complete(|input| frames.poll(input, &mut unused))? {
        unused.clear();
    }
    Ok(frames.into_map())
}

impl SeekableFile<'_> {
    /// Runs `frames` to their end from where the file stands, and adds their stream.
    pub fn add_frames(&mut self, frames: FrameReader) -> Result<usize, Error> {
        let map = map_frames(self, frames)?;
        self.reader.add(map, Scan::Reported)
    }

    /// Adds the protected stream whose `start` was found from the end of `room`, unless it has been
    /// added before. It takes what it has lost of its first frames from `room`.
    pub fn add_frames_after(
        &mut self,
        room: Range<u64>,
        follows_boundary: bool,
        mut start: Start,
        lookahead: usize,
    ) -> Result<usize, Error> {
        let floor = room.start.max(room.end.saturating_sub((lookahead - MAX_FRAME_LEN) as u64));
        let origin = room.end as i64 + start.origin;
        let parted = self.trim_start(floor..floor.max(origin.max(0) as u64))?;
        let len = (parted.end - parted.start) as usize;
        let edge = start.parted_edge(
            self.bytes_at(parted.start, len + HEADER_LEN)?,
            len,
            follows_boundary,
        );
        let mut position = if edge.is_some() { parted.start } else { parted.end };
        let claimed = self.trim_start(position..room.end)?;
        if ends_as_plain(self.last_of(&claimed, HEADER_LEN)?, claimed.end - claimed.start)
            && edge != Some(Edge::Exact)
        {
            position = room.end;
        }
        let streams = &self.reader.streams;
        if let Ok(stream) = streams.binary_search_by_key(&position, |it| it.map.stored.start) {
            return Ok(stream);
        }
        start.origin = origin - position as i64;
        start.is_exact |= edge == Some(Edge::Exact);
        let mut frames = FrameReader::new(start, position, 0, self.reader.listener.clone());
        frames.lookahead = lookahead;
        self.jump(position)?;
        let stream = self.add_frames(frames)?;
        let map = &mut self.reader.streams[stream].map;
        map.start = edge.filter(|_| position == parted.start).unwrap_or(map.start);
        Ok(stream)
    }

    /// Adds the protected stream that ends `range`, if its first frame, its last frame of data and
    /// its last frame are good and in place. No other frame is read.
    pub fn add_frames_ending(&mut self, range: &Range<u64>) -> Result<Option<usize>, Error> {
        let tail = self.last_of(range, MAX_FRAME_LEN)?;
        let last_frame = |size_log: u8| {
            let frame = &tail[tail.len().checked_sub(1 << size_log)?..];
            let (geometry, number) = Geometry::parse(frame)?;
            let Ending::After(total) = geometry.check(number, frame)? else { return None };
            let start = range.end.checked_sub(geometry.position_of(number + 1))?;
            (number + 1 == geometry.frame_count(total)).then_some((geometry, total, start))
        };
        let Some((geometry, total, start)) = SIZE_LOGS.rev().find_map(last_frame) else {
            return Ok(None);
        };
        if geometry.check(0, self.bytes_at(start, geometry.frame_len())?).is_none() {
            return Ok(None);
        }
        let (number, mut last_shard) = (geometry.number_of(total - 1), Vec::new());
        let frame = self.bytes_at(start + geometry.position_of(number), geometry.frame_len())?;
        if geometry.check(number, frame) != Some(Ending::After(total)) {
            return Ok(None);
        }
        append_shard(geometry.shard(frame), true, &mut last_shard);
        let mut map = FrameMap::new(geometry, 0, start, Edge::Exact);
        map.add_bytes(Origin::Frames { index: 0 }, last_shard.len());
        map.len += (total - 1) * geometry.shard_len() as u64;
        (map.stored.end, map.end, map.total) = (range.end, Edge::Exact, Some(total));
        self.reader.add(map, Scan::Ends).map(Some)
    }
}

impl<R: Read + Seek + ?Sized> FileView<R> {
    fn read_unflipped(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(stream) = self.stream_holding(self.address) else {
            let len = self.file_len.saturating_sub(self.address).min(buffer.len() as u64);
            self.reader.seek(SeekFrom::Start(self.address.min(self.file_len)))?;
            return if len == 0 { Ok(0) } else { self.reader.read(&mut buffer[..len as usize]) };
        };
        let Stretch { start, bytes } = &self.cached;
        if !(*start..start + bytes.len() as u64).contains(&self.address) {
            self.cached = self.fetch(stream, buffer.len() as u64)?;
        }
        let within = (self.address - self.cached.start) as usize;
        self.cached.bytes.get(within..).unwrap_or_default().read(buffer)
    }

    /// The next `len` bytes of a protected stream, or the first of them.
    fn fetch(&mut self, stream: usize, len: u64) -> io::Result<Stretch> {
        let (base, geometry) = (self.addresses(stream).start, self.map(stream).geometry);
        let (offset, mut bytes) = (self.address - base, Vec::new());
        let Some((extent, end)) = self.map(stream).extent_at(offset) else {
            return Ok(Stretch { start: self.address, bytes });
        };
        let (within, len) = (offset - extent.offset, len.clamp(1, end - offset));
        let index = match extent.origin {
            Origin::Frames { index } => index,
            Origin::Salvaged { position } => {
                append_shard(&self.read_file(position + within, len)?, false, &mut bytes);
                return Ok(Stretch { start: self.address, bytes });
            }
        };
        let shard_len = geometry.shard_len() as u64;
        let first = index + within / shard_len;
        let last = index + (within + len - 1) / shard_len;
        let count = (last + 1).min((first + 1).next_multiple_of(FRAMES_AT_ONCE)) - first;
        let number = geometry.number_of(first);
        let position = self.map(stream).position_of_frame(number);
        let frames = self.read_file(position, geometry.position_of(count))?;
        let numbered = frames.chunks(geometry.frame_len()).zip(number..);
        for (frame, _) in numbered.take_while(|&(frame, it)| geometry.check(it, frame).is_some()) {
            append_shard(geometry.shard(frame), false, &mut bytes);
        }
        if bytes.is_empty() {
            // Beyond the parity a frame is read as it is: its damage may have missed the blocks.
            let repaired = self.repaired_shards(stream, first)?.get(&number);
            let shard = repaired.map_or(geometry.shard(&frames), Vec::as_slice);
            append_shard(shard, false, &mut bytes);
            // The repair may have found the frame elsewhere.
            if self.map(stream).position_of_frame(number) != position {
                return self.fetch(stream, len);
            }
        }
        let start = offset - within % shard_len;
        bytes.truncate(bytes.len().min((end - start) as usize));
        Ok(Stretch { start: base + start, bytes })
    }

    /// After an error, another call for the same bytes goes on where this one was.
    fn read_file(&mut self, start: u64, len: u64) -> io::Result<Vec<u8>> {
        if self.partial.start != start {
            self.partial = Stretch { start, bytes: Vec::new() };
        }
        let bytes = &mut self.partial.bytes;
        bytes.truncate(len as usize);
        bytes.reserve(len as usize - bytes.len());
        self.reader.seek(SeekFrom::Start(start + bytes.len() as u64))?;
        (&mut self.reader).take(len - bytes.len() as u64).read_to_end(bytes)?;
        Ok(std::mem::take(bytes))
    }

    /// What parity gives for the bad frames in the group of data frame `index`.
    fn repaired_shards(&mut self, stream: usize, index: u64) -> io::Result<&Shards> {
        let holds_it =
            |group: &RepairedGroup| group.stream == stream && group.data.contains(&index);
        let repaired = match self.repaired.take().filter(holds_it) {
            Some(repaired) => repaired,
            None => self.repair_group(stream, index)?,
        };
        Ok(&self.repaired.insert(repaired).shards)
    }

    fn repair_group(&mut self, stream: usize, index: u64) -> io::Result<RepairedGroup> {
        let FrameMap { geometry, total, .. } = *self.map(stream);
        let (group, mut shards) = (geometry.group_of(index, total), Shards::new());
        let data = group.data.clone().map(|index| geometry.number_of(index));
        for number in data.chain(group.parity.clone()) {
            let position = self.map(stream).position_of_frame(number);
            let frame = self.read_file(position, geometry.position_of(1))?;
            if geometry.check(number, &frame).is_some() {
                shards.insert(number, geometry.shard(&frame).to_vec());
            }
        }
        let good: Vec<u64> = shards.keys().copied().collect();
        let flaw = group::repair(geometry, &group, &mut shards).map(|it| it.flaw(self.map(stream)));
        match (flaw, self.streams[stream].scan) {
            (Some(Flaw::BeyondParity { .. }), Scan::Ends) => {
                drop(shards);
                self.locate_frames(stream)?;
                return self.repair_group(stream, index);
            }
            (Some(flaw), Scan::Ends | Scan::Silent) => self.listener.tell(flaw),
            _ => {}
        }
        shards.retain(|number, _| good.binary_search(number).is_err());
        Ok(RepairedGroup { stream, data: group.data, shards })
    }

    /// Reads a whole stream to find where its frames are. A deletion and an insertion of equal length
    /// leave its ends in place, but displace every frame between them.
    fn locate_frames(&mut self, stream: usize) -> Result<(), Error> {
        let ProtectedStream { map, scan, .. } = &mut self.streams[stream];
        let (start, position) = (Start::exact(map.geometry), map.stored.start);
        self.reader.rewind()?;
        let mut file = Source::new(&mut self.reader);
        file.jump(position)?;
        let frames = FrameReader::new(start, position, 0, FlawListener::default());
        map.adopt_positions(map_frames(&mut file, frames)?);
        *scan = Scan::Silent;
        Ok(())
    }
}

impl<R: Read + Seek + ?Sized> Read for FileView<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.read_unflipped(buffer)?;
        for (address, bits) in self.flips.range(self.address..self.address + len as u64) {
            buffer[(address - self.address) as usize] ^= bits;
        }
        self.address += len as u64;
        Ok(len)
    }
}

impl<R: ?Sized> Seek for FileView<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(address) = target else { return Err(ErrorKind::Unsupported.into()) };
        self.address = address;
        Ok(address)
    }
}
