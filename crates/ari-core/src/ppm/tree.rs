//! The PPM context tree, with suffix links, and its update after each byte.
//!
//! Invariant: every byte that a context holds is also held by its suffix.

use super::arena::{Arena, Context, ContextId, Entry, Successor};
use super::tuning::{TUNING, WEIGHT_BITS};
use crate::Error;

/// An entry, with its context and its position there.
#[derive(Clone, Copy)]
pub struct Match {
    pub context: Context,
    pub position: u8,
    pub entry: Entry,
}

/// How a visit to a context ended. Zero is left to mean that there was no visit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Mps = 1,
    OtherEntry = 2,
    Escape = 3,
}

// A total must fit 16 bits even just before it is halved.
const _: () = {
    let new_entry = TUNING.new_entry_count as u32 + TUNING.new_entry_inherited_limit;
    assert!(TUNING.total_limit + TUNING.increment as u32 + new_entry <= u16::MAX as u32);
};

/// The fractional bits of a relative frequency.
const FREQUENCY_BITS: u32 = 10;

pub struct Tree {
    pub arena: Arena,
    /// The longest context of the next byte that has occurred before.
    pub longest: ContextId,
    max_order: u8,
    /// How many more bytes a pending successor may come to read. Others need no recording.
    bytes_to_record: u8,
    /// How many more bytes are sure to fit without a look at the arena.
    bytes_reserved: usize,
}

impl Tree {
    pub fn new(max_order: u8, memory: usize) -> Result<Self, Error> {
        let arena = Arena::new(max_order, memory);
        let mut tree = Self {
            arena,
            longest: ContextId::ROOT,
            max_order,
            bytes_to_record: 0,
            bytes_reserved: 0,
        };
        tree.restart()?;
        Ok(tree)
    }

    /// Makes room for one more byte, by a restart if need be.
    #[inline(always)]
    pub fn reserve_byte(&mut self) -> Result<(), Error> {
        if self.bytes_reserved == 0 {
            self.reserve_more()?;
        }
        self.bytes_reserved -= 1;
        Ok(())
    }

    #[cold]
    fn reserve_more(&mut self) -> Result<(), Error> {
        if self.arena.is_full() {
            self.restart()?;
        }
        self.bytes_reserved = self.arena.reserve()?;
        Ok(())
    }

    /// Starts as if a zero byte had just been seen, so that no context is ever empty.
    fn restart(&mut self) -> Result<(), Error> {
        self.arena.clear();
        self.arena.reserve()?;
        let zero = Entry { byte: 0, in_suffix: 0, count: 1, successor: Successor::Pending(0) };
        self.longest = self.arena.add_context(ContextId::ROOT, 0, zero);
        self.bytes_to_record = self.max_order;
        Ok(())
    }

    /// Updates the tree with the byte at `found`, which came after escapes from the contexts in
    /// `escaped`.
    #[inline(always)]
    pub fn update(&mut self, mut found: Match, escaped: &[ContextId]) {
        let entry = found.entry;
        self.record(entry.byte);
        if !escaped.is_empty() {
            let relative_frequency = relative_frequency(entry, &found.context);
            self.add_to_all(escaped, entry.byte, found.position, relative_frequency);
        }
        self.increment_count(&mut found);
        self.longest = match entry.successor {
            Successor::Built(id) => id,
            Successor::Pending(_) => self.successor(found.context.id, found.position),
        };
    }

    /// Updates the tree with a byte that no context held, not even the root.
    pub fn update_novel(&mut self, byte: u8, escaped: &[ContextId]) {
        self.record(byte);
        let position_in_root = self.arena.context(ContextId::ROOT).len as u8;
        self.add_to_all(escaped, byte, position_in_root, 0);
        self.longest = ContextId::ROOT;
    }

    #[inline(always)]
    fn record(&mut self, byte: u8) {
        if self.bytes_to_record > 0 {
            self.bytes_to_record -= 1;
            self.arena.record(byte);
        }
    }

