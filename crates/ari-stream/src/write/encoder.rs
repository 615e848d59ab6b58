//! The `Write` adapter.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use ari_codec::{Finding, Formats, Monitor, OTHER, Scanner, without_progress};

use super::continuations::ContinuationEncoder;
use super::delta::{DeltaCoder, DeltaPlan};
use super::index::{self, BlockEnd, ContentHasher};
use super::output_queue::OutputQueue;
use crate::block::BlockEncoder;
use crate::format::block::Block;
use crate::format::trailer::TrailerBuilder;
use crate::format::{STREAM_HEADER, member_index};
use crate::options::Resources;
use crate::protection::FrameWriter;
use crate::reserved_memory::ReservedMemory;
use crate::runtime::{JobMonitor, Pool};
use crate::tar::Indexer;
use crate::{EncodeOptions, Error};

/// Input is copied this much at a time. For more, glibc uses an instruction that is several times
/// slower on AMD's cores when both buffers start at nearly the same place in a page, as large ones do.
const COPIED: usize = 2048;

/// Compresses what is written to it. End with [`Encoder::finish`].
///
/// The stream's header is written at once, so an encoder dropped without that leaves a stream that
/// decoders refuse as truncated. A protected stream starts to come out after 64 KiB, or at a flush.
///
/// `flush` ends the current block early, so that all so far can be read. Short blocks are predicted from those
/// before them, so a log that is flushed after each line still shrinks.
///
/// If the writer gives `WouldBlock` or `TimedOut`, so may this, and the call can be repeated with
/// nothing lost; use [`Encoder::try_finish`] with such a writer. Any other error is final.
pub struct Encoder<W> {
    writer: W,
    blocks: BlockEncoder,
    delta: Option<DeltaCoder>,
    /// None if embedded formats are left alone.
    scanner: Option<Scanner>,
    embedded_limit: u64,
    continuations: ContinuationEncoder,
    /// The original of the newest block, if it was short and has not been written.
    opening: Option<Vec<u8>>,
    block_size: usize,
    /// What that would be without an index.
    unindexed_block_size: usize,
    indexer: Option<Indexer>,
    hasher: Option<ContentHasher>,
    why_unindexed: Option<Error>,
    /// How long the next block is likely to be.
    expected_len: usize,
    filling: Vec<u8>,
    /// How much of that was left over when the last block was cut short.
    carried_len: usize,
    /// Where `filling` starts in the original.
    offset: u64,
    pool: Pool<Result<Block, Error>>,
    queue: OutputQueue,
    trailer: TrailerBuilder,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    /// The end marker is in the queue, or has gone.
    Ended,
    Failed,
}

impl<W: Write> Encoder<W> {
    /// Compresses at level 5, on the calling thread.
    pub fn new(writer: W) -> Self {
        Self::unchecked(writer, &EncodeOptions::new()).started()
    }

    /// Fails if a setting is out of range, or a block would not fit the memory limit. With a
    /// [size hint](EncodeOptions::size_hint), the block is taken to be no longer than that. For a
    /// patch, this indexes the reference, unless an earlier encoder has.
    pub fn with_options(writer: W, options: &EncodeOptions) -> Result<Self, Error> {
        options.validate()?;
        let mut encoder = Self::unchecked(writer, options);
        encoder.pool.resources().check_memory(encoder.blocks.memory(encoder.expected_len))?;
        encoder.delta = DeltaCoder::new(options, encoder.block_size)?;
        Ok(encoder.started())
    }

    fn unchecked(writer: W, options: &EncodeOptions) -> Self {
        let resources =
            Resources { reserved: ReservedMemory::default(), ..options.resources.clone() };
        let frames = (options.protect > 0).then(|| FrameWriter::new(options.protect as u8));
        let expected = options.size_hint.filter(|&len| len > 0).unwrap_or(u64::MAX);
        resources.reserved.raise_to(frames.as_ref().map_or(0, |frames| frames.memory(expected)));
        let Resources { prior, old, .. } = options.resources.clone();
        let (level, limit) =
            (options.method.0, options.planning_limit().saturating_sub(resources.reserved.bytes()));
        let recompresses =
            (level.recompresses || old.is_some()) && !options.leave_embedded && prior.is_none();
        let blocks = BlockEncoder {
            level,
            listener: options.listener.clone(),
            prior,
            old,
            delta_limit: options.has_deltas().then_some(limit),
            verify: options.verify,
        };
        let batch_size = blocks.fitting_block_size();
        let block_size = options.block_size.unwrap_or(index::block_size(options, batch_size));
        Self {
            writer,
            blocks,
            delta: None,
            scanner: recompresses.then(|| Scanner::new(batch_size)),
            embedded_limit: limit,
            continuations: ContinuationEncoder::new(options, block_size),
            opening: None,
            block_size,
            unindexed_block_size: options.block_size.unwrap_or(batch_size),
            indexer: options.index.then(Indexer::default),
            hasher: ContentHasher::new(options),
            why_unindexed: None,
            expected_len: options.size_hint.unwrap_or(u64::MAX).min(block_size as u64) as usize,
            filling: Vec::new(),
            carried_len: 0,
            offset: 0,
            pool: Pool::new(&resources),
            queue: OutputQueue::new(frames),
            trailer: TrailerBuilder::default(),
            state: State::Open,
        }
    }

