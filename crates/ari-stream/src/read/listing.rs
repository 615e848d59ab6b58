//! Finding every block of a file without decoding any.

use std::collections::BTreeSet;
use std::io::{Read, Seek};

use ari_codec::codec::{LONG, PATCH, PRIOR};
use ari_codec::prior::{Id, named};
use ari_codec::reference::{ReferenceId, max_expansion};

use super::blocks::{BlockReader, Located, PlacedTrailer, Sequel};
use super::input::Stop;
use super::protected::View;
use crate::format::STREAM_HEADER;
use crate::format::header::Shape;
use crate::{Damage, DecodeOptions, Error, PriorId, VersionId};

/// Bounds the table that listing, seeking and recovery keep, at about 800 MB.
const MAX_BLOCKS: usize = 1 << 24;

/// One block of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockInfo {
    pub(crate) shape: Shape,
    pub(crate) position: u64,
    pub(crate) offset: u64,
    /// `position` counts the bytes of a stream without any frames around it. This counts them all.
    file_position: u64,
}

impl BlockInfo {
    pub(crate) fn new(shape: Shape, position: u64, offset: u64) -> Self {
        Self { shape, position, offset, file_position: position }
    }

    /// The codec's name, such as `bwt` or `stored`; `unknown` for one of a later release.
    pub fn codec(&self) -> &'static str {
        self.shape.coding.name()
    }

    /// The number of the codec's tuning. For `adaptive` and `ppm` it is the order.
    pub fn tuning(&self) -> u8 {
        self.shape.coding.tuning
    }

    /// Whether it continues the model of the block before it, as a flushed line does.
    pub fn is_continuation(&self) -> bool {
        self.shape.continues
    }

    /// Where the block starts in the original, counting through all joined streams.
    pub fn original_offset(&self) -> u64 {
        self.offset
    }

    /// How many original bytes it holds.
    pub fn original_size(&self) -> u64 {
        self.shape.original_len as u64
    }

    /// Where it starts in the file.
    pub fn compressed_offset(&self) -> u64 {
        self.file_position
    }

    /// Its length in the file, with header and checksum, but not the frames that protect it.
    pub fn compressed_size(&self) -> u64 {
        self.shape.stored_len() as u64
    }

    /// Whether it can be decoded only after the block before it.
    pub(crate) fn leans(&self) -> bool {
        self.shape.continues || self.shape.coding.codec == LONG.id && self.shape.offset > 0
    }

    pub(crate) fn end(&self) -> u64 {
        self.offset + self.original_size()
    }

    /// Reads the block's header, which has to agree with what the index said.
    pub(crate) fn poll_header<R: Read + Seek>(
        &self,
        reader: &mut BlockReader<R>,
    ) -> Result<Located, Stop> {
        let located = reader.poll_header_at(self.position, self.shape.offset)?;
        if located.header.shape == self.shape {
            // Recovery may not have the stream's first block, so its start in the original names it.
            Ok(Located { stream: self.offset.wrapping_sub(self.shape.offset) as usize, ..located })
        } else {
            Err(Damage::Sequence.at(self.position).into())
        }
    }

    /// Adds the block to a table, within the limit on those.
    pub(crate) fn push_to(self, blocks: &mut Vec<Self>) -> Result<(), Error> {
        if blocks.len() == MAX_BLOCKS {
            let limit = MAX_BLOCKS as u64;
            return Err(Error::TooLarge { what: "the number of blocks", value: limit + 1, limit });
        }
        blocks.try_reserve(1)?;
        blocks.push(self);
        Ok(())
    }
}

/// What a file holds. Reading it checks the file's structure, but not the blocks' contents.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listing {
    blocks: Vec<BlockInfo>,
    priors: Vec<PriorId>,
    old_versions: Vec<VersionId>,
    streams: usize,
    compressed_size: u64,
    protection: Option<u32>,
    is_indexed: bool,
}

