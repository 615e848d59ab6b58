//! Chosen blocks of a file, read by seeking.

use ari_codec::Table;

use super::block_info::BlockInfo;
use super::parser::{Located, poll_body, poll_header};
use super::pipeline::{BlockDecoder, BlockSource};
use crate::format::block::Block;
use crate::format::header::Shape;
use crate::options::Resources;
use crate::protection::SeekableFile;
use crate::source::{Buffer, Stop};
use crate::{Damage, Error};

/// Its errors hold addresses, not positions in the file.
pub struct SelectedBlocks<'a, 'f> {
    pub file: &'a mut SeekableFile<'f>,
    pub unread: &'a [BlockInfo],
    /// The blocks among which sources are sought, in order.
    pub known: &'a [BlockInfo],
}

/// Reads `block` whole, and checks it as it is stored. It can be repeated until it has the input.
pub fn poll_stored(file: &mut SeekableFile, block: &BlockInfo) -> Result<Block, Stop> {
    file.jump(block.address)?;
    file.buffer.peek(block.shape.stored_len())?;
    let header = poll_header(&mut file.buffer, block.shape.offset)?;
    if header.shape != block.shape {
        return Err(Damage::Sequence.at(block.address).into());
    }
    poll_body(&mut file.buffer, header, block.address)
}

impl BlockSource for SelectedBlocks<'_, '_> {
    fn poll_header(&mut self) -> Result<Option<Located>, Stop> {
        let [block, rest @ ..] = self.unread else { return Ok(None) };
        self.file.jump(block.address)?;
        let outcome = poll_header(&mut self.file.buffer, block.shape.offset);
        if !matches!(outcome, Err(Stop::NeedsInput)) {
            self.unread = rest;
        }
        match outcome? {
            header if header.shape == block.shape => {
                Ok(Some(Located { header, position: block.address, stream: block.stream }))
            }
            _ => Err(Damage::Sequence.at(block.address).into()),
        }
    }

    fn poll_body(&mut self, located: Located) -> Result<Block, Stop> {
        poll_body(&mut self.file.buffer, located.header, located.position)
    }

    fn can_seek(&self) -> bool {
        true
    }

    fn poll_earlier(
        &mut self,
        stream: usize,
        offset: u64,
        accept: &dyn Fn(Shape) -> bool,
    ) -> Result<Option<Block>, Stop> {
        let found =
            self.known.binary_search_by_key(&(stream, offset), |it| (it.stream, it.shape.offset));
        let Some(block) = found.ok().map(|at| &self.known[at]).filter(|it| accept(it.shape)) else {
            return Ok(None);
        };
        match poll_stored(self.file, block) {
            Err(Stop::Failed(error)) if error.is_damage() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn read_more(&mut self) -> Result<(), Error> {
        self.file.read_more()
    }

    fn is_trickling(&self) -> bool {
        self.file.is_trickling()
    }

    fn buffer(&mut self) -> &mut Buffer {
        &mut self.file.buffer
    }
}

/// Decodes `blocks` and shows each outcome to `visit`, in order, until that fails. Their sources are
/// among the `known` blocks.
pub fn decode_each(
    file: &mut SeekableFile,
    blocks: &[BlockInfo],
    known: &[BlockInfo],
    resources: &Resources,
    mut visit: impl FnMut(&BlockInfo, Result<Table<u8>, Error>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut source, mut decoder) =
        (SelectedBlocks { file, unread: blocks, known }, BlockDecoder::new(resources, true));
    for block in blocks {
        let Some(outcome) = decoder.next(&mut source) else { break };
        match outcome {
            // These are not one block's outcome, so the outcomes after them would not line up.
            Err(error @ Error::Io(_)) => return Err(error),
            outcome => visit(block, outcome)?,
        }
    }
    Ok(())
}
