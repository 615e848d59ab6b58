//! Reading a stream: in order, at any place, or as far as damage allows.

mod blocks;
mod decoder;
mod index;
mod input;
mod listing;
mod members;
mod old_version;
mod protected;
mod recover;
mod search;
mod seek;
mod slice;
mod unpack;
mod unpacker;

pub use self::decoder::Decoder;
pub use self::listing::{BlockInfo, Listing};
pub use self::members::{extract, extract_intact, members};
pub use self::recover::{BadBlock, MendedByte, Recovery, recover, repair, whole_stream_after};
pub use self::seek::SeekableDecoder;
pub use self::slice::decompress;
pub use self::unpack::{Aids, unpack};
