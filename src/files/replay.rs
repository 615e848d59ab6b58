//! Reading an input a second time, even if it is a pipe.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::time::Duration;

use super::Input;
use crate::stream_coding::Source;

/// How much of a pipe is kept in memory.
const KEPT: usize = 16 << 20;
/// A pipe that gives nothing for this long may stay open for days.
const PAUSE: Duration = Duration::from_millis(200);

/// Reads an input, and keeps what it could not read again.
pub struct Replay<'a> {
    input: &'a Input,
    memory: Memory,
}

enum Memory {
    Needless,
    Kept(Vec<u8>),
    Overflowed,
}

impl<'a> Replay<'a> {
    pub fn new(input: &'a Input) -> Self {
        let memory =
            if input.is_rewindable() { Memory::Needless } else { Memory::Kept(Vec::new()) };
        Self { input, memory }
    }

    /// The input from its start, unless too much of a pipe has gone by. Unless `to_its_end`, a pipe
    /// is read on only a little, and until it pauses.
    pub fn into_file(self, to_its_end: bool) -> io::Result<Option<File>> {
        let kept = match self.memory {
            Memory::Needless => return self.input.file.try_clone().map(Some),
            Memory::Kept(kept) => kept,
            Memory::Overflowed => return Ok(None),
        };
        let (mut input, mut copy) = (self.input, tempfile::tempfile()?);
        copy.write_all(&kept)?;
        if to_its_end {
            io::copy(&mut input, &mut copy)?;
        }
        let mut buffer = vec![0; 64 << 10];
        while copy.stream_position()? < 2 * KEPT as u64 && input.await_input(Some(PAUSE))? {
            match input.read(&mut buffer)? {
                0 => break,
                len => copy.write_all(&buffer[..len])?,
            }
        }
        Ok(Some(copy))
    }
}

impl Read for Replay<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        if let Memory::Kept(kept) = &mut self.memory {
            if kept.len() + len <= KEPT && kept.try_reserve(len).is_ok() {
                kept.extend_from_slice(&buffer[..len]);
            } else {
                self.memory = Memory::Overflowed;
            }
        }
        Ok(len)
    }
}

impl Source for &mut Replay<'_> {
    fn is_live(&self) -> bool {
        self.input.is_live()
    }

    fn await_input(&self, patience: Option<Duration>) -> io::Result<bool> {
        self.input.await_input(patience)
    }
}