impl Listing {
    /// Lists the whole of `input`, from its start.
    pub fn read(input: impl Read + Seek) -> Result<Self, Error> {
        Self::with_options(input, &DecodeOptions::new())
    }

    /// As [`Listing::read`]. Of the options, only [`DecodeOptions::skip_padding`] and
    /// [`DecodeOptions::on_flaw`] matter.
    ///
    /// ```
    /// use ari_stream::{DecodeOptions, Listing};
    ///
    /// let mut padded = ari_stream::compress(b"on tape", &Default::default())?;
    /// padded.resize(512, 0);
    /// let options = DecodeOptions::new().skip_padding(true);
    /// assert_eq!(Listing::with_options(std::io::Cursor::new(padded), &options)?.original_size(), 7);
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn with_options(input: impl Read + Seek, options: &DecodeOptions) -> Result<Self, Error> {
        let view = View::new(input, options.flaw_listener.clone());
        Self::with_reader(&mut BlockReader::new(view, Sequel::of_file(options)))
    }

    /// A file is taken to be plain, unless it cannot be listed like that.
    pub(crate) fn with_reader<R: Read + Seek>(
        reader: &mut BlockReader<View<R>>,
    ) -> Result<Self, Error> {
        let file_len = reader.measure()?;
        match Self::walk(reader) {
            Err(error)
                if !matches!(error, Error::Io(_)) && reader.input.reader.find_frames()? => {}
            outcome => return outcome,
        }
        let outcome = Self::walk(reader);
        let view = &reader.input.reader;
        let mut listing = outcome.map_err(|error| view.locate(error))?;
        listing
            .blocks
            .iter_mut()
            .for_each(|block| block.file_position = view.position_of(block.position));
        let percents = view.parts().filter_map(|part| Some(part.frames?.geometry.percent.into()));
        Ok(Self { compressed_size: file_len, protection: percents.min(), ..listing })
    }

    /// Takes streams off the end by their indexes, then hops through the headers of the rest.
    fn walk<R: Read + Seek>(reader: &mut BlockReader<R>) -> Result<Self, Error> {
        let compressed_size = reader.measure()?;
        let mut listing = Self {
            blocks: Vec::new(),
            priors: Vec::new(),
            old_versions: Vec::new(),
            streams: 0,
            compressed_size,
            protection: None,
            is_indexed: false,
        };
        let mut unindexed = compressed_size;
        while let Some(start) = listing.add_indexed_stream(reader, unindexed)? {
            unindexed = start;
        }
        if unindexed > 0 || listing.streams == 0 {
            listing.add_by_headers(reader, unindexed)?;
        }
        listing.blocks.sort_unstable_by_key(|block| block.position);
        listing.blocks.iter_mut().fold(0, |offset, block| {
            block.offset = offset;
            block.end()
        });
        listing.find_priors(reader)?;
        listing.find_old_versions(reader)?;
        Ok(listing)
    }

    fn find_priors<R: Read + Seek>(&mut self, reader: &mut BlockReader<R>) -> Result<(), Error> {
        let mut priors = BTreeSet::new();
        for BlockInfo { shape, position, .. } in &self.blocks {
            if shape.coding.codec == PRIOR.id {
                let len = size_of::<Id>().min(shape.payload_len);
                let start = reader.bytes_at(position + shape.header_len() as u64, len)?;
                priors.extend(named(shape.coding, &start).map(PriorId::from_bytes));
            }
        }
        self.priors.extend(priors);
        Ok(())
    }

    fn find_old_versions<R: Read + Seek>(
        &mut self,
        reader: &mut BlockReader<R>,
    ) -> Result<(), Error> {
        let mut ids = BTreeSet::new();
        for BlockInfo { shape, position, .. } in &self.blocks {
            if shape.coding.codec == PATCH.id && shape.offset == 0 {
                let len = max_expansion(shape.coding).min(shape.payload_len);
                let start = reader.bytes_at(position + shape.header_len() as u64, len)?;
                ids.extend(ReferenceId::of(shape.coding, &start).and_then(VersionId::of));
            }
        }
        self.old_versions.extend(ids);
        Ok(())
    }

