//! The context tree, and how it learns a byte.
//!
//! Invariant: every byte that a context holds is also held by its suffix.

use super::store::{Context, ContextId, Entry, Store, Successor};
use super::tuning::{TUNING, WEIGHT_BITS};
use crate::Error;

/// An entry, with its context and its position there.
#[derive(Clone, Copy)]
pub struct Place {
    pub context: Context,
    pub position: u8,
    pub entry: Entry,
}

/// How a visit to a context ended. Zero is left to mean that there was no visit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Favourite = 1,
    OtherEntry = 2,
    Escape = 3,
}

// A total must fit 16 bits even just before it is halved.
const _: () = {
    let new_entry = TUNING.new_entry_count as u32 + TUNING.new_entry_inherited_limit;
    assert!(TUNING.total_limit + TUNING.increment as u32 + new_entry <= u16::MAX as u32);
};

/// Shares of a total are fractions with this many bits.
const SHARE_BITS: u32 = 10;

pub struct Tree {
    pub store: Store,
    /// The longest context of the next byte that has occurred before.
    pub longest: ContextId,
    max_order: u8,
    /// How many more bytes a pending successor may come to read. Others need no recording.
    bytes_wanted: u8,
    /// How many more bytes are sure to fit without a look at the store.
    bytes_with_room: usize,
}

impl Tree {
    pub fn new(max_order: u8, memory: usize) -> Result<Self, Error> {
        let store = Store::new(max_order, memory);
        let mut tree = Self {
            store,
            longest: ContextId::ROOT,
            max_order,
            bytes_wanted: 0,
            bytes_with_room: 0,
        };
        tree.restart()?;
        Ok(tree)
    }

    /// Makes room for one more byte, by a restart if need be.
    #[inline(always)]
    pub fn make_room(&mut self) -> Result<(), Error> {
        if self.bytes_with_room == 0 {
            self.find_room()?;
        }
        self.bytes_with_room -= 1;
        Ok(())
    }

    #[cold]
    fn find_room(&mut self) -> Result<(), Error> {
        if self.store.is_full() {
            self.restart()?;
        }
        self.bytes_with_room = self.store.reserve()?;
        Ok(())
    }

    /// Starts as if a zero byte had just been seen, so that no context is ever empty.
    fn restart(&mut self) -> Result<(), Error> {
        self.store.clear();
        self.store.reserve()?;
        let zero = Entry { byte: 0, in_suffix: 0, count: 1, successor: Successor::Pending(0) };
        self.longest = self.store.add_context(ContextId::ROOT, 0, zero);
        self.bytes_wanted = self.max_order;
        Ok(())
    }

    /// Learns that the byte at `found` came, after escapes from the contexts in `escaped`.
    #[inline(always)]
    pub fn learn(&mut self, mut found: Place, escaped: &[ContextId]) {
        let entry = found.entry;
        self.record(entry.byte);
        if !escaped.is_empty() {
            let share = share(entry, &found.context);
            self.add_to_all(escaped, entry.byte, found.position, share);
        }
        self.reward(&mut found);
        self.longest = match entry.successor {
            Successor::Built(id) => id,
            Successor::Pending(_) => self.successor(found.context.id, found.position),
        };
    }

    /// Learns a byte that no context held, not even the root.
    pub fn learn_novel(&mut self, byte: u8, escaped: &[ContextId]) {
        self.record(byte);
        let position_in_root = self.store.context(ContextId::ROOT).len as u8;
        self.add_to_all(escaped, byte, position_in_root, 0);
        self.longest = ContextId::ROOT;
    }

    #[inline(always)]
    fn record(&mut self, byte: u8) {
        if self.bytes_wanted > 0 {
            self.bytes_wanted -= 1;
            self.store.record(byte);
        }
    }

