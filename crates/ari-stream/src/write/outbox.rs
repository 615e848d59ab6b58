//! Bytes on their way to a writer that may take them bit by bit, or not yet.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};

#[derive(Default)]
pub struct Outbox {
    pieces: VecDeque<Vec<u8>>,
    /// How much of the first piece has gone.
    sent: usize,
}

impl Outbox {
    pub fn push(&mut self, piece: Vec<u8>) {
        self.pieces.push_back(piece);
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
