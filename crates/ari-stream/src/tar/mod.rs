//! Tar archives: as much of their format as it takes to say which bytes are which member.

mod header;
mod indexer;
mod selector;
mod walker;

pub use self::indexer::Indexer;
pub use self::selector::{HardLink, Selection, Selector};
pub use self::walker::{Event, Member, Walker};
