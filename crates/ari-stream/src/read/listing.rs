//! The table of a file's blocks, and what they need to be decoded.

use std::collections::BTreeSet;
use std::io::{Read, Seek};
use std::ops::Range;

use ari_codec::codec::{PATCH, PRIOR};
use ari_codec::prior::{Id, named};
use ari_codec::reference::{ReferenceId, max_expansion};

use super::block_info::BlockInfo;
use super::listing_walk::Records;
use super::parser::Scope;
use crate::protection::{FileView, SeekableFile};
use crate::{DecodeOptions, Error, PriorId, VersionId};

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
    /// The addresses of the indexes of tar members.
    pub(crate) indexes: Vec<Range<u64>>,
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
        Self::of(&mut FileView::open(input, options.flaw_listener.clone())?, options)
    }

    pub(crate) fn of(file: &mut SeekableFile, options: &DecodeOptions) -> Result<Self, Error> {
        Self::walk(file, Scope::of_file(options)).map_err(|error| file.reader.locate(error))
    }

    fn walk(file: &mut SeekableFile, scope: Scope) -> Result<Self, Error> {
        let (mut records, compressed_size) = (Records::default(), file.reader.file_len());
        let is_indexed = records.add_all(file, 0..compressed_size, scope)?;
        let Records { mut blocks, streams, indexes, protection } = records;
        let (mut priors, mut old_versions) = (BTreeSet::new(), BTreeSet::new());
        let (mut offset, mut stream) = (0, 0);
        for block in &mut blocks {
            let shape = block.shape;
            stream += usize::from(shape.offset == 0);
            (block.offset, block.stream) = (offset, stream);
            block.position = file.reader.position_of(block.address);
            offset = block.end();
            let payload = block.address + shape.header_len() as u64;
            let payload = payload..payload + shape.payload_len as u64;
            if shape.coding.codec == PRIOR.id {
                let start = file.first_of(&payload, size_of::<Id>())?;
                priors.extend(named(shape.coding, start).map(PriorId::from_bytes));
            } else if shape.coding.codec == PATCH.id && shape.offset == 0 {
                let start = file.first_of(&payload, max_expansion(shape.coding))?;
                old_versions.extend(ReferenceId::of(shape.coding, start).and_then(VersionId::of));
            }
        }
        Ok(Self {
            blocks,
            priors: priors.into_iter().collect(),
            old_versions: old_versions.into_iter().collect(),
            streams,
            compressed_size,
            protection: protection.map(u32::from),
            is_indexed,
            indexes,
        })
    }

    /// The blocks, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// The priors that the blocks name, sorted. Only joined streams can name more than one.
    pub fn priors(&self) -> &[PriorId] {
        &self.priors
    }

    /// The references that the file is a patch of, sorted. Only joined streams can name more than one.
    pub fn old_versions(&self) -> &[VersionId] {
        &self.old_versions
    }

    /// Gives the reference its full name in an error from a block that has only the brief one.
    pub(crate) fn name_reference(&self, mut error: Error) -> Error {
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
    pub(crate) fn first_ending_after(&self, offset: u64) -> usize {
        self.blocks.partition_point(|block| block.end() <= offset)
    }

    /// The number of the block at which decoding has to start, to get to block `number` once those
    /// before `decoded` have been.
    pub(crate) fn first_needed(&self, number: usize, decoded: usize) -> usize {
        let blocks = self.blocks.get(decoded..=number).unwrap_or_default();
        decoded + blocks.iter().rposition(|block| !block.depends_on_previous()).unwrap_or(0)
    }
}
