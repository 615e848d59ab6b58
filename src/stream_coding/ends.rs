//! Readers and writers that watch, limit or wait.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};
use std::time::Duration;

/// An input that may keep its reader waiting.
pub trait Source: Read {
    /// Whether the data comes at another program's pace, as from a pipe.
    fn is_live(&self) -> bool;

    /// Waits until a read would not block, or for `patience`; returns whether it would not.
    fn await_input(&self, patience: Option<Duration>) -> io::Result<bool>;
}

/// Only for regular files.
impl Source for &File {
    fn is_live(&self) -> bool {
        false
    }

    fn await_input(&self, _: Option<Duration>) -> io::Result<bool> {
        Ok(true)
    }
}

/// A source with its first bytes put back.
impl<S: Source> Source for io::Chain<&[u8], S> {
    fn is_live(&self) -> bool {
        self.get_ref().1.is_live()
    }

    fn await_input(&self, patience: Option<Duration>) -> io::Result<bool> {
        let (start, rest) = self.get_ref();
        if start.is_empty() { rest.await_input(patience) } else { Ok(true) }
    }
}

/// A reader or writer that shows `watch` all that passes.
pub struct Watched<T, F> {
    inner: T,
    watch: F,
}

pub fn watched<T, F: FnMut(&[u8])>(inner: T, watch: F) -> Watched<T, F> {
    Watched { inner, watch }
}

impl<T: Read, F: FnMut(&[u8])> Read for Watched<T, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&len| (self.watch)(&buffer[..len]))
    }
}

impl<T: Write, F: FnMut(&[u8])> Write for Watched<T, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|&len| (self.watch)(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<T: Source, F: FnMut(&[u8])> Source for Watched<T, F> {
    fn is_live(&self) -> bool {
        self.inner.is_live()
    }

    fn await_input(&self, patience: Option<Duration>) -> io::Result<bool> {
        self.inner.await_input(patience)
    }
}

/// A writer that refuses to pass a length, for data that has no blocks to state theirs.
pub struct Limited<W> {
    inner: W,
    written: u64,
    limit: u64,
}

pub fn limited<W>(inner: W, limit: u64) -> Limited<W> {
    Limited { inner, written: 0, limit }
}

impl<W: Write> Write for Limited<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() as u64 > self.limit - self.written {
            return Err(ari_stream::Error::OutputLimit { limit: self.limit }.into());
        }
        self.inner.write(bytes).inspect(|&len| self.written += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Copies straight from the reader's own buffer, and does not flush.
pub fn pump(mut input: impl BufRead, mut output: impl Write) -> io::Result<()> {
    loop {
        let len = match input.fill_buf() {
            Ok([]) => return Ok(()),
            Ok(bytes) => output.write_all(bytes).map(|()| bytes.len())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error),
        };
        input.consume(len);
    }
}
