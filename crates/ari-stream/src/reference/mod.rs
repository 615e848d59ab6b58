//! The references of delta coding: an older file, or the stream's own earlier blocks.

mod chunk_index;
mod excerpts;
mod history;
mod recent;
mod store;
mod version;

pub use self::chunk_index::ChunkIndex;
pub use self::excerpts::{Excerpt, Excerpts};
pub use self::history::{History, Reservation};
pub use self::recent::RecentBlocks;
pub use self::store::{InMemory, Store};
pub use self::version::{IndexedContent, OldVersion, index_memory};
