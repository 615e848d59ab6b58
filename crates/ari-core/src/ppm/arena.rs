//! The PPM model's arena allocator: contexts and their entries in one array of 64-bit words, and the
//! history of past bytes.
//!
//! Sizes are counted in words and bytes, so the arena fills at the same byte on every machine.

use alloc::vec::Vec;

use crate::Error;

/// Where a context starts in the arena.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ContextId(u32);

impl ContextId {
    /// The context of order 0, which is built first.
    pub const ROOT: Self = Self(0);
}

/// The context that applies once an entry's byte has been coded.
#[derive(Clone, Copy, Debug)]
pub enum Successor {
    Built(ContextId),
    /// It has occurred only once, and went on with the byte at this offset in the history.
    Pending(u32),
}

const PENDING_FLAG: u32 = 1 << 31;

/// A byte that has followed a context. One word.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub byte: u8,
    /// The position of the same byte in the suffix context. Entries keep their positions for ever.
    pub in_suffix: u8,
    pub count: u16,
    pub successor: Successor,
}

impl Entry {
    #[inline(always)]
    fn unpack(word: u64) -> Self {
        let link = (word >> 32) as u32;
        Self {
            byte: word as u8,
            in_suffix: (word >> 8) as u8,
            count: (word >> 16) as u16,
            successor: match link & PENDING_FLAG {
                0 => Successor::Built(ContextId(link)),
                _ => Successor::Pending(link ^ PENDING_FLAG),
            },
        }
    }

    #[inline(always)]
    fn pack(self) -> u64 {
        let link = match self.successor {
            Successor::Built(ContextId(start)) => start,
            Successor::Pending(offset) => offset | PENDING_FLAG,
        };
        u64::from(self.byte)
            | u64::from(self.in_suffix) << 8
            | u64::from(self.count) << 16
            | u64::from(link) << 32
    }
}

/// The entries of one context, by position.
#[derive(Clone, Copy)]
pub struct Entries<'a>(&'a [u64]);

impl Entries<'_> {
    #[inline(always)]
    pub fn at(self, position: u8) -> Entry {
        Entry::unpack(self.0[usize::from(position)])
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Entry> {
        self.0.iter().map(|&word| Entry::unpack(word))
    }
}

/// A working copy of a context; [`Arena::save`] writes it back.
///
/// A context takes three words. The last is a copy of its MPS entry, so that most bytes are
/// coded without waiting for the list to come from memory. A single entry needs no other list.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    pub id: ContextId,
    /// This context without its oldest byte. The root is its own suffix.
    pub suffix: ContextId,
    pub order: u8,
    /// The number of entries, 1 to 256.
    pub len: u32,
    /// The sum of their counts.
    pub total: u32,
    /// The position of the most probable symbol (MPS).
    pub mps: u8,
    /// The position of the entry that was coded last.
    pub latest: u8,
    /// Two bits for how each recent visit ended, the newest lowest.
    pub outcomes: u16,
    /// Where the entries start.
    list: u32,
}

const CONTEXT_WORDS: usize = 3;
const MPS_WORD: usize = 2;

/// Lists have room for 2, 4, .. 256 entries; the logarithm of that is their size class.
const SIZE_CLASSES: usize = 9;

/// The history gets one part in this many of the memory.
const HISTORY_DIVISOR: usize = 8;

pub struct Arena {
    words: Vec<u64>,
    word_limit: usize,
    /// For each size class, the head of its free list. A free list's first word links to the next.
    free_lists: [Option<u32>; SIZE_CLASSES],
    history: Vec<u8>,
    history_limit: usize,
    /// The most words that one byte can take: a list of 256 and a context at every order.
    words_per_byte: usize,
}

impl Arena {
    pub fn new(order: u8, memory: usize) -> Self {
        let history_limit = memory / HISTORY_DIVISOR;
        Self {
            words: Vec::new(),
            word_limit: (memory - history_limit) / size_of::<u64>(),
            free_lists: [None; SIZE_CLASSES],
            history: Vec::new(),
            history_limit,
            words_per_byte: (usize::from(order) + 1) * (256 + CONTEXT_WORDS),
        }
    }

    /// Whether the next byte might not fit.
    pub fn is_full(&self) -> bool {
        self.words.len() + self.words_per_byte > self.word_limit
            || self.history.len() >= self.history_limit
    }

    /// Allocates all that the next byte can need, so that the update cannot fail. Returns how many
    /// bytes are sure to fit. The arena must not be full.
    pub fn reserve(&mut self) -> Result<usize, Error> {
        let words = reserve(&mut self.words, self.words_per_byte, self.word_limit)?;
        let history = reserve(&mut self.history, 1, self.history_limit)?;
        Ok(history.min(words / self.words_per_byte))
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.history.clear();
        self.free_lists = [None; SIZE_CLASSES];
    }

    #[inline(always)]
    pub fn history(&self) -> &[u8] {
        &self.history
    }

