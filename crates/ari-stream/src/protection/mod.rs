//! Protection, a layer over the stored bytes: a stream becomes frames with parity, and frames of
//! which some are bad become the stream again. Nothing here reads or writes.

mod framer;
mod parity;
mod unframer;

pub use self::framer::Framer;
pub use self::unframer::{Condition, Unframer, append_unframed};
