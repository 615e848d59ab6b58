//! The references of delta coding: an older file, or the stream's own earlier blocks.

mod history;
mod store;
mod version;

pub use self::history::{History, Reservation};
pub use self::store::{InMemory, Store};
pub use self::version::{OldVersion, index_memory};
