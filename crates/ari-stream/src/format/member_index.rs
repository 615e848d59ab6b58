//! The record after a stream that says where the members of the tar archive in it lie.

use std::ops::Range;

use ari_codec::codec::{LZ, STORED};
use ari_codec::reference::Digest;

use super::chunks::Chunk;
use super::header::{self, Shape};
use super::{MAGIC, STREAM_HEADER, frame, resembles, trailer, varint};

pub const INDEX_MAGIC: [u8; 4] = [MAGIC[0], MAGIC[1], MAGIC[2], 0x17];
/// The magic number, and the payload's length three times.
pub const HEADER_LEN: usize = 16;
/// The payload's checksum and length, and the closing tag.
pub const FOOTER_LEN: usize = 9;
pub const CLOSING_TAG: u8 = 0xcd;
/// The most that the table may take before it is compressed.
pub const MAX_TABLE_LEN: usize = 256 << 20;
/// The table's own blocks, which take less memory than any of the archive's.
pub const TABLE_BLOCK_SIZE: usize = 1 << 20;
/// Tar's unit.
pub const SECTOR: u64 = 512;

/// The record around a table that has been compressed to `stream`.
pub fn record(stream: &[u8]) -> Vec<u8> {
    let payload = inverted(stream);
    let len = (payload.len() as u32).to_le_bytes();
    let footer = footer(crc32fast::hash(&payload), payload.len() as u32);
    [&INDEX_MAGIC[..], &len, &len, &len, &payload, &footer].concat()
}

/// The stream in a `record`, unless that is damaged.
pub fn stream_in(record: &[u8]) -> Option<Vec<u8>> {
    let payload = record.get(HEADER_LEN..record.len().checked_sub(FOOTER_LEN)?)?;
    Some(inverted(payload)).filter(|stream| self::record(stream) == record)
}

/// Whether a plain header after these bytes of a frame is that of an index's table, or of its block.
/// The index's header may start in the `previous` frame's shard.
pub fn precedes_table(previous: &[u8], framed: &[u8]) -> bool {
    let last = frame::last_shard_bytes(previous, framed, HEADER_LEN + STREAM_HEADER.len());
    let header = last.strip_suffix(&STREAM_HEADER).unwrap_or(&last).last_chunk::<HEADER_LEN>();
    header.map(|header| inverted(header)).is_some_and(|header| {
        // Two copies of a possible length are enough, should the header's start be gone.
        let [.., two, three] = header.as_chunks().0 else { return false };
        let is_len = (1..=MAX_TABLE_LEN).contains(&(u32::from_le_bytes(*two) as usize));
        two == three && is_len || Header::parse(&header).is_some()
    })
}

/// Whether `framed` starts with a stream of one block, or with that block, and has the footer of an index
/// of that length further on.
pub fn footer_follows(framed: &[u8]) -> bool {
    let block = framed.strip_prefix(&STREAM_HEADER).unwrap_or(framed);
    header::Header::parse(block, 0).is_ok_and(|header::Header { shape, .. }| {
        let len = STREAM_HEADER.len() + shape.stored_len() + trailer::short(shape.end()).len();
        let footer = inverted(&footer(0, len as u32));
        memchr::memmem::find(framed, &footer[size_of::<u32>()..]).is_some()
    })
}

/// Whether a block is coded as those of a table are.
pub fn may_hold_table(shape: Shape) -> bool {
    [LZ.id, STORED.id].contains(&shape.coding.codec) && shape.original_len <= TABLE_BLOCK_SIZE
}

/// The payload is stored like this, so that recovery does not take its blocks for data.
fn inverted(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().map(|byte| !byte).collect()
}

pub fn footer(checksum: u32, len: u32) -> [u8; FOOTER_LEN] {
    let mut footer = [CLOSING_TAG; FOOTER_LEN];
    footer[..4].copy_from_slice(&checksum.to_le_bytes());
    footer[4..8].copy_from_slice(&len.to_le_bytes());
    footer
}

/// The length of the whole record that ends in `footer`, if it could be one.
pub fn len_by_footer(footer: &[u8; FOOTER_LEN]) -> Option<u64> {
    let [_, _, _, _, len @ .., CLOSING_TAG] = *footer else { return None };
    Some(u64::from(u32::from_le_bytes(len)) + (HEADER_LEN + FOOTER_LEN) as u64)
}

/// What a header says. It can be read despite one wrong byte, so that the data after it is not lost.
pub struct Header {
    pub payload_len: u32,
    pub is_intact: bool,
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[magic, one, two, three] = bytes.as_chunks().0.first_chunk()?;
        let (has_magic, all_agree) = (magic == INDEX_MAGIC, one == two && two == three);
        let len = if two == three { two } else { one };
        let is_readable = all_agree && resembles(&magic, INDEX_MAGIC)
            || has_magic && (len == two || len == three);
        is_readable.then_some(Self {
            payload_len: u32::from_le_bytes(len),
            is_intact: has_magic && all_agree,
        })
    }

    pub fn record_len(&self) -> u64 {
        u64::from(self.payload_len) + (HEADER_LEN + FOOTER_LEN) as u64
    }
}

