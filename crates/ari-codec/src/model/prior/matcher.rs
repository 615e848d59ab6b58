//! Match models: they find positions in a text that end as the message does, and predict what
//! followed there.

use super::context_table::Successor;
use super::features::hash_last;
use super::symbol::{END, Symbol};
use crate::Fault;
use crate::base::simd::Isa;

/// Matches are measured up to this many bytes back, so a text starts with as many separators.
const MAX_LEN: usize = 16;
/// How many positions are kept for each hash.
const RANKS: usize = 4;
/// An index has at most 2 to this power of buckets.
const MAX_INDEX_BITS: u32 = 17;
/// An ongoing match is dropped after this many mismatches.
const MAX_MISSES: usize = 8;

/// A text gives inputs through its two indexes and its ongoing match.
pub const SOURCES: usize = 3;

/// A bucketed hash table of the latest positions after each string.
struct Index {
    /// How many bytes are hashed.
    order: u32,
    bits: u32,
    /// The latest position comes first. 0 is none.
    buckets: Vec<[u32; RANKS]>,
}

impl Index {
    #[inline(always)]
    fn index_of(&self, recent: u128) -> usize {
        (hash_last(recent, self.order) >> (32 - self.bits)) as usize
    }

    #[inline(always)]
    fn add(&mut self, recent: u128, at: usize) {
        let index = self.index_of(recent);
        let [first, second, third, _] = self.buckets[index];
        self.buckets[index] = [at as u32, first, second, third];
    }

    /// Doubles the table by duplicating each bucket. Positions in the wrong copy match nothing.
    #[cold]
    fn double(&mut self) {
        self.buckets = self.buckets.iter().flat_map(|&bucket| [bucket; 2]).collect();
        self.bits += 1;
    }
}

/// Bytes that can be searched: the samples in a prior, or the message so far.
pub struct IndexedText {
    bytes: Vec<u8>,
    /// The last [`MAX_LEN`] bytes; the lowest is the latest.
    recent: u128,
    /// The byte that stands for [`END`].
    end: Option<u8>,
    indexes: [Index; 2],
}

impl IndexedText {
    fn new(padding: u8, orders: [u32; 2], bits: u32) -> Self {
        let indexes =
            orders.map(|order| Index { order, bits, buckets: vec![[0; RANKS]; 1 << bits] });
        let recent = u128::from_be_bytes([padding; MAX_LEN]);
        Self { bytes: vec![padding; MAX_LEN], recent, end: None, indexes }
    }

    /// Samples, each followed by `separator`.
    pub fn of_samples(samples: &[u8], separator: u8) -> Self {
        let bits = (samples.len() / RANKS).next_power_of_two().ilog2().clamp(8, MAX_INDEX_BITS);
        let mut text = Self { end: Some(separator), ..Self::new(separator, [4, 16], bits) };
        text.bytes.reserve_exact(samples.len());
        samples.iter().for_each(|&byte| text.append(byte));
        text
    }

    /// For a message that starts as if it were one more of `samples`.
    pub fn of_message(samples: &Self) -> Self {
        let end = samples.is_of_lines().then_some(b'\n');
        Self { end, ..Self::new(samples.separator(), [1, 3], 8) }
    }

    /// Whether the samples are lines, so that a newline in a message is coded as an end.
    pub fn is_of_lines(&self) -> bool {
        self.end == Some(b'\n')
    }

    /// Makes room for `len` more bytes.
    pub fn reserve(&mut self, len: usize) -> Result<(), Fault> {
        Ok(self.bytes.try_reserve(len)?)
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        self.bytes.drain(..MAX_LEN);
        self.bytes
    }

    pub fn separator(&self) -> u8 {
        self.bytes[0]
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[MAX_LEN..]
    }

    #[inline(always)]
    fn append(&mut self, byte: u8) {
        for index in &mut self.indexes {
            index.add(self.recent, self.bytes.len());
        }
        self.bytes.push(byte);
        self.recent = self.recent << 8 | u128::from(byte);
    }