    /// Adds `byte` to each context that lacked it. The greater its `relative_frequency` where it was
    /// found, the higher its count starts: Shkarin's information inheritance.
    #[inline(always)]
    fn add_to_all(
        &mut self,
        escaped: &[ContextId],
        byte: u8,
        mut in_suffix: u8,
        relative_frequency: u32,
    ) {
        let successor = Successor::Pending(self.arena.history().len() as u32);
        self.bytes_to_record = self.max_order;
        for &id in escaped.iter().rev() {
            let mut context = self.arena.context(id);
            let inheritance = TUNING.new_entry_inheritance
                + ((context.total * TUNING.new_entry_total_weight) >> WEIGHT_BITS);
            let inherited = ((relative_frequency * inheritance) >> FREQUENCY_BITS)
                .min(TUNING.new_entry_inherited_limit);
            let count = TUNING.new_entry_count + inherited as u16;
            in_suffix =
                self.arena.add_entry(&mut context, Entry { byte, in_suffix, count, successor });
            context.latest = in_suffix;
            context.outcomes = context.outcomes << 2 | Outcome::Escape as u16;
            if context.total > TUNING.total_limit {
                self.rescale(&mut context);
            }
            self.arena.save(&context);
        }
    }

    /// Counts the byte where it was found. Shorter contexts are left to predict what longer ones
    /// miss (Moffat's update exclusion).
    #[inline(always)]
    fn increment_count(&mut self, found: &mut Match) {
        let Match { context, position, entry } = found;
        let outcome = if *position == context.mps { Outcome::Mps } else { Outcome::OtherEntry };
        context.outcomes = context.outcomes << 2 | outcome as u16;
        context.latest = *position;
        entry.count += TUNING.increment;
        context.total += u32::from(TUNING.increment);
        if *position != context.mps && entry.count >= self.arena.mps(context).count {
            context.mps = *position;
        }
        self.arena.set_entry(context, *position, *entry);
        if entry.count > TUNING.count_limit || context.total > TUNING.total_limit {
            self.rescale(context);
        }
        self.arena.save(context);
    }

    /// Halves the counts, so that recent bytes weigh more. No count falls to zero.
    #[inline(always)]
    fn rescale(&mut self, context: &mut Context) {
        context.total = 0;
        for position in (0..context.len).map(|position| position as u8) {
            let mut entry = self.arena.entry(context, position);
            entry.count = entry.count.div_ceil(2);
            context.total += u32::from(entry.count);
            self.arena.set_entry(context, position, entry);
        }
    }

    /// The successor of an entry, built now if it was pending, as are its suffixes.
    fn successor(&mut self, id: ContextId, position: u8) -> ContextId {
        let context = self.arena.context(id);
        let entry = self.arena.entry(&context, position);
        let offset = match entry.successor {
            Successor::Built(id) => return id,
            Successor::Pending(offset) => offset,
        };
        let suffix = match context.order {
            0 => ContextId::ROOT,
            _ => self.successor(context.suffix, entry.in_suffix),
        };
        // At the highest order the oldest byte drops out as the new one comes in.
        let built =
            if context.order == self.max_order { suffix } else { self.build(suffix, offset) };
        let successor = Successor::Built(built);
        self.arena.set_entry(&context, position, Entry { successor, ..entry });
        built
    }

    /// Builds a context one longer than `suffix`, holding the byte at `offset` in the history.
    #[inline(always)]
    fn build(&mut self, suffix: ContextId, offset: u32) -> ContextId {
        let byte = self.arena.history()[offset as usize];
        let suffix = self.arena.context(suffix);
        let entries = self.arena.entries(&suffix);
        let in_suffix = entries.iter().position(|entry| entry.byte == byte);
        let in_suffix =
            in_suffix.expect("a suffix has seen all that its longer contexts have") as u8;
        let relative_frequency = relative_frequency(entries.at(in_suffix), &suffix);
        let inherited = (relative_frequency * TUNING.new_context_inheritance) >> FREQUENCY_BITS;
        let count = TUNING.new_context_count + inherited as u16;
        let entry = Entry { byte, in_suffix, count, successor: Successor::Pending(offset + 1) };
        self.arena.add_context(suffix.id, suffix.order + 1, entry)
    }
}

/// The count of `entry` as a fraction of its context's total.
#[inline(always)]
fn relative_frequency(entry: Entry, context: &Context) -> u32 {
    (u32::from(entry.count) << FREQUENCY_BITS) / (context.total + TUNING.total_pseudocount)
}
