//! The `Read` adapter.

use std::io::{self, BufRead, Read};

use ari_codec::Table;

use super::blocks::BlockReader;
use super::unpacker::Unpacker;
use crate::{DecodeOptions, Error};

/// Decompresses one stream, or several that were joined, as it is read.
///
/// No byte of a block is handed out before both its checksums have passed, and the end is reported
/// only after a matching end marker. It buffers its input itself.
pub struct Decoder<R> {
    reader: BlockReader<R>,
    /// `None` after an error, which also ends the threads.
    unpacker: Option<Unpacker>,
    block: Option<Table<u8>>,
    consumed: usize,
}

impl<R: Read> Decoder<R> {
    /// Decodes on the calling thread.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &DecodeOptions::new())
    }

    /// Decodes with the given threads and limits.
    pub fn with_options(reader: R, options: &DecodeOptions) -> Self {
        let unpacker = Some(Unpacker::new(&options.resources));
        Self { reader: BlockReader::new(reader), unpacker, block: None, consumed: 0 }
    }

    /// Gives the reader back. It may have been read past what was decoded.
    pub fn into_inner(self) -> R {
        self.reader.into_inner()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.block.as_ref().is_none_or(|block| self.consumed >= block.len()) {
            (self.block, self.consumed) = (None, 0);
            let mut unpacker = self.unpacker.take().ok_or_else(Error::already_failed)?;
            self.block = unpacker.next(&mut self.reader, BlockReader::next_header).transpose()?;
            self.unpacker = Some(unpacker);
        }
        Ok(self.block.as_ref().map_or(&[], |block| &block[self.consumed..]))
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

pub(crate) fn read_buffered(source: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    let len = source.fill_buf()?.read(buffer)?;
    source.consume(len);
    Ok(len)
}
