//! The `Write` adapter.

use std::io::{self, Write};

use super::packer::Packer;
use crate::format::block::Block;
use crate::format::trailer::TrailerBuilder;
use crate::format::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, STREAM_HEADER};
use crate::runtime::Pool;
use crate::{EncodeOptions, Error};

/// Compresses what is written to it. End with [`Encoder::finish`].
///
/// Dropped without that, it leaves a stream that decoders refuse as truncated. `flush` ends the
/// current block early, which costs compression.
pub struct Encoder<W> {
    writer: W,
    packer: Packer,
    block_size: usize,
    /// The room to take for the first block, if less than a whole one is expected.
    first_capacity: usize,
    filling: Vec<u8>,
    /// Where `filling` starts in the original.
    offset: u64,
    pool: Pool<Result<Block, Error>>,
    trailer: TrailerBuilder,
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// Compresses at level 5, on the calling thread.
    pub fn new(writer: W) -> Self {
        Self::unchecked(writer, &EncodeOptions::new())
    }

    /// Fails if the block size is out of range, or a block would not fit the memory limit.
    pub fn with_options(writer: W, options: &EncodeOptions) -> Result<Self, Error> {
        let encoder = Self::unchecked(writer, options);
        let (min, max) = (MIN_BLOCK_SIZE as u64, MAX_BLOCK_SIZE as u64);
        Error::check_range("the block size", encoder.block_size as u64, min, max)?;
        options.resources.check_memory(encoder.packer.memory(encoder.first_capacity))?;
        Ok(encoder)
    }

    fn unchecked(writer: W, options: &EncodeOptions) -> Self {
        let block_size = options.block_size.unwrap_or(options.method.block_size());
        Self {
            writer,
            packer: Packer { strategy: options.method.strategy, verify: options.verify },
            block_size,
            first_capacity: options.size_hint.unwrap_or(u64::MAX).min(block_size as u64) as usize,
            filling: Vec::new(),
            offset: 0,
            pool: Pool::new(&options.resources),
            trailer: TrailerBuilder::default(),
            failed: false,
        }
    }

    /// Writes all that is left and the end marker, flushes the writer and gives it back.
    pub fn finish(mut self) -> Result<W, Error> {
        self.guarded(Self::write_all_blocks)?;
        if self.offset == 0 {
            self.writer.write_all(&STREAM_HEADER)?;
        }
        self.writer.write_all(&self.trailer.finish())?;
        self.writer.flush()?;
        Ok(self.writer)
    }

    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if self.failed {
            return Err(Error::already_failed());
        }
        step(self).inspect_err(|_| self.failed = true)
    }

    fn take_in(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        let taken = &bytes[..bytes.len().min(self.block_size - self.filling.len())];
        let needed = self.filling.len() + taken.len();
        if needed > self.filling.capacity() {
            let expected = self.offset == 0 && needed <= self.first_capacity;
            let capacity = if expected { self.first_capacity } else { self.block_size };
            self.filling.try_reserve_exact(capacity - self.filling.len())?;
        }
        self.filling.extend_from_slice(taken);
        if self.filling.len() == self.block_size {
            self.submit()?;
            // Make room now, so that no block is gathered that could not be started.
            while !self.pool.has_room(self.packer.memory(self.block_size)) {
                self.write_oldest()?;
            }
        }
        Ok(taken.len())
    }

    fn submit(&mut self) -> Result<(), Error> {
        let (packer, offset, original) =
            (self.packer, self.offset, std::mem::take(&mut self.filling));
        let (memory, len) = (packer.memory(original.len()), original.len() as u64);
        self.pool.resources().check_memory(memory)?;
        self.pool.submit(memory, len, move |monitor| packer.pack(offset, &original, monitor));
        self.offset += len;
        Ok(())
    }

    /// Returns whether there was a block to write.
    fn write_oldest(&mut self) -> Result<bool, Error> {
        let Some(block) = self.pool.next().transpose()? else { return Ok(false) };
        if block.header.shape.offset == 0 {
            self.writer.write_all(&STREAM_HEADER)?;
        }
        block.write_to(&mut self.writer)?;
        self.trailer.add(&block.header);
        Ok(true)
    }

    fn write_all_blocks(&mut self) -> Result<(), Error> {
        if !self.filling.is_empty() {
            self.submit()?;
        }
        while self.write_oldest()? {}
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.guarded(|encoder| encoder.take_in(bytes))?)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.guarded(Self::write_all_blocks)?;
        self.writer.flush()
    }
}