    /// Adds the stream that ends at `end` if it has an index, and returns where it starts.
    fn add_indexed_stream<R: Read + Seek>(
        &mut self,
        reader: &mut BlockReader<R>,
        end: u64,
    ) -> Result<Option<u64>, Error> {
        let end = reader.padding_start(0..end)?;
        let members = reader.index_ending(0..end)?;
        self.is_indexed |= members.is_some() && self.streams == 0;
        let end = members.unwrap_or(end);
        let Some(PlacedTrailer { trailer, position }) = reader.trailer_ending_at(end)? else {
            return Ok(None);
        };
        let stored: u64 = trailer.blocks.iter().map(|shape| shape.stored_len() as u64).sum();
        let start = position.checked_sub(stored + STREAM_HEADER.len() as u64);
        let Some(start) = start.filter(|_| stored > 0) else { return Ok(None) };
        if reader.bytes_at(start, STREAM_HEADER.len())? != STREAM_HEADER {
            return Ok(None);
        }
        let mut position = start + STREAM_HEADER.len() as u64;
        for shape in trailer.blocks {
            BlockInfo::new(shape, position, 0).push_to(&mut self.blocks)?;
            position += shape.stored_len() as u64;
        }
        self.streams += 1;
        Ok(Some(start))
    }

    /// Adds the streams from the start of the input to `end`.
    fn add_by_headers<R: Read + Seek>(
        &mut self,
        reader: &mut BlockReader<R>,
        end: u64,
    ) -> Result<(), Error> {
        reader.jump(0)?;
        while let Some(Located { header, position, .. }) = reader.next_header_before(end)? {
            BlockInfo::new(header.shape, position, 0).push_to(&mut self.blocks)?;
            reader.skip_body(&header)?;
            if reader.position() > end {
                return Err(Error::Truncated { position: end });
            }
        }
        self.streams += reader.streams;
        Ok(())
    }

    /// The blocks, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// The priors that the blocks name, sorted. Only joined streams can name more than one.
    pub fn priors(&self) -> &[PriorId] {
        &self.priors
    }

    /// The older versions that the file is a patch of, sorted. Only joined streams can name more than one.
    pub fn old_versions(&self) -> &[VersionId] {
        &self.old_versions
    }

    /// Gives the older version its full name in an error from a block that has only the brief one.
    pub(crate) fn name_old(&self, mut error: Error) -> Error {
        if let (Error::MissingOld { needed } | Error::WrongOld { needed, .. }, &[only]) =
            (&mut error, self.old_versions())
        {
            needed.get_or_insert(only);
        }
        error
    }

    /// How many streams were joined to make the file.
    pub fn streams(&self) -> usize {
        self.streams
    }

    /// The percentage of parity, if a stream is [protected](crate::EncodeOptions::protect). If several
    /// are, the lowest.
    pub fn protection(&self) -> Option<u32> {
        self.protection
    }

    /// Whether the file ends in an [index](crate::EncodeOptions::index) of tar members.
    pub fn is_indexed(&self) -> bool {
        self.is_indexed
    }

    /// The length of the file.
    pub fn compressed_size(&self) -> u64 {
        self.compressed_size
    }

    /// The length of what it decodes to.
    pub fn original_size(&self) -> u64 {
        self.blocks.last().map_or(0, BlockInfo::end)
    }

    /// The number of the first block that ends after `offset` in the original.
    pub(crate) fn first_reaching(&self, offset: u64) -> usize {
        self.blocks.partition_point(|block| block.end() <= offset)
    }

    /// The number of the block at which decoding has to start, to get to block `number`.
    pub(crate) fn first_needed(&self, number: usize) -> usize {
        self.blocks[..=number].iter().rposition(|block| !block.leans()).unwrap_or(0)
    }
}