    /// Adds to a message. Its longer index grows with it, so that a short one has little to clear.
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        self.append(byte);
        let [_, index] = &mut self.indexes;
        if self.bytes.len() == 2 << index.bits && index.bits < MAX_INDEX_BITS {
            index.double();
        }
    }

    /// The bucket of each index for what `message` ends with.
    #[inline(always)]
    pub fn buckets(&self, message: &Self) -> [&[u32; RANKS]; 2] {
        let [short, long] = &self.indexes;
        [short, long].map(|index| &index.buckets[index.index_of(message.recent)])
    }

    #[inline(always)]
    pub fn prefetch_candidates(&self, isa: impl Isa, message: &Self) {
        let [short, long] = self.buckets(message);
        for &at in short.iter().chain(long) {
            self.bytes.get(at as usize).into_iter().for_each(|byte| isa.prefetch(byte));
        }
    }

    #[inline(always)]
    fn symbol_at(&self, at: usize) -> Option<Symbol> {
        let byte = *self.bytes.get(at)?;
        Some(if Some(byte) == self.end { END } else { byte.into() })
    }

    /// How many of the bytes before `at` are those that `message` ends with.
    #[inline(always)]
    fn match_len(&self, at: usize, message: &Self) -> usize {
        let before = self.bytes[..at].last_chunk().map_or(0, |&bytes| u128::from_be_bytes(bytes));
        (before ^ message.recent).trailing_zeros() as usize / 8
    }

    /// Calls `add` with a source and a successor for each position that matches `message`, and then
    /// for `ongoing`, which first moves to the best of them if that is longer.
    #[inline(always)]
    pub fn find_matches(
        &self,
        message: &Self,
        ongoing: &mut OngoingMatch,
        mut add: impl FnMut(usize, Successor),
    ) {
        /// By how many bytes a match is longer than its index's order.
        const LENGTH_CLASSES: [u8; MAX_LEN] = [0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6];
        for (source, bucket) in self.buckets(message).into_iter().enumerate() {
            let order = self.indexes[source].order as usize;
            let (mut rank, mut predicted) = (0, [usize::MAX; RANKS]);
            for at in bucket.iter().map(|&at| at as usize).take_while(|&at| at != 0) {
                let len = self.match_len(at, message);
                let Some(symbol) = self.symbol_at(at).filter(|_| len >= order) else { continue };
                let length =
                    if len == MAX_LEN { 7 } else { LENGTH_CLASSES[(len - order) % MAX_LEN] };
                let agrees = usize::from(predicted.contains(&symbol));
                add(source, Successor::new(symbol, usize::from(length) * 8 + rank * 2 + agrees));
                predicted[rank % RANKS] = symbol;
                rank += 1;
                if len > ongoing.len && len >= 3 {
                    *ongoing = OngoingMatch { at, len, misses: 0 };
                }
            }
        }
        if let Some(symbol) = ongoing.expects(self) {
            add(2, Successor::new(symbol, ongoing.class()));
        }
    }
}

/// A match that is followed from byte to byte, even past a few that differ: after a field of the
/// same width, a record goes on as the other did.
#[derive(Clone, Copy, Default)]
pub struct OngoingMatch {
    /// The position of the byte that it predicts. 0 is none.
    at: usize,
    /// How many bytes have matched since the last that did not.
    pub len: usize,
    misses: usize,
}

impl OngoingMatch {
    #[inline(always)]
    pub fn expects(&self, text: &IndexedText) -> Option<Symbol> {
        text.symbol_at(self.at).filter(|_| self.at != 0)
    }

    #[inline(always)]
    fn class(&self) -> usize {
        let length = match self.len {
            len @ ..8 => len,
            len @ ..16 => 6 + len / 4,
            len => (8 + len / 8).min(15),
        };
        length * 4 + self.misses.min(3)
    }

    #[inline(always)]
    pub fn advance(&mut self, text: &IndexedText, byte: u8) {
        let Self { at, len, misses } = *self;
        *self = match self.expects(text) {
            Some(_) if text.bytes[at] == byte => {
                Self { at: at + 1, len: len + 1, misses: if len < MAX_LEN { misses } else { 0 } }
            }
            Some(_) if misses < MAX_MISSES => Self { at: at + 1, len: 0, misses: misses + 1 },
            _ => Self::default(),
        };
    }
}
