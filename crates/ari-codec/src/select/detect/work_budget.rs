//! Bounds the time spent on false positives: data that only starts like a format.

/// The fixed cost of an attempt, for the tables that it builds.
const ATTEMPT: u64 = 512;
const PER_BYTE: u64 = 4;

/// The work of failed attempts in one block, in bytes read. Each false start could cost as much as
/// all that follows it, so attempts pause until the search has passed enough bytes to pay for them.
pub struct WorkBudget {
    spent: u64,
    free: u64,
}

impl WorkBudget {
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
