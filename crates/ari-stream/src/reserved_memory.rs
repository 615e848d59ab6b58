//! Memory that counts against the limit but belongs to no block, such as the buffers of parity.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A number of bytes that only grows. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct ReservedMemory(Arc<AtomicU64>);

impl ReservedMemory {
    pub fn raise_to(&self, bytes: u64) {
        self.0.fetch_max(bytes, Ordering::Relaxed);
    }

    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}
