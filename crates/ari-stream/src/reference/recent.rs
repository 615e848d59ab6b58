//! The sliding window of blocks that later ones may name as their sources. An encoder keeps their
//! originals in it, and a decoder that cannot seek their payloads.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use super::Store;

/// A source starts at most this many bytes of the original before its block, and is one of this many
/// latest blocks that could be a source.
const MAX_DISTANCE: u64 = 2 << 30;
const MAX_BLOCKS: usize = 1 << 10;
/// Temporary files are this long, so that their space comes back as the window moves on.
const FILE_LEN: u64 = 128 << 20;
const MAX_IN_MEMORY: u64 = 32 << 20;
/// The window takes at most one part in this many of a memory limit.
const MEMORY_SHARE: u64 = 32;

pub struct RecentBlocks<T> {
    blocks: VecDeque<RecentBlock<T>>,
    free_memory: u64,
    /// The newest temporary file, and its length.
    file: Option<(Arc<Store>, u64)>,
}

pub struct RecentBlock<T> {
    offset: u64,
    pub info: T,
    /// Failing to keep the bytes matters only if they are needed.
    bytes: io::Result<KeptBytes>,
}

enum KeptBytes {
    InMemory(Vec<u8>),
    InFile { store: Arc<Store>, position: u64, len: usize },
}

impl<T> RecentBlock<T> {
    pub fn is_kept(&self) -> bool {
        self.bytes.is_ok()
    }

    pub fn load(&self) -> io::Result<Vec<u8>> {
        let mut loaded = Vec::new();
        match &self.bytes {
            Err(error) => return Err(io::Error::new(error.kind(), error.to_string())),
            Ok(KeptBytes::InMemory(bytes)) => {
                loaded.try_reserve_exact(bytes.len())?;
                loaded.extend_from_slice(bytes);
            }
            Ok(KeptBytes::InFile { store, position, len }) => {
                loaded.try_reserve_exact(*len)?;
                loaded.resize(*len, 0);
                store.read_back(*position, &mut loaded)?;
            }
        }
        Ok(loaded)
    }
}

impl<T> RecentBlocks<T> {
    pub fn new(memory_limit: u64) -> Self {
        let free_memory = MAX_IN_MEMORY.min(memory_limit / MEMORY_SHARE);
        Self { blocks: VecDeque::new(), free_memory, file: None }
    }

    /// Drops the blocks that one at `offset` cannot name, and shows each to `on_drop`.
    pub fn slide_to(&mut self, offset: u64, mut on_drop: impl FnMut(u64, T)) {
        while let Some(oldest) = self.blocks.front()
            && (self.blocks.len() > MAX_BLOCKS
                || offset.saturating_sub(oldest.offset) > MAX_DISTANCE)
            && let Some(RecentBlock { offset, info, bytes }) = self.blocks.pop_front()
        {
            if let Ok(KeptBytes::InMemory(bytes)) = bytes {
                self.free_memory += bytes.len() as u64;
            }
            on_drop(offset, info);
        }
    }

    pub fn get(&self, offset: u64) -> Option<&RecentBlock<T>> {
        self.blocks.get(self.blocks.binary_search_by_key(&offset, |block| block.offset).ok()?)
    }

    /// Adds the block at `offset`, which lies after all the others.
    pub fn push(&mut self, offset: u64, info: T, bytes: &[u8]) {
        let bytes = self.keep(bytes);
        self.blocks.push_back(RecentBlock { offset, info, bytes });
    }

    fn keep(&mut self, bytes: &[u8]) -> io::Result<KeptBytes> {
        let (len, mut copy) = (bytes.len(), Vec::new());
        if len as u64 <= self.free_memory && copy.try_reserve_exact(len).is_ok() {
            self.free_memory -= len as u64;
            copy.extend_from_slice(bytes);
            return Ok(KeptBytes::InMemory(copy));
        }
        let (store, position) = match self.file.take().filter(|&(_, end)| end < FILE_LEN) {
            Some(file) => file,
            None => (Store::temporary()?.into(), 0),
        };
        store.write_at(position, bytes)?;
        self.file = Some((store.clone(), position + len as u64));
        Ok(KeptBytes::InFile { store, position, len })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_has_both_limits() {
        let mut recent = RecentBlocks::new(100 * MEMORY_SHARE);
        for offset in 0..=MAX_BLOCKS as u64 {
            recent.slide_to(offset, |_, ()| panic!("too early"));
            recent.push(offset, (), &offset.to_le_bytes());
        }
        for (offset, oldest) in [(2000, 1), (MAX_DISTANCE + 7, 7), (MAX_DISTANCE + 500, 500)] {
            recent.slide_to(offset, |_, ()| {});
            assert!(recent.get(oldest - 1).is_none());
            assert_eq!(recent.get(oldest).unwrap().load().unwrap(), oldest.to_le_bytes());
        }
    }
}
