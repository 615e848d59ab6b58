//! A compressed reference that is decoded block by block, as a patch reads it.

use std::io::{Read, Seek};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ari_codec::{Fault, Monitor, Table};

use super::admission;
use super::block_cache::{BlockCache, Purpose};
use super::members::read_tables;
use crate::block::{SideInputs, decode, is_valid_source, sources_of};
use crate::format::member_index::ContentHashes;
use crate::reference::{ChunkIndex, Excerpt, Excerpts, IndexedContent};
use crate::{BlockInfo, Damage, DecodeOptions, Error, SeekableDecoder, VersionId};

/// A thread's share of the cache, in the reference's largest blocks. One block of a patch lies across
/// two, and reads them twice if it uses their deflate streams.
const CACHED_BLOCKS: usize = 4;
/// Small blocks are cached as if they had this size.
const MIN_CACHED_LEN: usize = 256 << 10;
/// The reference may take this share of a memory limit, in per cent. The patch needs the rest.
const MAX_MEMORY_PERCENT: u64 = 40;

pub struct IndexedFile<R> {
    decoder: Mutex<SeekableDecoder<R>>,
    options: DecodeOptions,
    id: VersionId,
    cache: BlockCache,
    memory: u64,
    failure: Mutex<Option<String>>,
}

impl<R: Read + Seek> IndexedFile<R> {
    /// None unless `input` is one stream with a valid index that has hashes, and `options` allow it.
    /// Decoding all of it then reports whatever is wrong.
    pub fn open(input: R, options: &DecodeOptions) -> Option<Self> {
        let mut decoder = SeekableDecoder::with_options(input, options).ok()?;
        let listing = decoder.listing().clone();
        let (size, blocks) = (listing.original_size(), listing.blocks());
        let largest = blocks.iter().map(|block| block.shape).max_by_key(|it| it.original_len)?;
        let share = CACHED_BLOCKS * largest.original_len.max(MIN_CACHED_LEN);
        // The default level takes about six bytes for each to decode. Each block is checked in its turn.
        let memory = (share + 6 * largest.original_len) as u64;
        let prior = options.resources.prior.as_ref().map(|prior| prior.id());
        let is_usable = listing.streams() == 1
            && !blocks.iter().any(BlockInfo::depends_on_previous)
            && listing.priors().iter().all(|&needed| Some(needed) == prior)
            && size <= options.output_limit.unwrap_or(u64::MAX)
            && memory <= options.resources.memory_limit / 100 * MAX_MEMORY_PERCENT;
        let digest = is_usable.then(|| read_hashes(&mut decoder, options).ok())??.digest;
        Some(Self {
            decoder: decoder.into(),
            options: options.clone(),
            id: VersionId { size, digest },
            cache: BlockCache::new(blocks.into(), share),
            memory,
            failure: Mutex::default(),
        })
    }

    fn decoder(&self) -> MutexGuard<'_, SeekableDecoder<R>> {
        self.decoder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn number_at(&self, offset: u64) -> usize {
        self.cache.blocks.partition_point(|block| block.end() <= offset)
    }

    /// `earlier` has the block's sources if it is a source itself, since a block lists theirs too.
    fn decode(
        &self,
        number: usize,
        earlier: Option<&[Excerpt]>,
        monitor: &dyn Monitor,
    ) -> Result<Table<u8>, Fault> {
        let (BlockInfo { offset, position, .. }, resources) =
            (self.cache.blocks[number], &self.options.resources);
        let block = self.decoder().stored_block(number).map_err(|error| self.fail(error))?;
        admission::memory_by_payload(&block, position, resources)
            .map_err(|error| self.fail(error))?;
        let mut sources = earlier.unwrap_or_default().to_vec();
        let wanted = sources_of(&block).filter(|_| earlier.is_none()).unwrap_or_default();
        for &start in wanted.offsets() {
            let (number, taken) =
                (self.number_at(start), sources.iter().map(|it| it.range.len()).sum());
            let is_valid =
                |it: &BlockInfo| it.offset == start && is_valid_source(it.shape, taken, offset);
            if self.cache.blocks.get(number).is_some_and(is_valid) {
                let decode = |number| self.decode(number, Some(&sources), monitor);
                let original = self.cache.get(number, Purpose::Source, &decode)?;
                sources.push(Excerpt::whole(start, original));
            }
        }
        let reference = Excerpts::new(offset, sources).reference();
        let side =
            SideInputs { prior: resources.prior.as_ref(), old: None, reference: Some(&reference) };
        decode(&block, position, side, monitor).map_err(|error| self.fail(error))
    }