    fn started(mut self) -> Self {
        if self.queue.push(STREAM_HEADER.into()).is_err() {
            self.state = State::Failed;
        }
        // What is not sent stays in the queue, so the next call meets the error and reports it.
        let _ = self.queue.send(&mut self.writer);
        self
    }

    /// The writer.
    ///
    /// ```
    /// let encoder = ari_stream::Encoder::new(Vec::new());
    /// assert!(ari_stream::is_ari(encoder.get_ref()));
    /// ```
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The writer. Writing to it before the stream is finished damages the stream.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut encoder = ari_stream::Encoder::new(Vec::new());
    /// encoder.write_all(b"in two packets")?;
    /// encoder.flush()?;
    /// let packets = [std::mem::take(encoder.get_mut()), encoder.finish()?];
    /// assert_eq!(ari_stream::decompress(&packets.concat(), &Default::default())?, b"in two packets");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// How many bytes wait for their block to fill, or for `flush`. No part of the API.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let options = ari_stream::EncodeOptions::new().block_size(1024);
    /// let mut encoder = ari_stream::Encoder::with_options(Vec::new(), &options)?;
    /// encoder.write_all(&[0; 1030])?;
    /// assert_eq!(encoder.buffered_len(), 6);
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[doc(hidden)]
    pub fn buffered_len(&self) -> usize {
        self.filling.len()
    }

    /// Writes the blocks that threads have finished, and returns how many are still being coded.
    ///
    /// Every `write` does this. Call it while there is nothing to write, to keep a live stream
    /// moving; unlike `flush`, it changes no byte of the output. No part of the API.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let options = ari_stream::EncodeOptions::new().block_size(1024).threads(2);
    /// let mut encoder = ari_stream::Encoder::with_options(Vec::new(), &options)?;
    /// encoder.write_all(&[0; 1030])?;
    /// while encoder.write_finished()? > 0 {
    ///     std::thread::yield_now();
    /// }
    /// assert!(encoder.get_ref().len() > 4);
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[doc(hidden)]
    pub fn write_finished(&mut self) -> Result<usize, Error> {
        self.guarded(Self::write_finished_blocks).map(|()| self.pool.len())
    }

    /// Writes all that is left and the end marker, flushes the writer and gives it back.
    pub fn finish(mut self) -> Result<W, Error> {
        self.try_finish().map(|()| self.writer)
    }

    /// As [`Encoder::finish`], but keeps the writer, so it can be called again after `WouldBlock` or
    /// `TimedOut`. Once it has succeeded, it writes nothing more, and `write` is an error.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut encoder = ari_stream::Encoder::new(Vec::new());
    /// encoder.write_all(b"all")?;
    /// encoder.try_finish()?;
    /// assert_eq!(ari_stream::decompress(encoder.get_ref(), &Default::default())?, b"all");
    /// assert!(encoder.write_all(b"more").is_err());
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn try_finish(&mut self) -> Result<(), Error> {
        self.guarded(|encoder| {
            encoder.write_all_blocks()?;
            if encoder.state == State::Open {
                encoder.state = State::Ended;
                encoder.push_end()?;
                encoder.queue.send(&mut encoder.writer)?;
            }
            Ok(encoder.writer.flush()?)
        })
    }

    /// After [`Encoder::try_finish`]: why the stream has not got the [index](EncodeOptions::index) that
    /// was asked for, as a rule [`Error::NotTar`].
    pub fn why_unindexed(&self) -> Option<&Error> {
        self.why_unindexed.as_ref()
    }

