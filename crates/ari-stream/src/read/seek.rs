//! The `Read + Seek` adapter.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use ari_codec::Table;

use super::decoder::read_buffered;
use super::pipeline::BlockDecoder;
use super::selected::{SelectedBlocks, decode_each, poll_stored};
use crate::format::block::Block;
use crate::options::Resources;
use crate::protection::{FileView, SeekableFile};
use crate::source::{Source, Stop};
use crate::{DecodeOptions, Error, Listing};

/// Reads any part of the original, decoding only the blocks that hold it and those that they depend on:
/// the flushed lines before them, the few that an [indexed](crate::EncodeOptions::index) block copies from,
/// or with [long repeats](crate::EncodeOptions::long) all before them.
///
/// A `read` that fails with `WouldBlock` or `TimedOut` can be repeated, and goes on where it was.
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
    file: Source<FileView<R>>,
    listing: Listing,
    resources: Resources,
    /// The place in the original.
    offset: u64,
    cached: Option<Cached>,
    fetching: Option<Fetch>,
    /// The bytes that reads have handed out.
    delivered: u64,
    output_limit: u64,
}

/// Where decoding stands: before block `number`, or inside it after a transient error.
struct Fetch {
    number: usize,
    decoder: BlockDecoder,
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
        let mut file = FileView::open(input, options.flaw_listener.clone())?;
        let listing = Listing::of(&mut file, options)?;
        Ok(Self {
            file,
            listing,
            resources: options.resources.clone(),
            offset: 0,
            cached: None,
            fetching: None,
            delivered: 0,
            output_limit: options.output_limit.unwrap_or(u64::MAX),
        })
    }

    /// The file's blocks and sizes.
    pub fn listing(&self) -> &Listing {
        &self.listing
    }

    /// Writes the part of the original that lies in `range`, and returns how long that was. The
    /// place for reading stays as it is.
    pub fn copy_range(&mut self, range: Range<u64>, output: impl Write) -> Result<u64, Error> {
        self.copy_ranges(&[range], output)
    }

    /// The same for ranges in order that do not overlap. No block is decoded twice.
    pub(crate) fn copy_ranges(
        &mut self,
        mut ranges: &[Range<u64>],
        mut output: impl Write,
    ) -> Result<u64, Error> {
        let (blocks, size) = (self.listing.blocks(), self.listing.original_size());
        let (mut needed, mut needed_end, mut len) = (Vec::new(), 0, 0);
        for range in ranges.iter().filter(|range| range.start < range.end.min(size)) {
            let end = self.listing.first_ending_after(range.end.min(size) - 1) + 1;
            if end > needed_end {
                let start = self
                    .listing
                    .first_needed(self.listing.first_ending_after(range.start), needed_end);
                needed.try_reserve(end - start)?;
                needed.extend(&blocks[start..end]);
                needed_end = end;
            }
            len += range.end.min(size) - range.start;
        }
        Error::check_output(len, self.output_limit)?;
        self.fetching = None;
        let outcome =
            decode_each(&mut self.file, &needed, blocks, &self.resources, |block, original| {
                let original = original.map_err(|error| self.listing.name_reference(error))?;
                let within =
                    |offset: u64| (offset.clamp(block.offset, block.end()) - block.offset) as usize;
                for range in ranges.iter().take_while(|range| range.start < block.end()) {
                    output.write_all(&original[within(range.start)..within(range.end)])?;
                }
                ranges = &ranges[ranges.partition_point(|range| range.end <= block.end())..];
                Ok(())
            });
        outcome.map(|()| len).map_err(|error| self.file.reader.locate(error))
    }

    pub(crate) fn file(&mut self) -> &mut SeekableFile<'_> {
        self.fetching = None;
        &mut self.file
    }

    /// Block `number` as it is stored.
    pub(crate) fn stored_block(&mut self, number: usize) -> Result<Block, Error> {
        self.fetching = None;
        loop {
            let error = match poll_stored(&mut self.file, &self.listing.blocks()[number]) {
                Ok(block) => return Ok(block),
                Err(Stop::NeedsInput) => self.file.read_more().err(),
                Err(Stop::Failed(error)) => Some(error),
            };
            if let Some(error) = error {
                return Err(self.file.reader.locate(error));
            }
        }
    }

    /// The reader.
    ///
    /// ```
    /// let packed = ari_stream::compress(b"data", &Default::default())?;
    /// let decoder = ari_stream::SeekableDecoder::new(std::io::Cursor::new(&packed))?;
    /// assert_eq!(*decoder.get_ref().get_ref(), &packed);
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn get_ref(&self) -> &R {
        &self.file.reader.reader
    }

    /// The reader. It may be moved, except before repeating a `read` that failed.
    ///
    /// ```
    /// let packed = ari_stream::compress(b"data", &Default::default())?;
    /// let mut decoder = ari_stream::SeekableDecoder::new(std::io::Cursor::new(packed))?;
    /// decoder.get_mut().set_position(1);
    /// assert_eq!(std::io::read_to_string(decoder)?, "data");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.file.reader.reader
    }

    /// Gives the reader back.
    pub fn into_inner(self) -> R {
        self.file.reader.reader
    }

    fn fetch(&mut self, number: usize) -> Result<Option<Cached>, Error> {
        let leads_there = |fetch: &Fetch| {
            fetch.number == number
                || (self.listing.first_needed(number, 0)..number).contains(&fetch.number)
        };
        let mut fetch = self.fetching.take().filter(leads_there).unwrap_or_else(|| Fetch {
            number: self.listing.first_needed(number, 0),
            decoder: BlockDecoder::new(
                &Resources { threads: 1, may_overlap: false, ..self.resources.clone() },
                false,
            ),
        });
        let mut original = None;
        while fetch.number <= number {
            let unread = &self.listing.blocks()[fetch.number..=fetch.number];
            let mut source =
                SelectedBlocks { file: &mut self.file, unread, known: self.listing.blocks() };
            original = match fetch.decoder.next(&mut source).transpose() {
                Err(error) if error.is_transient() => {
                    self.fetching = Some(fetch);
                    return Err(error);
                }
                outcome => outcome.map_err(|error| self.listing.name_reference(error))?,
            };
            fetch.number += 1;
        }
        self.fetching = Some(fetch);
        Ok(original.map(|original| Cached { number, original }))
    }
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let number = self.listing.first_ending_after(self.offset);
        let Some(&block) = self.listing.blocks().get(number) else { return Ok(&[]) };
        Error::check_output(self.delivered + 1, self.output_limit)?;
        if self.cached.as_ref().is_none_or(|cached| cached.number != number) {
            self.cached = None;
            self.cached = self.fetch(number).map_err(|error| self.file.reader.locate(error))?;
        }
        let end = block.end().min(self.offset.saturating_add(self.output_limit - self.delivered));
        let within = (self.offset - block.offset) as usize..(end - block.offset) as usize;
        Ok(self.cached.as_ref().map_or(&[], |cached| &cached.original[within]))
    }

    fn consume(&mut self, amount: usize) {
        self.offset += amount as u64;
        self.delivered += amount as u64;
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

impl<R: fmt::Debug> fmt::Debug for SeekableDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SeekableDecoder")
            .field("reader", &self.file.reader.reader)
            .field("offset", &self.offset)
            .finish_non_exhaustive()
    }
}
