//! Reading streams, in order or at any place.
//!
//! `parser.rs` knows the order of the records in a file. `sequential.rs` and `selected.rs` get blocks
//! with it, from a pipe and by seeking, and `pipeline.rs` decodes what either gives. The public
//! readers are built on those.

mod admission;
mod block_cache;
mod block_info;
mod decoder;
mod index;
mod listing;
mod listing_walk;
mod members;
mod on_demand;
mod open_reference;
mod parser;
mod pipeline;
mod records;
mod seek;
mod selected;
mod sequential;
mod slice;

pub use self::block_info::BlockInfo;
pub use self::decoder::Decoder;
pub use self::listing::Listing;
pub use self::members::{extract, extract_intact, members};
pub use self::parser::{Event, Parser, Scope, poll_body};
pub use self::records::{block_at, index_by_footer, index_by_header, is_index, trailer_ending};
pub use self::seek::SeekableDecoder;
pub use self::selected::decode_each;
pub use self::slice::decompress;
