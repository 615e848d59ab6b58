//! The index of a reference: a hash table of its content-defined *anchors*.
//!
//! A Gear rolling hash of the last 32 bytes picks the anchors, so equal data has equal anchors.
//! When the table is full, the threshold is halved and half of them are dropped.

use std::ops::Range;

use crate::Fault;
use crate::base::gear::GEAR;
use crate::base::memory::{Table, filled};
use crate::recompress::reference::Path;

/// The bytes that a hash covers.
pub const HASHED: usize = 32;
const SHIFT: usize = 64 / HASHED;
/// The hash rolls this many bytes at a time between anchors.
const STEP: usize = 4;
/// At first one position in 2 to this power is an anchor.
const MIN_SPACING_BITS: u32 = 5;
const FIRST_SLOTS: usize = 1 << 10;
const MAX_SLOTS: usize = 1 << 23;
/// More slots than these are taken only to keep anchors within this spacing.
const AMPLE_SLOTS: usize = 1 << 21;
const AMPLE_SPACING_BITS: u32 = 9;
/// Anchors are gathered before they are looked up, so that the cache misses overlap.
const BATCH: usize = 64;

/// The address of a byte. Part 0 is the new bytes, part 1 the reference's file, and the others its
/// streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PartAddress(pub u64);

impl PartAddress {
    const OFFSET_BITS: u32 = 43;
    pub const MAX_OFFSET: u64 = (1 << Self::OFFSET_BITS) - 1;
    pub const MAX_PARTS: usize = 1 << (63 - Self::OFFSET_BITS);
    pub const FILE: usize = 1;

    pub fn new(part: usize, offset: u64) -> Self {
        Self((part as u64) << Self::OFFSET_BITS | offset)
    }

    pub fn part(self) -> usize {
        (self.0 >> Self::OFFSET_BITS) as usize
    }

    pub fn offset(self) -> u64 {
        self.0 & Self::MAX_OFFSET
    }
}

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct AnchorSlot {
    hash: u64,
    /// The address just past the hashed bytes; 0 in an empty slot.
    address: u64,
}

/// An anchor of the new bytes, and where the reference has the same.
#[derive(Clone, Copy)]
pub struct Hit {
    pub at: usize,
    pub source: PartAddress,
}

impl Hit {
    pub fn diagonal(self) -> u64 {
        self.source.0.wrapping_sub(self.at as u64)
    }
}

/// The reference's file, or one of its streams.
#[derive(Clone, Copy, Default)]
pub struct ReferencePart {
    pub path: Path,
    pub len: u64,
}

/// The hash at the end of the bytes so far.
#[derive(Clone, Copy, Default)]
pub struct RollingHash {
    hash: u64,
    last_anchor: u64,
}

/// Locates data in a reference, in bounded memory.
pub struct ReferenceIndex {
    slots: Table<AnchorSlot>,
    used: usize,
    max_slots: usize,
    spacing_bits: u32,
    /// The parts, numbered in the order of their paths.
    pub(super) parts: Vec<ReferencePart>,
    /// Where programs start, in no order.
    pub(super) origins: Vec<PartAddress>,
    /// Whether the reference is a stream's earlier blocks, rather than another version.
    pub(super) is_history: bool,
    /// The ranges of the file that the search may read, in order. Reading others may be slow, or fail.
    pub(super) readable: Vec<Range<u64>>,
}

impl ReferenceIndex {
    /// An empty index, which grows up to about `memory` bytes.
    pub fn new(memory: u64) -> Result<Self, Fault> {
        // Both tables exist while one replaces the other.
        let max_slots = (memory / (2 * size_of::<AnchorSlot>() as u64))
            .clamp(FIRST_SLOTS as u64, MAX_SLOTS as u64);
        Ok(Self {
            slots: Table::zeroed(FIRST_SLOTS)?,
            used: 0,
            max_slots: 1 << max_slots.ilog2(),
            spacing_bits: MIN_SPACING_BITS,
            parts: filled(ReferencePart::default(), PartAddress::FILE + 1)?,
            origins: Vec::new(),
            is_history: false,
            readable: std::iter::once(0..u64::MAX).collect(),
        })
    }