/// A member with all its headers. One without a name holds settings for all that follow it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    pub name: Option<&'a [u8]>,
    pub place: Range<u64>,
}

/// What follows the entries, if the stream can be read on demand as a reference.
pub struct ContentHashes {
    /// Of the whole original.
    pub digest: Digest,
    /// The CRC of the blocks' content CRCs, which ties these hashes to the stream.
    pub blocks_checksum: u32,
    /// The chunks that tile the original, as they are stored.
    pub chunks: Vec<u8>,
}

impl ContentHashes {
    /// No entry starts like this, since none is empty.
    const MARK: [u8; 2] = [0, 0];

    fn parse(mut bytes: &[u8], original_len: u64) -> Option<Self> {
        let (digest, checksum) = (varint::read_array(&mut bytes)?, varint::read_array(&mut bytes)?);
        let (mut rest, mut len) = (bytes, 0);
        while !rest.is_empty() {
            len += Chunk::read(&mut rest)?.len as u64;
        }
        let blocks_checksum = u32::from_le_bytes(checksum);
        (len == original_len).then(|| Self { digest, blocks_checksum, chunks: bytes.into() })
    }

    pub fn chunks(&self) -> impl Iterator<Item = Chunk> {
        let mut rest = &self.chunks[..];
        std::iter::from_fn(move || Chunk::read(&mut rest))
    }
}

/// The entries, which follow the lengths of the stream and of its original.
#[derive(Default)]
pub struct TableBuilder {
    entries: Vec<u8>,
    end: u64,
}

impl TableBuilder {
    /// Returns whether there was room for it.
    pub fn add(&mut self, Entry { name, place }: Entry) -> bool {
        let (gap, len) = (place.start - self.end, place.end - place.start);
        let most = name.map_or(0, <[u8]>::len) + 5 * varint::MAX_LEN;
        if self.entries.len() + most > MAX_TABLE_LEN || self.entries.try_reserve(most).is_err() {
            return false;
        }
        for number in [gap / SECTOR, len / SECTOR, name.map_or(0, |name| name.len() as u64 + 1)] {
            varint::write(number, &mut self.entries);
        }
        self.entries.extend(name.unwrap_or_default());
        self.end = place.end;
        true
    }

    /// The `hashes` are left out if there is no room for them.
    pub fn finish(
        self,
        stream_len: u64,
        original_len: u64,
        hashes: Option<ContentHashes>,
    ) -> Vec<u8> {
        let mut table = Vec::new();
        [stream_len, original_len].into_iter().for_each(|len| varint::write(len, &mut table));
        table.extend(self.entries);
        if let Some(ContentHashes { digest, blocks_checksum, chunks }) = hashes {
            let parts =
                [&ContentHashes::MARK[..], &digest, &blocks_checksum.to_le_bytes(), &chunks];
            let len: usize = parts.iter().map(|part| part.len()).sum();
            if table.len() + len <= MAX_TABLE_LEN && table.try_reserve_exact(len).is_ok() {
                parts.into_iter().for_each(|part| table.extend_from_slice(part));
            }
        }
        table
    }
}

/// A table whose entries are known to be valid.
pub struct Table {
    pub stream_len: u64,
    pub original_len: u64,
    pub hashes: Option<ContentHashes>,
    entries: Vec<u8>,
}

impl Table {
    pub fn parse(mut table: Vec<u8>) -> Option<Self> {
        let mut rest = &table[..];
        let (stream_len, original_len) = (varint::read(&mut rest)?, varint::read(&mut rest)?);
        let (numbers_len, mut end) = (table.len() - rest.len(), 0);
        while !rest.is_empty() && !rest.starts_with(&ContentHashes::MARK) {
            end = next_entry(&mut rest, end)?.place.end;
        }
        let hashes = match rest.strip_prefix(&ContentHashes::MARK) {
            Some(bytes) => Some(ContentHashes::parse(bytes, original_len)?),
            None => None,
        };
        table.truncate(table.len() - rest.len());
        table.drain(..numbers_len);
        (end <= original_len).then_some(Self { stream_len, original_len, hashes, entries: table })
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let (mut rest, mut end) = (&self.entries[..], 0);
        std::iter::from_fn(move || {
            next_entry(&mut rest, end).inspect(|entry| end = entry.place.end)
        })
    }
}

fn next_entry<'a>(rest: &mut &'a [u8], previous_end: u64) -> Option<Entry<'a>> {
    let start = varint::read(rest)?.checked_mul(SECTOR)?.checked_add(previous_end)?;
    let end = varint::read(rest)?.checked_mul(SECTOR)?.checked_add(start)?;
    let name = match varint::read_at_most(rest, MAX_TABLE_LEN)?.checked_sub(1) {
        Some(len) => Some(rest.split_off(..len)?),
        None => None,
    };
    (start < end).then_some(Entry { name, place: start..end })
}
