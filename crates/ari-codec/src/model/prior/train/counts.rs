//! Counts the successors of each context in the samples, and prunes the table to its size limit.

use std::cmp::Reverse;
use std::ops::Range;

use super::classes::{class, opens_gate};
use crate::Fault;
use crate::model::prior::context_table::{Bucket, ContextTable, Found, Successor, WAYS};
use crate::model::prior::features::{Context, Features};
use crate::model::prior::matcher::IndexedText;
use crate::model::prior::model::{GATES, Statistics};
use crate::model::prior::symbol::{Symbol, symbols};

/// Indexing more text would slow loading down.
const MAX_TEXT: usize = 1 << 20;
/// The bytes that a context takes in a table that is seven eighths full.
const SLOT_COST: usize = 5;

/// A successor that is rarer than one in this many is dropped, since long lists take time.
const MAX_RARITY: usize = 1024;
/// A context with more successors than this is nearly random, and keeps only its likelier ones.
const MAX_SUCCESSORS: usize = 100;

/// One context that the samples have.
struct Entry {
    hash: u32,
    /// How many symbols it would have predicted for each byte that it takes, in 16ths.
    utility: u32,
    successors: Range<u32>,
}

impl Entry {
    fn cost(&self) -> usize {
        SLOT_COST + if self.successors.len() > 1 { 2 + 2 * self.successors.len() } else { 0 }
    }
}

#[derive(Default)]
struct ContextCounts {
    entries: Vec<Entry>,
    successors: Vec<Successor>,
}

/// The statistics of `samples`, in at most `room` bytes. Calls `tick` after each context.
pub fn count(
    samples: &[&[u8]],
    separator: u8,
    contexts: &[Context],
    room: usize,
    mut tick: impl FnMut() -> Result<(), Fault>,
) -> Result<Statistics, Fault> {
    let text = text_of(samples, separator, MAX_TEXT.min(room * 2 / 5));
    let (mut counted, mut gated) = (ContextCounts::default(), Vec::new());
    let mut occurrences = Vec::new();
    occurrences.try_reserve_exact(samples.iter().map(|sample| sample.len() + 1).sum())?;
    for (index, &context) in contexts.iter().enumerate() {
        if index == GATES {
            gated = counted.gated(samples, contexts);
        }
        // Symbols that a gate predicts never reach the other contexts, so they are not counted
        // there.
        let mut gated = gated.iter();
        occurrences.clear();
        walk(samples, |features, symbol| {
            if gated.next() != Some(&true) {
                occurrences.push(u64::from(features.hash(index, context)) << 16 | symbol as u64);
            }
        });
        occurrences.sort_unstable();
        counted.count(&occurrences)?;
        tick()?;
    }
    let successors = counted.table(room - text.bytes().len());
    Ok(Statistics { contexts: contexts.to_vec(), successors, text })
}

/// Calls `visit` with each symbol, and the features before it.
fn walk(samples: &[&[u8]], mut visit: impl FnMut(&Features, Symbol)) {
    for sample in samples {
        let mut features = Features::default();
        for symbol in symbols(sample) {
            visit(&features, symbol);
            features.push(symbol as u8);
        }
    }
}

/// As many different samples as fit in `room`.
fn text_of(samples: &[&[u8]], separator: u8, room: usize) -> IndexedText {
    let (mut chosen, mut len) = (Vec::new(), 0);
    let mut known = std::collections::BTreeSet::new();
    for &sample in samples {
        if len + sample.len() < room && known.insert(sample) {
            chosen.push(sample);
            len += sample.len() + 1;
        }
    }
    chosen.push(&[]);
    IndexedText::of_samples(&chosen.join(&separator), separator)
}

impl ContextCounts {
    /// Adds the contexts in `occurrences`, which are sorted, each a hash above a symbol.
    fn count(&mut self, occurrences: &[u64]) -> Result<(), Fault> {
        for context in occurrences.chunk_by(|a, b| a >> 16 == b >> 16) {
            // A context that occurred once is better left to the match model.
            if context.len() < 2 {
                continue;
            }
            let (start, total) = (self.successors.len() as u32, context.len() as u32);
            self.successors.try_reserve(context.len().min(512))?;
            let is_diffuse = context.chunk_by(u64::eq).nth(MAX_SUCCESSORS).is_some();
            let max_rarity = if is_diffuse { 128 } else { MAX_RARITY };
            let is_notable = |same: &&[u64]| same.len() * max_rarity >= context.len();
            self.successors.extend(context.chunk_by(u64::eq).filter(is_notable).map(|same| {
                Successor::new((same[0] as u16).into(), class(same.len() as u32, total))
            }));
            let successors = start..self.successors.len() as u32;
            if successors.is_empty() {
                continue;
            }
            let repeats = total - successors.len() as u32;
            let mut entry = Entry { hash: (context[0] >> 16) as u32, utility: 0, successors };
            entry.utility = (16 * repeats + 8) / entry.cost() as u32;
            self.entries.try_reserve(1)?;
            self.entries.push(entry);
        }
        Ok(())
    }

    fn successors_of(&self, entry: &Entry) -> &[Successor] {
        &self.successors[entry.successors.start as usize..entry.successors.end as usize]
    }

    /// For each symbol of the samples, whether the contexts so far open a gate to it.
    fn gated(&self, samples: &[&[u8]], contexts: &[Context]) -> Vec<bool> {
        let deterministic =
            || self.entries.iter().filter(|entry| opens_gate(self.successors_of(entry)[0].class()));
        let mut table = ContextTable::empty(deterministic().count());
        deterministic().for_each(|entry| table.insert(entry.hash, self.successors_of(entry)));
        let mut gated = Vec::new();
        walk(samples, |features, _| {
            let opens =
                |index| matches!(table.find(features.hash(index, contexts[index])), Found::One(_));
            gated.push((0..GATES).any(opens));
        });
        gated
    }

    /// A table of the most useful contexts that fit in `room`. They go in first, so a full bucket
    /// loses its least useful.
    fn table(mut self, room: usize) -> ContextTable {
        let order = |entry: &Entry| {
            (Reverse(entry.utility), entry.hash.reverse_bits(), entry.successors.start)
        };
        self.entries.sort_unstable_by_key(order);
        let mut spent = size_of::<Bucket>();
        let fitting = self.entries.iter().take_while(|entry| {
            spent += entry.cost();
            spent <= room
        });
        let entries = &self.entries[..fitting.count()];
        let lists: usize = entries.iter().map(|entry| entry.cost() - SLOT_COST).sum();
        let roomy = (2 * entries.len()).div_ceil(WAYS);
        let mut table = ContextTable::empty(roomy.min((room - lists) / size_of::<Bucket>()));
        entries.iter().for_each(|entry| table.insert(entry.hash, self.successors_of(entry)));
        table
    }
}