    /// A fault cannot carry the error through the patch's codec, so it is kept here.
    fn fail(&self, error: Error) -> Fault {
        match error {
            Error::Cancelled => Fault::Cancelled,
            Error::OutOfMemory => Fault::OutOfMemory,
            error => {
                *self.failure.lock().unwrap_or_else(PoisonError::into_inner) =
                    Some(error.to_string());
                Fault::Unreadable(None)
            }
        }
    }

    fn check_blocks(&self, monitor: &dyn Monitor) -> Result<ContentHashes, Error> {
        let (decoder, mut checksum) = (&mut self.decoder(), crc32fast::Hasher::new());
        for number in 0..self.cache.blocks.len() {
            monitor.progress(0, 1).map_err(|_| Error::Cancelled)?;
            checksum.update(&decoder.stored_block(number)?.header.content_checksum.to_le_bytes());
        }
        let hashes = read_hashes(decoder, &self.options)?;
        let is_own =
            hashes.blocks_checksum == checksum.finalize() && hashes.digest == self.id.digest;
        is_own.then_some(hashes).ok_or_else(|| index_damage(decoder))
    }
}

fn index_damage(decoder: &SeekableDecoder<impl Read + Seek>) -> Error {
    let last = decoder.listing().blocks().last();
    Damage::Index.at(last.map_or(0, |block| block.position + block.compressed_size()))
}

fn read_hashes(
    decoder: &mut SeekableDecoder<impl Read + Seek>,
    options: &DecodeOptions,
) -> Result<ContentHashes, Error> {
    let table = read_tables(decoder, options)?.and_then(|mut tables| tables.pop());
    let table = table.filter(|table| table.original_len == decoder.listing().original_size());
    table.and_then(|table| table.hashes).ok_or_else(|| index_damage(decoder))
}

impl<R: Read + Seek + Send> IndexedContent for IndexedFile<R> {
    fn id(&self) -> VersionId {
        self.id
    }

    fn block_range(&self, offset: u64) -> Range<u64> {
        let block = self.cache.blocks.get(self.number_at(offset));
        block.map_or(offset..offset, |block| block.offset..block.end())
    }

    fn block(&self, offset: u64, monitor: &dyn Monitor) -> Result<Excerpt, Fault> {
        let number = self.number_at(offset);
        let block =
            self.cache.blocks.get(number).ok_or(Fault::Corrupt("read past the reference"))?;
        let decode = |number| self.decode(number, None, monitor);
        Ok(Excerpt::whole(block.offset, self.cache.get(number, Purpose::Reading, &decode)?))
    }

    fn checked_chunks(&self, monitor: &dyn Monitor) -> Result<ChunkIndex, Error> {
        match self.check_blocks(monitor) {
            Err(error) if error.is_damage() => {
                Err(Error::OldUndecodable { cause: error.to_string() })
            }
            hashes => Ok(ChunkIndex::new(&hashes?)?),
        }
    }

    fn memory(&self) -> u64 {
        self.memory
    }

    fn failure(&self) -> Option<Error> {
        let cause = self.failure.lock().unwrap_or_else(PoisonError::into_inner).clone()?;
        Some(Error::OldUndecodable { cause })
    }
}
