//! Builds the member index of a tar archive while the archive is being compressed.

use super::parser::{Event, Member, Parser};
use crate::Error;
use crate::format::member_index::{ContentHashes, Entry, MAX_TABLE_LEN, TableBuilder};

#[derive(Default)]
pub struct Indexer {
    parser: Parser,
    table: TableBuilder,
    /// Why there will be no index.
    failure: Option<Error>,
}

impl Indexer {
    pub fn push(&mut self, bytes: &[u8]) {
        let add_entry = |event: Event| match event {
            Event::Member(Member { name, range, .. }) => {
                let limit = MAX_TABLE_LEN as u64;
                let too_large =
                    Error::TooLarge { what: "the size of the index", value: limit + 1, limit };
                self.table.add(Entry { name, place: range }).then_some(()).ok_or(too_large)
            }
            Event::Data(_) => Ok(()),
        };
        if self.failure.is_none() {
            self.failure =
                self.parser.push(bytes, add_entry).and_then(|()| self.parser.check()).err();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn finish(
        self,
        stream_len: u64,
        original_len: u64,
        hashes: Option<ContentHashes>,
    ) -> Result<Vec<u8>, Error> {
        self.failure.map_or_else(|| self.parser.finish(), Err)?;
        Ok(self.table.finish(stream_len, original_len, hashes))
    }
}
