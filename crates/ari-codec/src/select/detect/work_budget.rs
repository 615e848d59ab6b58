//! Bounds the time that goes into what only looks like a format.

/// For the tables that an attempt builds, however soon it fails.
const ATTEMPT: u64 = 512;
const PER_BYTE: u64 = 4;

/// The work of failed attempts in one block, in bytes read. Each false start could cost as much as
/// all that follows it, so attempts pause until the search has passed enough bytes to pay for them.
pub struct Waste {
    spent: u64,
    free: u64,
}

impl Waste {
    pub fn new(block_len: usize) -> Self {
        Self { spent: 0, free: block_len as u64 + 64 * ATTEMPT }
    }

    /// Whether there is time for an attempt at `position`.
    pub fn allows(&self, position: usize) -> bool {
        self.spent <= self.free + PER_BYTE * position as u64
    }

    pub fn add(&mut self, work: u64) {
        self.spent += ATTEMPT + work;
    }
}
