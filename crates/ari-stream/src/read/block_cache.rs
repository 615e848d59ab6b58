//! A cache of a reference's decoded blocks, which threads share. The least recently used go first.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use ari_codec::{Fault, Table};

use super::block_info::BlockInfo;
use crate::reference::Store;

/// Spilling starts once blocks have been decoded again this much more often than for the first time.
const FREE_REPEATS: usize = 8;

type Original = Arc<Table<u8>>;

pub struct BlockCache {
    pub blocks: Vec<BlockInfo>,
    /// The cache holds this many bytes for each thread that has used it at the same time.
    share: usize,
    state: Mutex<State>,
    settled: Condvar,
    /// Holds what is decoded once the cache thrashes, so that time stays linear. It may fail.
    spill: OnceLock<Option<Store>>,
}

#[derive(Default)]
struct State {
    ready: HashMap<usize, CachedBlock>,
    /// The numbers of those blocks, by the time of their last use.
    by_use: BTreeMap<u64, usize>,
    clock: u64,
    len: usize,
    claimed: HashSet<usize>,
    peak_claimed: usize,
    seen: HashSet<usize>,
    repeats: usize,
    spilled: HashSet<usize>,
}

struct CachedBlock {
    original: Original,
    used: u64,
}

/// Why a block is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Reading,
    /// For a later block that this thread has claimed. Waiting only for earlier blocks cannot deadlock.
    Source,
}

/// The right to decode a block. Other threads that want it wait until this is dropped.
struct Claim<'a> {
    cache: &'a BlockCache,
    number: usize,
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.cache.state().claimed.remove(&self.number);
        self.cache.settled.notify_all();
    }
}

impl State {
    fn touch(&mut self, number: usize) -> Option<Original> {
        let cached = self.ready.get_mut(&number)?;
        self.clock += 1;
        self.by_use.remove(&std::mem::replace(&mut cached.used, self.clock));
        self.by_use.insert(self.clock, number);
        Some(cached.original.clone())
    }

    fn insert(&mut self, number: usize, original: Original, share: usize) {
        self.len += original.len();
        while self.len > share * self.peak_claimed
            && let Some((_, oldest)) = self.by_use.pop_first()
        {
            self.len -= self.ready.remove(&oldest).map_or(0, |cached| cached.original.len());
        }
        self.ready.insert(number, CachedBlock { original, used: 0 });
        self.touch(number);
    }
}

impl BlockCache {
    pub fn new(blocks: Vec<BlockInfo>, share: usize) -> Self {
        let (state, settled, spill) = Default::default();
        Self { blocks, share, state, settled, spill }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The original of block `number`, from `decode` if it is not cached.
    pub fn get(
        &self,
        number: usize,
        purpose: Purpose,
        decode: &dyn Fn(usize) -> Result<Table<u8>, Fault>,
    ) -> Result<Original, Fault> {
        let (mut state, mut may_prefetch) = (self.state(), purpose == Purpose::Reading);
        loop {
            if let Some(original) = state.touch(number) {
                return Ok(original);
            }
            if !state.claimed.contains(&number) {
                let is_repeat = purpose == Purpose::Reading && state.seen.contains(&number);
                state.repeats += usize::from(is_repeat);
                return self.load(state, number, decode);
            }
            // Threads that work on neighbouring blocks of a patch would take turns if they only waited.
            let mut ahead = (number + 1..self.blocks.len()).take(state.claimed.len() + 1);
            state = match ahead.find(|next| may_prefetch && !state.seen.contains(next)) {
                Some(next) => {
                    may_prefetch = false;
                    // If that block is needed, its error comes again.
                    let _ = self.load(state, next, decode);
                    self.state()
                }
                None => self.settled.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    fn load(
        &self,
        mut state: MutexGuard<State>,
        number: usize,
        decode: &dyn Fn(usize) -> Result<Table<u8>, Fault>,
    ) -> Result<Original, Fault> {
        state.claimed.insert(number);
        state.seen.insert(number);
        state.peak_claimed = state.peak_claimed.max(state.claimed.len());
        let is_thrashing = state.repeats > state.seen.len() + FREE_REPEATS;
        let was_spilled = state.spilled.contains(&number);
        drop(state);
        let (_claim, block) = (Claim { cache: self, number }, self.blocks[number]);
        if is_thrashing {
            self.spill.get_or_init(|| Store::temporary().ok());
        }
        let spill = self.spill.get().and_then(Option::as_ref);
        let original = match spill.filter(|_| was_spilled) {
            Some(store) => {
                let mut original = Table::zeroed(block.shape.original_len)?;
                store.read_at(block.offset, &mut original).map(|()| original)?
            }
            None => decode(number)?,
        };
        let is_spilled =
            was_spilled || spill.is_some_and(|it| it.write_at(block.offset, &original).is_ok());
        let (original, mut state) = (Arc::new(original), self.state());
        state.spilled.extend(is_spilled.then_some(number));
        state.insert(number, original.clone(), self.share);
        drop(state);
        Ok(original)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::{EncodeOptions, Listing, Method, compress};

    #[test]
    fn scattered_reads_decode_each_block_only_a_few_times() {
        let options = EncodeOptions::new().method(Method::ORDER0).block_size(1024);
        let file = std::io::Cursor::new(compress(&[0; 40 << 10], &options).unwrap());
        let cache = BlockCache::new(Listing::read(file).unwrap().blocks().into(), 4 << 10);
        let (decodes, mut rng) = (Cell::new(0), fastrand::Rng::with_seed(1));
        let decode = |number: usize| {
            decodes.set(decodes.get() + 1);
            let mut original = Table::zeroed(1024)?;
            original.fill(number as u8);
            Ok(original)
        };
        for number in (0..2000).map(|_| rng.usize(..40)) {
            assert!(
                cache.get(number, Purpose::Reading, &decode).unwrap()[..] == [number as u8; 1024]
            );
            assert!(cache.state().len <= 4 << 10);
        }
        assert!((40..=3 * 40 + FREE_REPEATS).contains(&decodes.get()), "{decodes:?}");
    }
}
