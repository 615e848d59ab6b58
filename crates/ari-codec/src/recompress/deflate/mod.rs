//! Deflate streams (RFC 1951) as their plain bytes, and the corrections that give back their bits.
//!
//! Many streams inflate to the same bytes: the deflater chose the matches, the blocks and the codes.
//! But most deflaters are zlib or resemble it. So both sides work out from the plain bytes what zlib
//! would have chosen, and the corrections say whether it was so, and if not, what was chosen.
//!
//! | job | modules |
//! |---|---|
//! | the foreign format | `syntax`, `huffman`, `reader`, `writer` |
//! | predicting its encoder | `parameters`, `chains`, `matcher`, `trees`; `estimate` picks the parameters |
//! | coding the differences | `channel`, `tokens`, `codes`, `sections` |
//! | both directions | `record`, `correct`; `rebuild` |
//!
//! All but `reader`, `estimate`, `record` and `correct` define the format, and never change their results.

mod chains;
mod channel;
mod codes;
mod correct;
mod estimate;
mod huffman;
mod matcher;
mod parameters;
mod reader;
mod rebuild;
mod record;
mod sections;
mod syntax;
#[cfg(test)]
pub(crate) mod tests;
mod tokens;
mod trees;
mod writer;

pub use self::reader::{Reader, Stop};
pub use self::rebuild::rebuild;
pub use self::record::{Bookmark, Recorder, Recording};
pub use self::syntax::{Section, WINDOW};

/// Whether `data` starts with a header of RFC 1950, without a preset dictionary.
pub fn is_zlib(data: &[u8]) -> bool {
    matches!(*data, [method, flags, ..] if method & 0x8f == 8
        && flags & 0x20 == 0
        && u16::from_be_bytes([method, flags]) % 31 == 0)
}

/// The most that either direction needs for its tables, and for one section.
pub const MEMORY: u64 = 7 << 20;
