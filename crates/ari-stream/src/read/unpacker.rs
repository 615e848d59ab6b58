//! Decodes blocks on a pool, reading ahead as far as threads and memory allow.

use std::io::Read;

use ari_codec::{Coding, Monitor, Table};

use super::blocks::{BlockReader, Located};
use crate::format::block::Block;
use crate::format::header::Shape;
use crate::options::Resources;
use crate::runtime::Pool;
use crate::{Damage, Error};

type Outcome = Result<Table<u8>, Error>;

pub struct Unpacker {
    pool: Pool<Outcome>,
    /// A header whose body is unread, for want of room.
    waiting: Option<Located>,
    /// Reading has stopped, at the end or at an error that is queued behind the good blocks.
    stopped: bool,
}

impl Unpacker {
    pub fn new(resources: &Resources) -> Self {
        Self { pool: Pool::new(resources), waiting: None, stopped: false }
    }

    /// The original of the next block. `advance` reads a header and leaves `reader` at its body.
    pub fn next<R: Read>(
        &mut self,
        reader: &mut BlockReader<R>,
        mut advance: impl FnMut(&mut BlockReader<R>) -> Result<Option<Located>, Error>,
    ) -> Option<Outcome> {
        while !self.stopped && self.pool.has_room(0) {
            let located =
                self.waiting.take().map_or_else(|| advance(reader), |located| Ok(Some(located)));
            match located.transpose().map(|located| self.start(reader, located?)) {
                Some(Ok(())) if self.waiting.is_some() => break,
                Some(Ok(())) => {}
                Some(Err(error)) => {
                    self.pool.submit(0, 0, |_| Err(error));
                    self.stopped = true;
                }
                None => self.stopped = true,
            }
        }
        self.pool.next()
    }

    fn start<R: Read>(
        &mut self,
        reader: &mut BlockReader<R>,
        located: Located,
    ) -> Result<(), Error> {
        let shape = located.header.shape;
        let buffers = (shape.payload_len + shape.original_len) as u64;
        let memory = shape.coding.memory(shape.original_len) + buffers;
        self.pool.resources().check_memory(memory)?;
        if !self.pool.has_room(memory) {
            self.waiting = Some(located);
            return Ok(());
        }
        // The checksum comes first, so that damage is not mistaken for a later release's codec.
        let block = reader.read_body(located)?;
        if !shape.coding.is_known() {
            let Coding { codec, tuning } = shape.coding;
            return Err(Error::UnknownCodec { codec, tuning });
        }
        let weight = shape.stored_len() as u64;
        self.pool.submit(memory, weight, move |monitor| unpack(&block, located.position, monitor));
        Ok(())
    }
}

/// Decodes `block`, which stands at `position` in the input, and checks the result.
pub fn unpack(block: &Block, position: u64, monitor: &dyn Monitor) -> Outcome {
    let Shape { coding, original_len, .. } = block.header.shape;
    let decoded = Table::zeroed(original_len).and_then(|mut original| {
        coding.decode(&block.payload, &mut original, monitor).map(|()| original)
    });
    let original =
        decoded.map_err(|fault| Error::from_fault(fault, Damage::Payload.at(position)))?;
    if crc32fast::hash(&original) != block.header.content_checksum {
        return Err(Damage::ContentChecksum.at(position));
    }
    Ok(original)
}
