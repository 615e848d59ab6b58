//! What `-v` says of the kinds of data in an input.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use ari_stream::Finding;

/// Sums over all blocks, by kind. Clones share them.
#[derive(Clone, Default)]
pub struct Findings(Arc<Mutex<BTreeMap<&'static str, Finding>>>);

impl Findings {
    pub fn add(&self, found: Finding) {
        let mut sums = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let add = |sum: &mut Finding| {
            sum.size += found.size;
            sum.compressed_size += found.compressed_size;
        };
        sums.entry(found.kind).and_modify(add).or_insert(found);
    }

    /// A line for each kind, dearest first; none if nothing in particular was found.
    pub fn lines(&self) -> Vec<String> {
        let sums = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut kinds: Vec<_> = sums.values().filter(|sum| sum.size > 0).collect();
        if kinds.iter().all(|sum| sum.is_plain()) {
            return Vec::new();
        }
        kinds.sort_by_key(|sum| std::cmp::Reverse(sum.compressed_size));
        let line =
            |sum: &&Finding| format!("  {}: {} -> {}", sum.kind, sum.size, sum.compressed_size);
        kinds.iter().map(line).collect()
    }
}