    #[inline(always)]
    pub fn record(&mut self, byte: u8) {
        self.history.push(byte);
    }

    #[inline(always)]
    pub fn context(&self, id: ContextId) -> Context {
        let words = &self.words[id.0 as usize..id.0 as usize + CONTEXT_WORDS];
        let (head, tail) = (words[0], words[1]);
        Context {
            id,
            len: u32::from(head as u8) + 1,
            order: (head >> 8) as u8,
            total: u32::from((head >> 16) as u16),
            suffix: ContextId((head >> 32) as u32),
            mps: tail as u8,
            latest: (tail >> 8) as u8,
            outcomes: (tail >> 16) as u16,
            list: (tail >> 32) as u32,
        }
    }

    #[inline(always)]
    pub fn save(&mut self, context: &Context) {
        let start = context.id.0 as usize;
        let words = &mut self.words[start..start + CONTEXT_WORDS];
        words[0] = u64::from(context.len - 1)
            | u64::from(context.order) << 8
            | u64::from(context.total) << 16
            | u64::from(context.suffix.0) << 32;
        words[1] = u64::from(context.mps)
            | u64::from(context.latest) << 8
            | u64::from(context.outcomes) << 16
            | u64::from(context.list) << 32;
    }

    #[inline(always)]
    pub fn mps(&self, context: &Context) -> Entry {
        Entry::unpack(self.words[context.id.0 as usize + MPS_WORD])
    }

    /// Starts to fetch a context from memory, so that the wait overlaps other work.
    #[inline(always)]
    pub fn prefetch(&self, successor: Successor) {
        if let Successor::Built(id) = successor {
            core::hint::black_box(self.words[id.0 as usize + 1]);
        }
    }

    #[inline(always)]
    pub fn entries(&self, context: &Context) -> Entries<'_> {
        Entries(&self.words[context.list as usize..context.list as usize + context.len as usize])
    }

    /// Reads the MPS from its copy, which is more likely to be in the cache.
    #[inline(always)]
    pub fn entry(&self, context: &Context, position: u8) -> Entry {
        let word = core::hint::select_unpredictable(
            position == context.mps,
            context.id.0 as usize + MPS_WORD,
            context.list as usize + usize::from(position),
        );
        Entry::unpack(self.words[word])
    }

    #[inline(always)]
    pub fn set_entry(&mut self, context: &Context, position: u8, entry: Entry) {
        self.words[context.list as usize + usize::from(position)] = entry.pack();
        if position == context.mps {
            self.words[context.id.0 as usize + MPS_WORD] = entry.pack();
        }
    }

    /// Builds a context with one entry.
    #[inline(always)]
    pub fn add_context(&mut self, suffix: ContextId, order: u8, entry: Entry) -> ContextId {
        let id = ContextId(self.words.len() as u32);
        self.words.extend_from_slice(&[0, 0, entry.pack()]);
        let (total, list) = (entry.count.into(), id.0 + MPS_WORD as u32);
        self.save(&Context { id, suffix, order, len: 1, total, list, ..Context::default() });
        id
    }

    /// Appends `entry` and returns its position. The caller saves the context.
    #[inline(always)]
    pub fn add_entry(&mut self, context: &mut Context, entry: Entry) -> u8 {
        if context.len.is_power_of_two() {
            self.double_list(context);
        }
        let position = context.len as u8;
        self.set_entry(context, position, entry);
        context.len += 1;
        context.total += u32::from(entry.count);
        position
    }

    #[inline(always)]
    fn double_list(&mut self, context: &mut Context) {
        let (old, len) = (context.list as usize, context.len as usize);
        let class = len.trailing_zeros() as usize;
        context.list = self.take_list(class + 1);
        if len == 1 {
            self.words[context.list as usize] = self.words[old];
        } else {
            self.words.copy_within(old..old + len, context.list as usize);
            // No list starts at word 0, which is the root's.
            self.words[old] = self.free_lists[class].replace(old as u32).unwrap_or(0).into();
        }
    }

    #[inline(always)]
    fn take_list(&mut self, class: usize) -> u32 {
        if let Some(list) = self.free_lists[class] {
            self.free_lists[class] =
                Some(self.words[list as usize] as u32).filter(|&next| next != 0);
            return list;
        }
        let list = self.words.len();
        self.words.resize(list + (1 << class), 0);
        list as u32
    }
}

/// Makes room for `extra` items, and returns how many there is room for within `limit`.
///
/// Capacities are `limit` halved some number of times. So an array that moves is at most half of
/// `limit`, and the array and its copy together stay within it.
fn reserve<T>(items: &mut Vec<T>, extra: usize, limit: usize) -> Result<usize, Error> {
    if items.capacity() - items.len() < extra {
        let mut capacity = limit;
        while capacity / 2 >= items.len() + extra {
            capacity /= 2;
        }
        items.try_reserve_exact(capacity - items.len())?;
    }
    Ok(items.capacity().min(limit) - items.len())
}
