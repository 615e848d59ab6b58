//! The bytes of the container, as `docs/format.md` specifies them.

pub mod block;
pub mod chunks;
pub mod frame;
pub mod header;
pub mod member_index;
pub mod remains;
pub mod trailer;

pub use ari_codec::varint;

use self::header::Header;
pub use self::header::continuation;

pub const MAGIC: [u8; 3] = [0xa1, b'r', b'i'];
pub const VERSION: u8 = 1;
pub const STREAM_HEADER: [u8; 4] = [MAGIC[0], MAGIC[1], MAGIC[2], VERSION];

/// A prior's file starts with these.
pub const PRIOR_MAGIC: [u8; 3] = [0xa1, b'p', b'r'];
pub const PRIOR_VERSION: u8 = 1;

/// The smallest block size that can be asked for.
pub const MIN_BLOCK_SIZE: usize = 1 << 10;
/// The most original bytes that a block can hold.
pub const MAX_BLOCK_SIZE: usize = ari_codec::MAX_BLOCK_SIZE;

/// No ordinary block is stored in fewer bytes.
pub const MIN_STORED_BLOCK: u64 = 17;
/// The most that a block of any codec is longer than its original.
pub const MAX_BLOCK_OVERHEAD: u64 = 32 + 27;

/// A record that can follow a block.
#[derive(Clone, Copy)]
pub enum Successor {
    Block(Header),
    Trailer,
}

impl Successor {
    /// What `bytes` start with, if it fits after a block that ends at `offset` of the original.
    pub fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let header = Header::parse(bytes, 0).ok().or_else(|| continuation::parse(bytes, offset));
        match header {
            Some(header) => (header.shape.offset == offset).then_some(Self::Block(header)),
            None => trailer::starts_with_total(bytes, offset).then_some(Self::Trailer),
        }
    }
}

/// Whether the header of a plain stream or of a block lies anywhere in `bytes`.
pub fn holds_a_header(bytes: &[u8]) -> bool {
    let mut syncs = memchr::memmem::find_iter(bytes, &header::SYNC);
    syncs.any(|at| Header::parse(&bytes[at..], 0).is_ok())
        || memchr::memmem::find(bytes, &STREAM_HEADER).is_some()
}

/// Whether data that starts with these bytes, four or more, claims to be an `.ari` stream.
pub fn is_ari(start: &[u8]) -> bool {
    start.starts_with(&MAGIC)
}

/// Whether `start` has this magic number and version, but for one byte at most.
pub fn resembles(start: &[u8], magic: [u8; 4]) -> bool {
    start.iter().zip(magic).filter(|&(&found, wanted)| found == wanted).count() >= 3
}

/// Names the kind of data that starts with these four bytes, or is as short as they are.
pub fn identify(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [] => "an empty file",
        [0x1f, 0x8b, ..] => "gzip data",
        [0x1f, 0x9d, ..] => "a .Z file of Unix compress",
        [0xfd, b'7', b'z', b'X'] => "xz data",
        [0x28, 0xb5, 0x2f, 0xfd] => "zstd data",
        [b'B', b'Z', b'h', _] => "bzip2 data",
        b"BZ3v" => "bzip3 data",
        b"PK\x03\x04" => "a zip archive",
        _ if start.starts_with(&PRIOR_MAGIC) => "a prior",
        _ => return None,
    })
}
