//! The `Read` adapter.

use std::fmt;
use std::io::{self, BufRead, Read};

use ari_codec::Table;

use super::blocks::{BlockReader, Sequel};
use super::input::Stop;
use super::protected::Unwrapper;
use super::unpacker::Unpacker;
use crate::options::Resources;
use crate::runtime::SetAside;
use crate::{DecodeOptions, Error};

/// Decompresses one stream, or several that were joined, as it is read.
///
/// No byte of a block is handed out before both its checksums have passed, and the end is reported
/// only after a matching end marker. It buffers its input itself.
///
/// It mends a [protected](crate::EncodeOptions::protect) stream as it goes. Since the damage may be at
/// the very start, it reads up to 8 MiB of other data before it refuses that, except under
/// [`DecodeOptions::single_stream`] or if the first read gives less than 1 KiB.
///
/// If the reader gives `WouldBlock` or `TimedOut`, so does this, and the call can be repeated with
/// nothing lost. Any other error is final.
///
/// With threads it reads ahead, but not past a pause between blocks: all that
/// [`Encoder`](crate::Encoder)'s `flush` has sent can be read without waiting for more.
pub struct Decoder<R> {
    reader: BlockReader<Unwrapper<R>>,
    /// `None` after an error, which also ends the threads.
    unpacker: Option<Unpacker>,
    block: Option<Table<u8>>,
    consumed: usize,
    /// The original bytes in all blocks whose headers have been read.
    announced: u64,
    output_limit: u64,
    may_block: bool,
}

impl<R: Read> Decoder<R> {
    /// Decodes on the calling thread.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &DecodeOptions::new())
    }

    /// Decodes with the given threads and limits.
    pub fn with_options(reader: R, options: &DecodeOptions) -> Self {
        let sequel = if options.single_stream { Sequel::Unread } else { Sequel::of_file(options) };
        let resources = Resources { set_aside: SetAside::default(), ..options.resources.clone() };
        let (listener, set_aside) = (options.flaw_listener.clone(), resources.set_aside.clone());
        let reader = Unwrapper::new(reader, options.single_stream, listener, set_aside);
        Self {
            reader: BlockReader::new(reader, sequel),
            unpacker: Some(Unpacker::new(&resources, options.always_read_ahead)),
            block: None,
            consumed: 0,
            announced: 0,
            may_block: !options.always_read_ahead,
            output_limit: options.output_limit.unwrap_or(u64::MAX),
        }
    }

    /// The reader.
    ///
    /// ```
    /// let decoder = ari_stream::Decoder::new(std::io::Cursor::new([0; 9]));
    /// assert_eq!(decoder.get_ref().position(), 0);
    /// ```
    pub fn get_ref(&self) -> &R {
        &self.reader.input.reader.reader
    }

    /// The reader. Taking bytes from it damages the stream.
    ///
    /// ```
    /// use std::collections::VecDeque;
    ///
    /// let mut decoder = ari_stream::Decoder::new(VecDeque::new());
    /// decoder.get_mut().extend(ari_stream::compress(b"late", &Default::default())?);
    /// assert_eq!(std::io::read_to_string(decoder)?, "late");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader.input.reader.reader
    }

    /// Gives the reader back. It may have been read past what was decoded, except under
    /// [`DecodeOptions::single_stream`].
    pub fn into_inner(self) -> R {
        self.reader.input.reader.reader
    }

    /// If the bytes since the last stream would be refused, unless frames follow that show them to be
    /// damage: how many they are. No part of the API.
    #[doc(hidden)]
    pub fn doubtful_len(&self) -> Option<usize> {
        self.reader.input.reader.doubtful_len()
    }

    fn next_block(&mut self) -> Result<Option<Table<u8>>, Error> {
        let mut unpacker = self.unpacker.take().ok_or_else(Error::already_failed)?;
        let outcome = unpacker.next(&mut self.reader, |reader| {
            let located = reader.poll_header_before(u64::MAX);
            reader.report_bad_indexes();
            let located = match located {
                Err(Stop::Failed(refusal)) => Err(reader.try_frames(refusal, self.may_block)),
                Ok(None) => reader.poll_last_frames().map(|()| None),
                other => other,
            }?;
            let len = located.map_or(0, |located| located.header.shape.original_len);
            self.announced = self.announced.saturating_add(len as u64);
            Error::check_output(self.announced, self.output_limit)?;
            Ok(located)
        });
        let outcome = outcome.transpose().map_err(|error| self.reader.input.reader.locate(error));
        if outcome.as_ref().err().is_none_or(Error::is_transient) {
            self.unpacker = Some(unpacker);
        }
        outcome
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.block.as_ref().is_none_or(|block| self.consumed >= block.len()) {
            (self.block, self.consumed) = (None, 0);
            self.block = self.next_block()?;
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

impl<R: fmt::Debug> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Decoder")
            .field("reader", &self.reader.input.reader.reader)
            .finish_non_exhaustive()
    }
}

pub(crate) fn read_buffered(source: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    if buffer.is_empty() {
        return Ok(0);
    }
    let len = source.fill_buf()?.read(buffer)?;
    source.consume(len);
    Ok(len)
}
