//! Bytes on their way to a writer that may take them bit by bit, or not yet.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};

use crate::Error;
use crate::protection::FrameWriter;

#[derive(Default)]
pub struct OutputQueue {
    pieces: VecDeque<Vec<u8>>,
    /// How much of the first piece has gone.
    sent: usize,
    /// The bytes that have been pushed.
    pub stream_len: u64,
    frame_writer: Option<FrameWriter>,
}

impl OutputQueue {
    /// With a `frame_writer`, what is pushed goes out as frames.
    pub fn new(frame_writer: Option<FrameWriter>) -> Self {
        Self { frame_writer, ..Self::default() }
    }

    pub fn push(&mut self, piece: Vec<u8>) -> Result<(), Error> {
        self.stream_len += piece.len() as u64;
        let framed =
            self.frame_writer.as_mut().map(|frame_writer| frame_writer.push(&piece)).transpose()?;
        self.queue(framed.or(Some(piece)));
        Ok(())
    }

    /// Lets [`OutputQueue::send`] write all that has been pushed, even if that ends inside a frame.
    pub fn flush(&mut self) -> Result<(), Error> {
        let frames = self.frame_writer.as_mut().map(FrameWriter::flush).transpose()?;
        self.queue(frames);
        Ok(())
    }

    /// Adds the last frames, if there are any.
    pub fn close(&mut self) -> Result<(), Error> {
        let frames = self.frame_writer.take().map(FrameWriter::finish).transpose()?;
        self.queue(frames);
        Ok(())
    }

    fn queue(&mut self, piece: Option<Vec<u8>>) {
        self.pieces.extend(piece.filter(|piece| !piece.is_empty()));
    }

    /// Writes everything. After an error, another call goes on from the same byte.
    pub fn send(&mut self, writer: &mut impl Write) -> io::Result<()> {
        while let Some(piece) = self.pieces.front() {
            match writer.write(&piece[self.sent..]) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(len) => self.sent += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
            if self.sent == piece.len() {
                self.pieces.pop_front();
                self.sent = 0;
            }
        }
        Ok(())
    }
}
