//! Tar archives (V7, ustar, GNU and pax): finds each member's name and byte range, as
//! `tar --ignore-zeros` does, to build the member index and to extract members.

mod header;
mod indexer;
mod parser;
mod pax;
mod selector;

pub use self::indexer::Indexer;
pub use self::parser::{Event, Member, Parser};
pub use self::selector::{Extraction, HardLink, RECORD_LEN, Selection, Selector};
