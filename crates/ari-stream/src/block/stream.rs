//! The state that a decoder carries from one block of a stream to the next.

use ari_codec::Table;
use ari_codec::codec::LONG;

use super::run::Run;
use crate::format::block::Block;
use crate::format::header::{Header, Shape};
use crate::reference::{History, Reservation};
use crate::{Damage, Error};

/// Every block carries its stream's number, so no state passes from one stream into another, even
/// if the blocks between them are lost.
#[derive(Default)]
pub struct StreamState {
    number: usize,
    /// The original so far, if the stream has long-range matches.
    history: Option<History>,
    /// The model that a continuation would go on with.
    run: Option<Run>,
}

impl StreamState {
    /// Starts afresh if the next block is of another stream than the last.
    pub fn enter(&mut self, number: usize) {
        if number != self.number {
            *self = Self { number, ..Self::default() };
        }
    }

    /// The block's place in the history, if it has one. Blocks must come in order of their offsets.
    pub fn reserve(&mut self, shape: Shape) -> Result<Option<Reservation>, Error> {
        if shape.coding.codec != LONG.id {
            return Ok(None);
        }
        let history = self.history.take().map_or_else(History::new, Ok)?;
        Ok(Some(self.history.insert(history).reserve(shape.offset)))
    }

    /// Takes note of an ordinary block that has been decoded.
    pub fn finish_block(&mut self, header: &Header, original: &[u8]) {
        self.run = Run::after(header, original);
    }

    /// Decodes the continuation that stands at `position`.
    pub fn continue_run(&mut self, block: &Block, position: u64) -> Result<Table<u8>, Error> {
        let mut run = self.run.take().ok_or(Damage::Sequence.at(position))?;
        let original = run.decode(block, position)?;
        self.run = Some(run);
        Ok(original)
    }
}