    /// As [`ReferenceIndex::new`], for at least `size` bytes. A large file starts with fewer anchors, which saves
    /// the time to find and then drop them.
    pub(super) fn sized(memory: u64, size: u64) -> Result<Self, Fault> {
        let index = Self::new(memory)?;
        let bits_for = |slots: usize| size.div_ceil(slots as u64 / 2).next_power_of_two().ilog2();
        let spacing_bits = bits_for(AMPLE_SLOTS)
            .clamp(MIN_SPACING_BITS, AMPLE_SPACING_BITS)
            .max(bits_for(index.max_slots));
        let slots = (2 * (size >> spacing_bits) as usize)
            .next_power_of_two()
            .clamp(FIRST_SLOTS, index.max_slots);
        Ok(Self { slots: Table::zeroed(slots)?, spacing_bits, ..index })
    }

    /// The pieces of `range` in a part that may be read, in order. None is empty.
    pub(super) fn readable_in(
        &self,
        part: usize,
        range: Range<u64>,
    ) -> impl Iterator<Item = Range<u64>> {
        const ALL: &[Range<u64>] = &[Range { start: 0, end: u64::MAX }];
        let readable = if part == PartAddress::FILE { &self.readable } else { ALL };
        let (start, end) = (range.start, range.end.min(self.parts[part].len));
        let rest = &readable[readable.partition_point(|it| it.end <= start)..];
        rest.iter()
            .map(move |it| it.start.max(start)..it.end.min(end))
            .take_while(|it| !it.is_empty())
    }

    /// How far apart anchors lie on average.
    pub(super) fn spacing(&self) -> usize {
        1 << self.spacing_bits
    }

    /// Adds `bytes` to the end of a part. `rolling` has seen those before them.
    pub(super) fn append(
        &mut self,
        part: usize,
        bytes: &[u8],
        rolling: &mut RollingHash,
    ) -> Result<(), Fault> {
        let start = self.parts[part].len;
        let bytes = &bytes[..(PartAddress::MAX_OFFSET - start).min(bytes.len() as u64) as usize];
        self.parts[part].len += bytes.len() as u64;
        let (mut at, mut batch) = (0, [AnchorSlot::default(); BATCH]);
        while at < bytes.len() {
            let anchors = self.next_anchors(bytes, &mut at, rolling, &mut batch);
            for &AnchorSlot { hash, address } in anchors {
                let address = PartAddress::new(part, start + address).0;
                self.insert(AnchorSlot { hash, address })?;
            }
        }
        Ok(())
    }

