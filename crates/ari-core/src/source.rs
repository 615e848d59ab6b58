//! Byte input for the decoders: slices, buffered readers, and zero padding after the end.

/// A supply of code bytes. A byte slice is one.
pub trait Source {
    /// The next byte, or `None` at the end.
    fn next_byte(&mut self) -> Option<u8>;

    /// The next four bytes as a big-endian word, if they are at hand. Decoders fall back on
    /// [`Source::next_byte`], so this is only a fast path.
    #[inline]
    fn next_word(&mut self) -> Option<u32> {
        None
    }
}

impl Source for &[u8] {
    #[inline]
    fn next_byte(&mut self) -> Option<u8> {
        self.split_off_first().copied()
    }

    #[inline]
    fn next_word(&mut self) -> Option<u32> {
        let (word, rest) = self.split_first_chunk()?;
        *self = rest;
        Some(u32::from_be_bytes(*word))
    }
}

impl<S: Source + ?Sized> Source for &mut S {
    #[inline]
    fn next_byte(&mut self) -> Option<u8> {
        (**self).next_byte()
    }

    #[inline]
    fn next_word(&mut self) -> Option<u32> {
        (**self).next_word()
    }
}

/// Decodes from a buffered reader. A read error looks like the end of the data to the decoder, so
/// lend it `&mut source` and ask [`ReadSource::finish`] afterwards.
#[cfg(feature = "std")]
#[derive(Debug)]
pub struct ReadSource<R> {
    reader: R,
    error: Option<std::io::Error>,
}

#[cfg(feature = "std")]
impl<R: std::io::BufRead> ReadSource<R> {
    /// Wraps `reader`.
    pub fn new(reader: R) -> Self {
        Self { reader, error: None }
    }

    /// Gives the reader back, or the error that cut reading short.
    pub fn finish(self) -> std::io::Result<R> {
        self.error.map_or(Ok(self.reader), Err)
    }

    #[inline]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        while self.error.is_none() {
            match self.reader.fill_buf() {
                Ok(buffer) => {
                    let bytes = *buffer.first_chunk()?;
                    self.reader.consume(N);
                    return Some(bytes);
                }
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => self.error = Some(error),
            }
        }
        None
    }
}

#[cfg(feature = "std")]
impl<R: std::io::BufRead> Source for ReadSource<R> {
    #[inline]
    fn next_byte(&mut self) -> Option<u8> {
        self.take().map(u8::from_be_bytes)
    }

    #[inline]
    fn next_word(&mut self) -> Option<u32> {
        self.take().map(u32::from_be_bytes)
    }
}

/// A source continued with zeros, since a decoder looks ahead of what the encoder had to write.
#[derive(Clone, Debug)]
pub(crate) struct ZeroPadded<S> {
    source: S,
    /// The number of zero bytes supplied after the end of the source.
    pub padding: u64,
}

impl<S: Source> ZeroPadded<S> {
    pub fn new(source: S) -> Self {
        Self { source, padding: 0 }
    }

    #[inline(always)]
    pub fn word(&mut self) -> u32 {
        if let Some(word) = self.source.next_word() {
            return word;
        }
        (0..4).fold(0, |word, _| {
            let byte = self.source.next_byte();
            self.padding += u64::from(byte.is_none());
            word << 8 | u32::from(byte.unwrap_or(0))
        })
    }

    /// Checks that the data ended exactly `lookahead` bytes before the read position.
    pub fn expect_end(mut self, lookahead: u64) -> Result<(), crate::Error> {
        if self.padding > lookahead {
            Err(crate::Error::Truncated)
        } else if self.padding < lookahead || self.source.next_byte().is_some() {
            Err(crate::Error::TrailingData)
        } else {
            Ok(())
        }
    }
}
