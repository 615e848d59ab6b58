//! A read-only hash table of the symbols that followed each context in the samples.

use bytemuck::{Pod, Zeroable};

use super::symbol::{SYMBOLS, Symbol};
use crate::base::simd::Isa;

/// How many classes each source of inputs has.
pub const CLASSES: usize = 64;

/// A symbol in the low 9 bits, and above it a class that quantizes its frequency.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Successor(pub u16);

impl Successor {
    pub fn new(symbol: Symbol, class: usize) -> Self {
        Self((class << 9 | symbol) as u16)
    }

    #[inline(always)]
    pub fn symbol(self) -> Symbol {
        usize::from(self.0) % 512
    }

    #[inline(always)]
    pub fn class(self) -> usize {
        usize::from(self.0 >> 9) % CLASSES
    }
}

pub const WAYS: usize = 8;
const VALUE_BITS: u32 = 21;
/// A value below this is a context's only successor. From here on, it is the offset of a list.
const FIRST_LIST: usize = 1 << 15;
/// The most words that the lists can have together.
pub const MAX_LIST_WORDS: usize = (1 << VALUE_BITS) - FIRST_LIST;

/// Each slot has 11 check bits above a value, or is 0.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Bucket(pub [u32; WAYS]);

/// The successors of one context.
#[derive(Clone, Copy)]
pub enum Found<'a> {
    Nothing,
    One(Successor),
    Several(&'a [Successor]),
}

impl Found<'_> {
    #[inline(always)]
    pub fn successors(&self) -> &[Successor] {
        match self {
            Self::Nothing => &[],
            Self::One(only) => std::slice::from_ref(only),
            Self::Several(successors) => successors,
        }
    }
}

pub struct ContextTable {
    /// At least one.
    pub buckets: Vec<Bucket>,
    /// Each list is its length, and then its successors.
    pub lists: Vec<u16>,
}

#[inline(always)]
fn check_of(hash: u32) -> u32 {
    // The low bits of a product are poor, and its high ones have chosen the bucket.
    ((hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) >> VALUE_BITS).max(1)
}

impl ContextTable {
    pub fn empty(buckets: usize) -> Self {
        Self { buckets: vec![Bucket::default(); buckets.max(1)], lists: Vec::new() }
    }

    #[inline(always)]
    fn index_of(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    pub fn bucket(&self, hash: u32) -> &Bucket {
        &self.buckets[self.index_of(hash)]
    }

    #[inline(always)]
    pub fn find(&self, hash: u32) -> Found<'_> {
        self.open(self.slot(hash))
    }

    /// Returns the slot for `hash`, or 0. A rare collision costs bits, and does no other harm.
    #[inline(always)]
    pub fn slot(&self, hash: u32) -> u32 {
        let check = check_of(hash);
        let slots = self.bucket(hash).0.map(|slot| slot * u32::from(slot >> VALUE_BITS == check));
        slots.into_iter().fold(0, |found, slot| found | slot)
    }

    #[inline(always)]
    pub fn prefetch_list(&self, isa: impl Isa, slot: u32) {
        let index = (slot as usize % (1 << VALUE_BITS)).saturating_sub(FIRST_LIST);
        self.lists.get(index).into_iter().for_each(|len| isa.prefetch(len));
    }

    #[inline(always)]
    pub fn open(&self, slot: u32) -> Found<'_> {
        let value = slot as usize % (1 << VALUE_BITS);
        match value.checked_sub(FIRST_LIST) {
            _ if slot == 0 => Found::Nothing,
            None => Found::One(Successor(value as u16)),
            Some(index) => self.list(index).map_or(Found::Nothing, Found::Several),
        }
    }

    #[inline(always)]
    fn list(&self, index: usize) -> Option<&[Successor]> {
        let (&len, rest) = self.lists.get(index..)?.split_first()?;
        rest.get(..usize::from(len).min(SYMBOLS)).map(bytemuck::cast_slice)
    }

    /// Does nothing if the bucket is full or has this check, or if the lists are full.
    pub fn insert(&mut self, hash: u32, successors: &[Successor]) {
        let (check, index) = (check_of(hash), self.index_of(hash));
        let mut slots = self.buckets[index].0.iter_mut();
        let Some(slot @ 0) = slots.find(|slot| **slot == 0 || **slot >> VALUE_BITS == check) else {
            return;
        };
        if let [only] = successors {
            *slot = check << VALUE_BITS | u32::from(only.0);
        } else if self.lists.len() + successors.len() < MAX_LIST_WORDS {
            *slot = check << VALUE_BITS | (FIRST_LIST + self.lists.len()) as u32;
            self.lists.push(successors.len() as u16);
            self.lists.extend_from_slice(bytemuck::cast_slice(successors));
        }
    }
}