    /// Calls `visit` with each anchor of `bytes`, and where it was first seen, if it was.
    pub(super) fn look_up(
        &self,
        bytes: &[u8],
        mut visit: impl FnMut(usize, Option<PartAddress>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.each_slot(bytes, |at, slot| visit(at, slot.map(|slot| PartAddress(slot.address))))
    }

    /// A small index that gives the same answers for `bytes`.
    pub(super) fn narrowed_to(&self, bytes: &[u8]) -> Result<Self, Fault> {
        let (parts, origins) = (self.parts.clone(), self.origins.clone());
        let Self { spacing_bits, max_slots, .. } = *self;
        let mut narrow =
            Self { spacing_bits, max_slots, parts, origins, is_history: true, ..Self::new(0)? };
        self.each_slot(bytes, |_, slot| slot.map_or(Ok(()), |slot| narrow.insert(slot)))?;
        Ok(narrow)
    }

    fn each_slot(
        &self,
        bytes: &[u8],
        mut visit: impl FnMut(usize, Option<AnchorSlot>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut at, mut rolling, mut batch) =
            (0, RollingHash::default(), [AnchorSlot::default(); BATCH]);
        while at < bytes.len() {
            for anchor in self.next_anchors(bytes, &mut at, &mut rolling, &mut batch) {
                let slot = self.slots[probe(&self.slots, anchor.hash)];
                visit(anchor.address as usize, Some(slot).filter(|slot| slot.address != 0))?;
            }
        }
        Ok(())
    }

    /// The next anchors from `at` on, with their offsets in `bytes` as addresses.
    fn next_anchors<'a>(
        &self,
        bytes: &[u8],
        at: &mut usize,
        rolling: &mut RollingHash,
        batch: &'a mut [AnchorSlot; BATCH],
    ) -> &'a [AnchorSlot] {
        let (limit, mut hash, mut count) = (u64::MAX >> self.spacing_bits, rolling.hash, 0);
        while count < BATCH && *at < bytes.len() {
            *at += skip_non_anchors(&bytes[*at..], &mut hash, limit);
            let next = &bytes[*at..bytes.len().min(*at + STEP)];
            let found = next.iter().position(|&byte| {
                hash = (hash << SHIFT).wrapping_add(GEAR[usize::from(byte)]);
                // A run of one byte, or of a short pattern, counts once.
                hash <= limit && hash != rolling.last_anchor
            });
            *at += found.map_or(next.len(), |found| found + 1);
            if found.is_some() {
                (batch[count], rolling.last_anchor) =
                    (AnchorSlot { hash, address: *at as u64 }, hash);
                count += 1;
            }
        }
        rolling.hash = hash;
        let slots = &self.slots[..];
        // Reading each slot once brings them all into the cache together.
        let touched = batch[..count]
            .iter()
            .fold(0, |sum, anchor| sum ^ slots[home_slot(anchor.hash, slots.len())].hash);
        std::hint::black_box(touched);
        &batch[..count]
    }

    /// Of several positions with one hash, the first is kept.
    fn insert(&mut self, anchor: AnchorSlot) -> Result<(), Fault> {
        let slots = &mut self.slots[..];
        let index = probe(slots, anchor.hash);
        if slots[index].address == 0 && anchor.hash <= u64::MAX >> self.spacing_bits {
            slots[index] = anchor;
            self.used += 1;
        }
        while self.used > self.slots.len() / 8 * 5 {
            let len = (4 * self.slots.len()).min(self.max_slots);
            self.spacing_bits += u32::from(len == self.slots.len());
            let old = std::mem::replace(&mut self.slots, Table::zeroed(len)?);
            let (slots, limit) = (&mut self.slots[..], u64::MAX >> self.spacing_bits);
            let kept = old.iter().filter(|slot| slot.address != 0 && slot.hash <= limit);
            self.used = kept.map(|&slot| slots[probe(slots, slot.hash)] = slot).count();
        }
        Ok(())
    }
}

/// Rolls `hash` up to the first step in which it falls to `limit`, and returns how far that is.
#[inline(always)]
fn skip_non_anchors(bytes: &[u8], hash: &mut u64, limit: u64) -> usize {
    let mut len = 0;
    for step in bytes.as_chunks::<STEP>().0 {
        // The step's own sum does not wait for the hash, so steps overlap in the processor.
        let (mut own, mut rolled) = (0u64, 0);
        for (index, &byte) in step.iter().enumerate() {
            own = (own << SHIFT).wrapping_add(GEAR[usize::from(byte)]);
            rolled = (*hash << (SHIFT * (index + 1))).wrapping_add(own);
            if rolled <= limit {
                return len;
            }
        }
        (*hash, len) = (rolled, len + STEP);
    }
    len
}

fn home_slot(hash: u64, len: usize) -> usize {
    (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - len.ilog2())) as usize
}

/// Linear probing: the slot that has `hash`, or the empty one where it belongs.
fn probe(slots: &[AnchorSlot], hash: u64) -> usize {
    let mut index = home_slot(hash, slots.len());
    while slots[index].address != 0 && slots[index].hash != hash {
        index = (index + 1) & (slots.len() - 1);
    }
    index
}
