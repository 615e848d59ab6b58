//! The state that a decoder carries from one block of a stream to the next.

use ari_codec::Table;
use ari_codec::codec::LONG;

use super::run::Run;
use crate::format::block::Block;
use crate::format::header::{Header, Shape};
use crate::reference::{History, RecentBlocks, Reservation};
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
    /// The blocks that later ones may name as their sources, if the input cannot seek.
    recent: Option<RecentBlocks<Header>>,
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
        if shape.coding != LONG.tuned(0) {
            return Ok(None);
        }
        let history = self.history.take().map_or_else(History::new, Ok)?;
        Ok(Some(self.history.insert(history).reserve(shape.offset)))
    }

    /// Keeps a block that can be a source, once its own sources have been taken.
    pub fn keep(&mut self, block: &Block, memory_limit: u64) {
        let recent = self.recent.get_or_insert_with(|| RecentBlocks::new(memory_limit));
        recent.push(block.header.shape.offset, block.header, &block.payload);
        recent.slide_to(block.header.shape.end(), |_, _| {});
    }

    /// The block at `offset`, if it has been kept and its shape is accepted.
    pub fn kept(
        &self,
        offset: u64,
        accept: &dyn Fn(Shape) -> bool,
    ) -> Result<Option<Block>, Error> {
        let found = self.recent.as_ref().and_then(|recent| recent.get(offset));
        let Some(kept) = found.filter(|kept| accept(kept.info.shape)) else { return Ok(None) };
        Ok(Some(Block { header: kept.info, payload: kept.load()? }))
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
