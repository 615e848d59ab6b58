//! The `Read + Seek` adapter.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use ari_codec::Table;

use super::blocks::BlockReader;
use super::decoder::read_buffered;
use super::unpacker::Unpacker;
use crate::options::Resources;
use crate::{BlockInfo, DecodeOptions, Error, Listing};

/// Reads any part of the original, decoding only the blocks that hold it.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom, Write};
/// use ari_stream::{EncodeOptions, Encoder, SeekableDecoder};
///
/// let mut encoder = Encoder::with_options(Vec::new(), &EncodeOptions::new().block_size(4096))?;
/// (0..10_000).try_for_each(|line| writeln!(encoder, "{line:04}"))?;
///
/// let mut decoder = SeekableDecoder::new(Cursor::new(encoder.finish()?))?;
/// decoder.seek(SeekFrom::Start(5 * 1987))?;
/// let mut line = [0; 4];
/// decoder.read_exact(&mut line)?;
/// assert_eq!(&line, b"1987");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SeekableDecoder<R> {
    reader: BlockReader<R>,
    listing: Listing,
    resources: Resources,
    /// The place in the original.
    offset: u64,
    cached: Option<Cached>,
}

struct Cached {
    number: usize,
    original: Table<u8>,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Finds the blocks of the whole of `input`, from its start.
    pub fn new(input: R) -> Result<Self, Error> {
        Self::with_options(input, &DecodeOptions::new())
    }

    /// As [`SeekableDecoder::new`]. Only [`SeekableDecoder::copy_range`] uses threads.
    pub fn with_options(input: R, options: &DecodeOptions) -> Result<Self, Error> {
        let mut reader = BlockReader::new(input);
        let listing = Listing::with_reader(&mut reader)?;
        Ok(Self { reader, listing, resources: options.resources.clone(), offset: 0, cached: None })
    }

    /// The file's blocks and sizes.
    pub fn listing(&self) -> &Listing {
        &self.listing
    }

    /// Writes the part of the original that lies in `range`, and returns how long that was. The
    /// place for reading stays as it is.
    pub fn copy_range(&mut self, range: Range<u64>, mut output: impl Write) -> Result<u64, Error> {
        let reaching = &self.listing.blocks()[self.listing.first_reaching(range.start)..];
        let count = reaching.partition_point(|block| block.offset.max(range.start) < range.end);
        let mut copied = 0;
        unpack_each(&mut self.reader, &reaching[..count], &self.resources, |block, original| {
            let within =
                |offset: u64| (offset.clamp(block.offset, block.end()) - block.offset) as usize;
            let part = &original?[within(range.start)..within(range.end)];
            copied += part.len() as u64;
            Ok(output.write_all(part)?)
        })?;
        Ok(copied)
    }

    /// Gives the reader back.
    pub fn into_inner(self) -> R {
        self.reader.into_inner()
    }
}

/// Decodes `blocks` and shows each outcome to `visit`, in order, until that fails.
pub(crate) fn unpack_each<R: Read + Seek>(
    reader: &mut BlockReader<R>,
    blocks: &[BlockInfo],
    resources: &Resources,
    mut visit: impl FnMut(&BlockInfo, Result<Table<u8>, Error>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut unread, mut unvisited) = (blocks.iter(), blocks.iter());
    // An unpacker stops at a block that it cannot read; a new one takes up the rest.
    while unvisited.len() > 0 {
        let mut unpacker = Unpacker::new(resources);
        let mut advance =
            |reader: &mut _| unread.next().map(|block| block.open(reader)).transpose();
        let outcomes = std::iter::from_fn(|| unpacker.next(reader, &mut advance));
        outcomes.zip(&mut unvisited).try_for_each(|(outcome, block)| visit(block, outcome))?;
    }
    Ok(())
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let number = self.listing.first_reaching(self.offset);
        let Some(&block) = self.listing.blocks().get(number) else { return Ok(&[]) };
        if self.cached.as_ref().is_none_or(|cached| cached.number != number) {
            self.cached = None;
            unpack_each(&mut self.reader, &[block], &self.resources, |_, original| {
                original.map(|original| self.cached = Some(Cached { number, original }))
            })?;
        }
        let within = (self.offset - block.offset) as usize;
        Ok(self.cached.as_ref().map_or(&[], |cached| &cached.original[within..]))
    }

    fn consume(&mut self, amount: usize) {
        self.offset += amount as u64;
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
            SeekFrom::End(step) => self.listing.original_size().checked_add_signed(step),
        };
        let outside = || io::Error::new(io::ErrorKind::InvalidInput, "seek to before the start");
        self.offset = offset.ok_or_else(outside)?;
        Ok(self.offset)
    }
}
