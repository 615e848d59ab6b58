//! Each way of reading a file, with all that it says.

use std::io::{self, Cursor, Read};
use std::sync::mpsc;

use ari_stream::*;
use fastrand::Rng;

#[derive(PartialEq)]
pub struct Reading<T = ()> {
    pub output: Vec<u8>,
    /// Errors are compared by their messages.
    pub outcome: Result<T, String>,
    pub flaws: Vec<Flaw>,
}

impl<T> Reading<T> {
    fn by(
        options: &DecodeOptions,
        read: impl FnOnce(&DecodeOptions, &mut Vec<u8>) -> Result<T, Error>,
    ) -> Self {
        let ((sender, flaws), mut output) = (mpsc::channel(), Vec::new());
        let options = options.clone().on_flaw(move |flaw| sender.send(flaw).unwrap());
        let outcome = read(&options, &mut output).map_err(|error| error.to_string());
        Self { output, outcome, flaws: flaws.try_iter().collect() }
    }

    pub fn says_cut(&self) -> bool {
        self.flaws.iter().any(|flaw| matches!(flaw, Flaw::CutEnd { .. } | Flaw::CutStart { .. }))
    }
}

/// Gives any number of bytes at a time, and often none yet.
struct Pipe<'a> {
    rest: &'a [u8],
    rng: Rng,
}

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rng.u8(..4) == 0 {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let len = 1 + (self.rng.u64(..5000) >> self.rng.u32(..10));
        (&mut self.rest).take(len).read(buffer)
    }
}

fn drain(mut decoder: impl Read, output: &mut Vec<u8>) -> Result<(), Error> {
    loop {
        match decoder.read_to_end(output) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            outcome => return Ok(outcome.map(drop)?),
        }
    }
}

pub fn from_file(file: &[u8], options: &DecodeOptions) -> Reading {
    Reading::by(&options.clone().always_read_ahead(true), |options, output| {
        drain(Decoder::with_options(file, options), output)
    })
}

pub fn from_pipe(file: &[u8], options: &DecodeOptions, rng: &mut Rng) -> Reading {
    Reading::by(&options.clone().always_read_ahead(true), |options, output| {
        drain(Decoder::with_options(Pipe { rest: file, rng: rng.fork() }, options), output)
    })
}

pub fn by_seeking(file: &[u8], options: &DecodeOptions) -> Reading {
    Reading::by(options, |options, output| {
        drain(SeekableDecoder::with_options(Cursor::new(file), options)?, output)
    })
}

pub fn by_range(file: &[u8], options: &DecodeOptions) -> Reading {
    Reading::by(options, |options, output| {
        let mut decoder = SeekableDecoder::with_options(Cursor::new(file), options)?;
        decoder.copy_range(0..u64::MAX, output).map(drop)
    })
}

pub fn recovered(file: &[u8], options: &DecodeOptions) -> Reading<Recovery> {
    Reading::by(options, |options, output| recover(Cursor::new(file), output, options))
}

pub fn repaired(file: &[u8], options: &DecodeOptions) -> Reading {
    Reading::by(options, |options, output| repair(Cursor::new(file), output, options).map(drop))
}
