//! Builds the table of an archive's members while it is being compressed.

use super::walker::{Event, Member, Walker};
use crate::Error;
use crate::format::member_index::{Entry, MAX_TABLE_LEN, TableBuilder};

#[derive(Default)]
pub struct Indexer {
    walker: Walker,
    table: TableBuilder,
    /// Why there will be no index.
    failure: Option<Error>,
}

impl Indexer {
    pub fn push(&mut self, bytes: &[u8]) {
        let note = |event: Event| match event {
            Event::Member(Member { name, place, .. }) => {
                let limit = MAX_TABLE_LEN as u64;
                let too_large =
                    Error::TooLarge { what: "the size of the index", value: limit + 1, limit };
                self.table.add(Entry { name, place }).then_some(()).ok_or(too_large)
            }
            Event::Data(_) => Ok(()),
        };
        if self.failure.is_none() {
            self.failure = self.walker.push(bytes, note).err();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn finish(self, stream_len: u64, original_len: u64) -> Result<Vec<u8>, Error> {
        self.failure.map_or_else(|| self.walker.finish(), Err)?;
        Ok(self.table.finish(stream_len, original_len))
    }
}