    fn push_end(&mut self) -> Result<(), Error> {
        self.queue.push(std::mem::take(&mut self.trailer).finish())?;
        let stream_len = self.queue.stream_len;
        let hashes = self.hasher.take().map(ContentHasher::finish);
        let table =
            self.indexer.take().map(|indexer| indexer.finish(stream_len, self.offset, hashes));
        match table.map(|table| index_record(&table?)) {
            Some(Ok(record)) => self.queue.push(record)?,
            Some(Err(cause)) => self.why_unindexed = Some(cause),
            None => {}
        }
        self.queue.close()
    }

    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if self.state == State::Failed {
            return Err(Error::already_failed());
        }
        let outcome = step(self);
        if outcome.as_ref().is_err_and(|error| !error.is_transient()) {
            self.state = State::Failed;
        }
        outcome
    }

    fn buffer_input(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        self.make_room()?;
        let taken = &bytes[..bytes.len().min(self.block_size - self.filling.len())];
        self.reserve(self.filling.len() + taken.len())?;
        taken.chunks(COPIED).for_each(|piece| self.filling.extend_from_slice(piece));
        self.indexer.iter_mut().for_each(|indexer| indexer.push(taken));
        if self.indexer.as_ref().is_some_and(Indexer::has_failed) {
            self.block_size = self.unindexed_block_size;
            self.hasher = None;
            self.delta.take_if(|delta| matches!(delta, DeltaCoder::Duplicates(_)));
        }
        self.hasher.iter_mut().for_each(|hasher| hasher.add_original(taken));
        if self.filling.len() == self.block_size {
            self.submit_full()?;
            match self.make_room() {
                // The bytes are taken, so this call has succeeded; the next one tries again.
                Err(error) if error.is_transient() => {}
                outcome => outcome?,
            }
        }
        Ok(taken.len())
    }

    /// No block is gathered that could not be started.
    fn make_room(&mut self) -> Result<(), Error> {
        self.write_finished_blocks()?;
        while self.filling.len() == self.carried_len
            && !self.pool.has_room(self.blocks.memory(self.block_size))
        {
            self.write_oldest()?;
        }
        Ok(())
    }

    /// Takes memory as the bytes come, and refuses them once they could not be coded.
    fn reserve(&mut self, len: usize) -> Result<(), Error> {
        if len <= self.filling.capacity() {
            return Ok(());
        }
        let resources = self.pool.resources();
        if let Err(error) = resources.check_memory(self.blocks.memory(len)) {
            // The limit to ask for is one that would do however much follows.
            return resources.check_memory(self.blocks.memory(self.block_size)).and(Err(error));
        }
        let capacity = if len <= self.expected_len { self.expected_len } else { 2 * len };
        Ok(self.filling.try_reserve_exact(capacity.min(self.block_size) - self.filling.len())?)
    }

    fn plan(&mut self, end: BlockEnd) -> Result<Option<DeltaPlan>, Error> {
        self.delta.as_mut().map_or(Ok(None), |delta| delta.plan(self.offset, &self.filling, end))
    }

    fn submit_full(&mut self) -> Result<(), Error> {
        let (plan, mut carried) = (self.plan(BlockEnd::Full)?, Vec::new());
        if let Some(len) =
            plan.as_ref().and_then(DeltaPlan::block_len).filter(|&len| len < self.block_size)
        {
            carried.try_reserve_exact(self.block_size)?;
            carried.extend(self.filling.drain(len..));
        }
        let formats = self.scan(plan.as_ref())?;
        self.submit(formats, plan, BlockEnd::Full)?;
        (self.carried_len, self.expected_len, self.filling) =
            (carried.len(), self.block_size, carried);
        Ok(())
    }

    fn submit(
        &mut self,
        formats: Formats,
        mut plan: Option<DeltaPlan>,
        end: BlockEnd,
    ) -> Result<(), Error> {
        let (mut blocks, offset, original) =
            (self.blocks.clone(), self.offset, Arc::new(std::mem::take(&mut self.filling)));
        let (len, limit) = (original.len(), self.embedded_limit);
        // A flushed block counts as alone, since nothing may follow it.
        blocks.level =
            blocks.level.for_block(offset == 0 && end == BlockEnd::Flushed, len, &formats);
        self.continuations.close();
        self.opening = None;
        let mut memory = blocks.memory_with(&formats, len);
        if let Some(plan) = plan.as_mut().filter(|plan| plan.duplicated_len() > 0) {
            let matching = BlockEncoder { delta_limit: Some(limit), ..blocks.clone() };
            match matching.memory_with(&formats, len) + plan.duplicated_len() as u64 {
                needed if needed <= limit => (blocks, memory) = (matching, needed),
                _ => plan.forgo_duplicates(),
            }
        }
        self.pool.resources().check_memory(memory)?;
        // Room was made for a plain block. What the writer will not take yet stays in the queue.
        while !self.pool.has_room(memory) {
            self.write_oldest()
                .or_else(|error| if error.is_transient() { Ok(()) } else { Err(error) })?;
        }
        self.pool.submit(memory, len as u64, move |monitor| {
            let base =
                plan.map(|plan| plan.prepare(offset, &original, limit, &without_progress(monitor)));
            let base = base.transpose().map_err(|fault| blocks.error_for(fault, offset))?;
            blocks.encode(offset, &original, &formats, base.as_ref(), monitor)
        });
        self.offset += len as u64;
        (self.expected_len, self.carried_len) = (len, 0);
        Ok(())
    }

    /// Ends a block that is not full.
    fn submit_early(&mut self) -> Result<(), Error> {
        let (len, plan) = (self.filling.len(), self.plan(BlockEnd::Flushed)?);
        let formats = self.scan(plan.as_ref())?;
        // The model of a run would gain nothing on what is compressed already, or is a delta.
        if !formats.is_empty() || plan.is_some() {
            return self.submit(formats, plan, BlockEnd::Flushed);
        }
        let Some(block) = self.continuations.encode(&self.filling)? else {
            let opening = self.continuations.is_short(len).then(|| self.filling.clone());
            self.submit(formats, None, BlockEnd::Flushed)?;
            self.opening = opening;
            return Ok(());
        };
        JobMonitor::alone(self.pool.resources(), len as u64)
            .progress(1, 1)
            .map_err(|_| Error::Cancelled)?;
        let finding = Finding { kind: OTHER, len, coded_len: block.payload.len() };
        self.blocks.listener.iter().for_each(|listener| listener.tell(&[finding]));
        self.filling.clear();
        self.offset += len as u64;
        self.write_block(block)
    }

    /// The embedded formats in the next block, as far as there is memory to recompress them.
    fn scan(&mut self, plan: Option<&DeltaPlan>) -> Result<Formats, Error> {
        let block = &self.filling;
        let Some(scanner) = &mut self.scanner else { return Ok(Formats::default()) };
        if plan.is_some_and(DeltaPlan::is_unchanged) {
            *scanner = Scanner::new(self.blocks.fitting_block_size());
            return Ok(Formats::default());
        }
        let mut formats = scanner.scan(block).map_err(|_| Error::OutOfMemory)?;
        let fits = |formats: &Formats| {
            self.blocks.memory_with(formats, block.len()) <= self.embedded_limit
        };
        if !fits(&formats) {
            formats.forgo_nesting();
        }
        Ok(if fits(&formats) { formats } else { Formats::default() })
    }

    fn write_block(&mut self, block: Block) -> Result<(), Error> {
        if let Some(original) = self.opening.take_if(|_| block.header.shape.end() == self.offset) {
            self.continuations.open(&block, &original);
        }
        self.trailer.add(&block.header);
        self.hasher.iter_mut().for_each(|hasher| hasher.add_block(&block.header));
        block.into_pieces().into_iter().try_for_each(|piece| self.queue.push(piece))?;
        Ok(self.queue.send(&mut self.writer)?)
    }

    fn write_oldest(&mut self) -> Result<(), Error> {
        self.pool.next().map_or(Ok(()), |block| self.write_block(block?))
    }

    fn write_finished_blocks(&mut self) -> Result<(), Error> {
        self.queue.send(&mut self.writer)?;
        while let Some(block) = self.pool.next_within(Duration::ZERO) {
            self.write_block(block?)?;
        }
        Ok(())
    }

    fn write_all_blocks(&mut self) -> Result<(), Error> {
        self.queue.send(&mut self.writer)?;
        if !self.filling.is_empty() {
            self.submit_early()?;
        }
        while !self.pool.is_empty() {
            self.write_oldest()?;
        }
        Ok(())
    }
}

/// The record that follows the stream. Its table is a stream of its own.
fn index_record(table: &[u8]) -> Result<Vec<u8>, Error> {
    let mut encoder = Encoder::with_options(Vec::new(), &index::table_options(table.len()))?;
    encoder.write_all(table)?;
    Ok(member_index::record(&encoder.finish()?))
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.state == State::Ended {
            return Err(io::Error::other("the stream is finished"));
        }
        Ok(self.guarded(|encoder| encoder.buffer_input(bytes))?)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.guarded(|encoder| {
            encoder.write_all_blocks()?;
            encoder.queue.flush()?;
            Ok(encoder.queue.send(&mut encoder.writer)?)
        })?;
        self.writer.flush()
    }
}

impl<W: fmt::Debug> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Encoder")
            .field("writer", &self.writer)
            .field("block_size", &self.block_size)
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
