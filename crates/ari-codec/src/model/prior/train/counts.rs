//! Counts what follows each context in the samples, and keeps what is worth its room.

use std::cmp::Reverse;
use std::ops::Range;

use super::classes::{class, opens_gate};
use crate::Fault;
use crate::model::prior::followers::{Bucket, Follower, Followers, Found, WAYS};
use crate::model::prior::model::{GATES, Knowledge};
use crate::model::prior::recall::Text;
use crate::model::prior::symbol::{Symbol, symbols};
use crate::model::prior::terms::{Context, Terms};

/// Indexing more text would slow loading down.
const MAX_TEXT: usize = 1 << 20;
/// The bytes that a context takes in a table that is seven eighths full.
const SLOT_COST: usize = 5;

/// A follower that is rarer than one in this many is left out, since long lists take time.
const MAX_RARITY: usize = 1024;
/// With more followers than this, a context is near to noise, and keeps only its likelier ones.
const CROWD: usize = 100;

/// One context that the samples have.
struct Entry {
    hash: u32,
    /// How many symbols it would have foretold for each byte that it takes, in 16ths.
    worth: u32,
    followers: Range<u32>,
}

impl Entry {
    fn cost(&self) -> usize {
        SLOT_COST + if self.followers.len() > 1 { 2 + 2 * self.followers.len() } else { 0 }
    }
}

#[derive(Default)]
struct ContextCounts {
    entries: Vec<Entry>,
    followers: Vec<Follower>,
}

/// What `samples` have to teach, in at most `room` bytes. Calls `tick` after each context.
pub fn count(
    samples: &[&[u8]],
    separator: u8,
    contexts: &[Context],
    room: usize,
    mut tick: impl FnMut() -> Result<(), Fault>,
) -> Result<Knowledge, Fault> {
    let text = text_of(samples, separator, MAX_TEXT.min(room * 2 / 5));
    let (mut counted, mut gated) = (ContextCounts::default(), Vec::new());
    let mut sightings = Vec::new();
    sightings.try_reserve_exact(samples.iter().map(|sample| sample.len() + 1).sum())?;
    for (place, &context) in contexts.iter().enumerate() {
        if place == GATES {
            gated = counted.gated(samples, contexts);
        }
        // What a gate foretells, no other context is asked about.
        let mut gated = gated.iter();
        sightings.clear();
        walk(samples, |terms, symbol| {
            if gated.next() != Some(&true) {
                sightings.push(u64::from(terms.hash(place, context)) << 16 | symbol as u64);
            }
        });
        sightings.sort_unstable();
        counted.count(&sightings)?;
        tick()?;
    }
    let followers = counted.table(room - text.bytes().len());
    Ok(Knowledge { contexts: contexts.to_vec(), followers, text })
}

/// Calls `visit` with each symbol, and the terms before it.
fn walk(samples: &[&[u8]], mut visit: impl FnMut(&Terms, Symbol)) {
    for sample in samples {
        let mut terms = Terms::default();
        for symbol in symbols(sample) {
            visit(&terms, symbol);
            terms.push(symbol as u8);
        }
    }
}

/// As many different samples as fit in `room`.
fn text_of(samples: &[&[u8]], separator: u8, room: usize) -> Text {
    let (mut chosen, mut len) = (Vec::new(), 0);
    let mut known = std::collections::BTreeSet::new();
    for &sample in samples {
        if len + sample.len() < room && known.insert(sample) {
            chosen.push(sample);
            len += sample.len() + 1;
        }
    }
    chosen.push(&[]);
    Text::of_samples(&chosen.join(&separator), separator)
}

impl ContextCounts {
    /// Adds the contexts in `sightings`, which are sorted, each a hash above a symbol.
    fn count(&mut self, sightings: &[u64]) -> Result<(), Fault> {
        for context in sightings.chunk_by(|a, b| a >> 16 == b >> 16) {
            // What came once, the text has a better chance to recall.
            if context.len() < 2 {
                continue;
            }
            let (start, total) = (self.followers.len() as u32, context.len() as u32);
            self.followers.try_reserve(context.len().min(512))?;
            let is_crowded = context.chunk_by(u64::eq).nth(CROWD).is_some();
            let max_rarity = if is_crowded { 128 } else { MAX_RARITY };
            let is_notable = |same: &&[u64]| same.len() * max_rarity >= context.len();
            self.followers.extend(context.chunk_by(u64::eq).filter(is_notable).map(|same| {
                Follower::new((same[0] as u16).into(), class(same.len() as u32, total))
            }));
            let followers = start..self.followers.len() as u32;
            if followers.is_empty() {
                continue;
            }
            let repeats = total - followers.len() as u32;
            let mut entry = Entry { hash: (context[0] >> 16) as u32, worth: 0, followers };
            entry.worth = (16 * repeats + 8) / entry.cost() as u32;
            self.entries.try_reserve(1)?;
            self.entries.push(entry);
        }
        Ok(())
    }

    fn followers_of(&self, entry: &Entry) -> &[Follower] {
        &self.followers[entry.followers.start as usize..entry.followers.end as usize]
    }

    /// For each symbol of the samples, whether the contexts so far open a gate to it.
    fn gated(&self, samples: &[&[u8]], contexts: &[Context]) -> Vec<bool> {
        let sure =
            || self.entries.iter().filter(|entry| opens_gate(self.followers_of(entry)[0].class()));
        let mut table = Followers::empty(sure().count());
        sure().for_each(|entry| table.insert(entry.hash, self.followers_of(entry)));
        let mut gated = Vec::new();
        walk(samples, |terms, _| {
            let opens =
                |place| matches!(table.find(terms.hash(place, contexts[place])), Found::One(_));
            gated.push((0..GATES).any(opens));
        });
        gated
    }

    /// The worthiest contexts that fit in `room`. They go in first, so a full bucket loses its least.
    fn table(mut self, room: usize) -> Followers {
        let order = |entry: &Entry| {
            (Reverse(entry.worth), entry.hash.reverse_bits(), entry.followers.start)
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
        let mut table = Followers::empty(roomy.min((room - lists) / size_of::<Bucket>()));
        entries.iter().for_each(|entry| table.insert(entry.hash, self.followers_of(entry)));
        table
    }
}