    /// Adds `byte` to each context that lacked it. The greater its `share` of the context that
    /// held it, the higher its count starts: Shkarin's information inheritance.
    #[inline(always)]
    fn add_to_all(&mut self, escaped: &[ContextId], byte: u8, mut in_suffix: u8, share: u32) {
        let successor = Successor::Pending(self.store.history().len() as u32);
        self.bytes_wanted = self.max_order;
        for &id in escaped.iter().rev() {
            let mut context = self.store.context(id);
            let stake = TUNING.new_entry_stake
                + ((context.total * TUNING.new_entry_total_weight) >> WEIGHT_BITS);
            let inherited = ((share * stake) >> SHARE_BITS).min(TUNING.new_entry_inherited_limit);
            let count = TUNING.new_entry_count + inherited as u16;
            in_suffix =
                self.store.add_entry(&mut context, Entry { byte, in_suffix, count, successor });
            context.latest = in_suffix;
            context.outcomes = context.outcomes << 2 | Outcome::Escape as u16;
            if context.total > TUNING.total_limit {
                self.halve_counts(&mut context);
            }
            self.store.save(&context);
        }
    }

    /// Counts the byte where it was found. Shorter contexts are left to predict what longer ones
    /// miss (Moffat's update exclusion).
    #[inline(always)]
    fn reward(&mut self, found: &mut Place) {
        let Place { context, position, entry } = found;
        let outcome =
            if *position == context.favourite { Outcome::Favourite } else { Outcome::OtherEntry };
        context.outcomes = context.outcomes << 2 | outcome as u16;
        context.latest = *position;
        entry.count += TUNING.increment;
        context.total += u32::from(TUNING.increment);
        if *position != context.favourite && entry.count >= self.store.favourite(context).count {
            context.favourite = *position;
        }
        self.store.set_entry(context, *position, *entry);
        if entry.count > TUNING.count_limit || context.total > TUNING.total_limit {
            self.halve_counts(context);
        }
        self.store.save(context);
    }

    /// Lets the recent past outweigh the distant past. No count falls to zero.
    #[inline(always)]
    fn halve_counts(&mut self, context: &mut Context) {
        context.total = 0;
        for position in (0..context.len).map(|position| position as u8) {
            let mut entry = self.store.entry(context, position);
            entry.count = entry.count.div_ceil(2);
            context.total += u32::from(entry.count);
            self.store.set_entry(context, position, entry);
        }
    }

    /// The successor of an entry, built now if it was pending, as are its suffixes.
    fn successor(&mut self, id: ContextId, position: u8) -> ContextId {
        let context = self.store.context(id);
        let entry = self.store.entry(&context, position);
        let place = match entry.successor {
            Successor::Built(id) => return id,
            Successor::Pending(place) => place,
        };
        let suffix = match context.order {
            0 => ContextId::ROOT,
            _ => self.successor(context.suffix, entry.in_suffix),
        };
        // At the highest order the oldest byte drops out as the new one comes in.
        let built =
            if context.order == self.max_order { suffix } else { self.build(suffix, place) };
        let successor = Successor::Built(built);
        self.store.set_entry(&context, position, Entry { successor, ..entry });
        built
    }

    /// Builds a context one longer than `suffix`, holding the byte at `place` in the history.
    #[inline(always)]
    fn build(&mut self, suffix: ContextId, place: u32) -> ContextId {
        let byte = self.store.history()[place as usize];
        let suffix = self.store.context(suffix);
        let entries = self.store.entries(&suffix);
        let in_suffix = entries.iter().position(|entry| entry.byte == byte);
        let in_suffix =
            in_suffix.expect("a suffix has seen all that its longer contexts have") as u8;
        let share = share(entries.at(in_suffix), &suffix);
        let inherited = (share * TUNING.new_context_stake) >> SHARE_BITS;
        let count = TUNING.new_context_count + inherited as u16;
        let entry = Entry { byte, in_suffix, count, successor: Successor::Pending(place + 1) };
        self.store.add_context(suffix.id, suffix.order + 1, entry)
    }
}

/// The part of its context's total that `entry` has.
#[inline(always)]
fn share(entry: Entry, context: &Context) -> u32 {
    (u32::from(entry.count) << SHARE_BITS) / (context.total + TUNING.share_doubt)
}
