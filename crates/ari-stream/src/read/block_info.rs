//! One row of the table of a file's blocks.

use ari_codec::codec::LONG;

use crate::Error;
use crate::format::header::Shape;

/// Bounds the table that listing, seeking and recovery keep, at about 1 GB.
const MAX_BLOCKS: usize = 1 << 24;

/// One block of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockInfo {
    pub(crate) shape: Shape,
    /// Where the block is read from in the file's view, which has no frames.
    pub(crate) address: u64,
    /// Where it starts in the file.
    pub(crate) position: u64,
    pub(crate) offset: u64,
    /// Tells the block's stream from the others in the file.
    pub(crate) stream: usize,
}

impl BlockInfo {
    pub(crate) fn new(shape: Shape, address: u64, offset: u64, stream: usize) -> Self {
        Self { shape, address, position: address, offset, stream }
    }

    /// The codec's name, such as `bwt` or `stored`; `unknown` for one of a later release.
    pub fn codec(&self) -> &'static str {
        self.shape.coding.name()
    }

    /// The number of the codec's tuning. For `adaptive` and `ppm` it is the order.
    pub fn tuning(&self) -> u8 {
        self.shape.coding.tuning
    }

    /// Whether it continues the model of the block before it, as a flushed line does.
    pub fn is_continuation(&self) -> bool {
        self.shape.continues
    }

    /// Where the block starts in the original, counting through all joined streams.
    pub fn original_offset(&self) -> u64 {
        self.offset
    }

    /// How many original bytes it holds.
    pub fn original_size(&self) -> u64 {
        self.shape.original_len as u64
    }

    /// Where it starts in the file.
    pub fn compressed_offset(&self) -> u64 {
        self.position
    }

    /// Its length in the file, with header and checksum, but not the frames that protect it.
    pub fn compressed_size(&self) -> u64 {
        self.shape.stored_len() as u64
    }

    /// Whether it can be decoded only after the block before it.
    pub(crate) fn depends_on_previous(&self) -> bool {
        self.shape.continues || self.shape.coding == LONG.tuned(0) && self.shape.offset > 0
    }

    pub(crate) fn end(&self) -> u64 {
        self.offset + self.original_size()
    }

    pub(crate) fn end_address(&self) -> u64 {
        self.address + self.compressed_size()
    }

    /// Fails if a table of so many blocks is over the limit.
    pub(crate) fn check_count(count: usize) -> Result<(), Error> {
        let (value, limit) = (count as u64, MAX_BLOCKS as u64);
        if value <= limit {
            Ok(())
        } else {
            Err(Error::TooLarge { what: "the number of blocks", value, limit })
        }
    }
}
