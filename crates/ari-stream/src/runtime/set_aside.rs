//! Memory that counts against the limit, but belongs to no block.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Clones share the amount.
#[derive(Clone, Debug, Default)]
pub struct SetAside(Arc<AtomicU64>);

impl SetAside {
    pub fn raise_to(&self, bytes: u64) {
        self.0.fetch_max(bytes, Ordering::Relaxed);
    }

    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}
