//! Buffers compressed input so that parsing and reading are separate steps.
//!
//! A parser only looks at what is here, and takes it once it has enough. So a read that fails can
//! be repeated with nothing lost, and a caller can put off a read that might block.

use std::io::{ErrorKind, Read, Seek, SeekFrom};

use crate::Error;

/// Small, since listing reads a header and skips on.
const READ_AHEAD: usize = 1024;
/// The buffer is cleared this much at a time: it stays in the cache for the read, and a forged size
/// touches no memory.
const MAX_READ: usize = 256 << 10;
/// A pipe or socket that has fallen behind gives less than this.
const BRISK_READ: usize = 16 << 10;

/// Why a parser got no further.
pub enum Stop {
    /// Call [`Input::read_more`], and try again.
    NeedsInput,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Input<R> {
    pub reader: R,
    /// `buffer[start..end]` is read but not taken.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// Where in the input `start` is.
    position: u64,
    /// How many untaken bytes the next read should make it at most.
    wanted: usize,
    read_ahead: usize,
    ended: bool,
    trickling: bool,
}

impl<R> Input<R> {
    pub fn new(reader: R) -> Self {
        Self { read_ahead: READ_AHEAD, ..Self::exact(reader) }
    }

    /// Reads no byte that has not been asked for.
    pub fn exact(reader: R) -> Self {
        Self {
            reader,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            position: 0,
            wanted: 0,
            read_ahead: 0,
            ended: false,
            trickling: false,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether the last read gave so little that the next may be slow to come.
    pub fn is_trickling(&self) -> bool {
        self.trickling
    }

    /// The next `len` bytes, or fewer at the end of the input.
    pub fn peek_up_to(&mut self, len: usize) -> Result<&[u8], Stop> {
        let available = self.end - self.start;
        if available < len && !self.ended {
            self.wanted = len;
            return Err(Stop::NeedsInput);
        }
        Ok(&self.buffered()[..len.min(available)])
    }

    /// The next `len` bytes, which have to be there.
    pub fn peek(&mut self, len: usize) -> Result<&[u8], Stop> {
        let found = self.peek_up_to(len)?.len();
        if found < len {
            return Err(Error::Truncated { position: self.position + found as u64 }.into());
        }
        Ok(&self.buffered()[..len])
    }

    /// Takes bytes that have been peeked at.
    pub fn consume(&mut self, len: usize) {
        self.start += len;
        self.position += len as u64;
    }

    /// Gives up what is buffered, for the reader to hand out again.
    pub fn give_back(&mut self) -> Vec<u8> {
        let unread = self.buffered().to_vec();
        (self.start, self.end, self.ended) = (0, 0, false);
        unread
    }

    /// Takes the next `len` bytes, without copying them if they are many. More must follow them:
    /// a byte of that is read too if it has come, as a sign that the sender has not paused here.
    pub fn take(&mut self, len: usize) -> Result<Vec<u8>, Stop> {
        if let Err(stop) = self.peek(len) {
            self.wanted = len + 1;
            return Err(stop);
        }
        if self.start > 0 || len < READ_AHEAD {
            let taken = self.buffered()[..len].to_vec();
            self.consume(len);
            return Ok(taken);
        }
        let rest = self.buffered()[len..].to_vec();
        self.end = rest.len();
        self.position += len as u64;
        let mut taken = std::mem::replace(&mut self.buffer, rest);
        taken.truncate(len);
        Ok(taken)
    }
}

impl<R: Read> Input<R> {
    /// Reads once, after [`Stop::NeedsInput`].
    pub fn read_more(&mut self) -> Result<(), Error> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let goal = self.wanted + self.read_ahead;
        self.buffer.try_reserve_exact(goal.saturating_sub(self.buffer.len()))?;
        let limit = goal.min(self.end + MAX_READ);
        self.buffer.resize(self.buffer.len().max(limit), 0);
        let room = &mut self.buffer[self.end..limit];
        let len = loop {
            match self.reader.read(room) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => break outcome?,
            }
        };
        self.trickling = len < room.len().min(BRISK_READ);
        self.ended = len == 0;
        self.end += len;
        Ok(())
    }
}

impl<R: Seek> Input<R> {
    /// Empties the buffer and goes to `target`; returns where that is.
    pub fn seek(&mut self, target: SeekFrom) -> Result<u64, Error> {
        self.position = self.reader.seek(target)?;
        (self.start, self.end, self.ended) = (0, 0, false);
        Ok(self.position)
    }

    pub fn skip(&mut self, len: usize) -> Result<(), Error> {
        if len <= self.buffered().len() {
            self.consume(len);
            return Ok(());
        }
        self.seek(SeekFrom::Start(self.position + len as u64)).map(drop)
    }
}
