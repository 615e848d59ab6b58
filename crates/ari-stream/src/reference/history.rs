//! The original of a stream so far, in a temporary file, for later blocks to copy from.

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use ari_codec::reference::{ReadAt, Reference};
use ari_codec::{Fault, Monitor};

use super::Store;

/// Clones share the file.
#[derive(Clone)]
pub struct History(Arc<Shared>);

struct Shared {
    store: Store,
    /// Where the blocks start that are being decoded.
    awaited: Mutex<BTreeSet<u64>>,
    settled: Condvar,
}

/// A block's place in the history. Until it is dropped, readers of anything from there on wait. So
/// threads decode side by side, each until it needs what another is still working on.
pub struct Reservation {
    history: History,
    offset: u64,
}

/// The history up to some offset.
struct Prefix {
    history: History,
    size: u64,
}

impl History {
    pub fn new() -> io::Result<Self> {
        let store = Store::temporary()?;
        Ok(Self(Arc::new(Shared { store, awaited: Mutex::default(), settled: Condvar::new() })))
    }

    /// What the block at `offset` may copy from.
    pub fn before(&self, offset: u64) -> Reference {
        Reference::new(Box::new(Prefix { history: self.clone(), size: offset }))
    }

    pub fn reserve(&self, offset: u64) -> Reservation {
        self.awaited().insert(offset);
        Reservation { history: self.clone(), offset }
    }

    fn awaited(&self) -> MutexGuard<'_, BTreeSet<u64>> {
        self.0.awaited.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reservation {
    /// What the block may copy from.
    pub fn history(&self) -> Reference {
        self.history.before(self.offset)
    }

    /// Without this the block reads as zeros, and whatever copies from it fails its checksum.
    pub fn fill(self, original: &[u8]) -> io::Result<()> {
        self.history.0.store.write_at(self.offset, original)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.history.awaited().remove(&self.offset);
        self.history.0.settled.notify_all();
    }
}

impl ReadAt for Prefix {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], _: &dyn Monitor) -> Result<(), Fault> {
        let (Shared { store, settled, .. }, end) = (&*self.history.0, offset + buffer.len() as u64);
        let is_early =
            |awaited: &mut BTreeSet<u64>| awaited.first().is_some_and(|&first| first < end);
        drop(settled.wait_while(self.history.awaited(), is_early));
        // A lost block must read the same whether or not a later one has been written yet.
        store.read_or_zero_at(offset, buffer)
    }
}
