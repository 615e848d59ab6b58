//! The contexts of each symbol of a packet, for both directions and for the parser's prices.

use bytemuck::{Pod, Zeroable};

use super::coder::{RawBits, SymbolCoder};
use super::packet::*;
use super::softmax::{self, Prices, Row};
use crate::Fault;
use crate::base::copy::OVERRUN;
use crate::base::simd::{Isa, LANES};
use crate::model::lz::symbols::before;
use crate::model::lz::token::{MIN_LEN, Packet, REPS};

/// A row of scores for each of `N` values of a context.
type Rows<const V: usize, const N: usize> = [Row<V>; N];

/// Only the low bits of `context` count.
#[inline(always)]
fn row<T, const N: usize>(rows: &mut [T; N], context: usize) -> &mut T {
    &mut rows[context % N]
}

/// What the contexts at a position are made of.
pub struct Context<'a> {
    past: &'a [u8],
    state: &'a State,
    match_byte: usize,
    /// The bytes one, two and four places back; zeros until there are four.
    last: usize,
    second: usize,
    fourth: usize,
    /// The position within a 32-bit word.
    phase: usize,
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub fn new(past: &'a [u8], state: &'a State) -> Self {
        let match_byte = state.match_byte(past, past.len()).into();
        let bytes = past.last_chunk().unwrap_or(&[0; 4]);
        let (last, second, fourth) = (bytes[3].into(), bytes[2].into(), bytes[0].into());
        Self { past, state, match_byte, last, second, fourth, phase: past.len() % 4 }
    }
}

/// One symbol says both whether a packet is a literal and what its high nibble is, which saves a third
/// of a literal's time.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Heads {
    packets: Rows<2, 128>,
    match_nibble: Rows<2, 32>,
    order1: Rows<2, 256>,
    match_byte: Rows<2, 4096>,
    order2: Rows<2, 4096>,
}

impl Heads {
    #[inline(always)]
    fn rows(&mut self, context: &Context) -> [&mut Row<2>; 5] {
        let &Context { state, match_byte, last, second, phase, .. } = context;
        let hits = usize::from(state.hits);
        [
            row(&mut self.packets, usize::from(state.kinds) << 3 | hits & 7),
            row(&mut self.match_nibble, (match_byte >> 4) << 1 | hits & 1),
            row(&mut self.order1, last),
            row(&mut self.match_byte, match_byte << 4 | state.run() << 2 | phase),
            row(&mut self.order2, second << 4 | last >> 4),
        ]
    }

    /// Prefetches the next head's rows in the large tables, supposing a literal with this `high` nibble.
    #[inline(always)]
    fn prefetch_after_literal(&mut self, isa: impl Isa, context: &Context, high: usize) {
        let &Context { past, state, last, .. } = context;
        let (at, run) = (past.len() + 1, (state.run() + 1).min(3));
        let match_byte = usize::from(state.match_byte(past, at));
        isa.prefetch(row(&mut self.order2, last << 4 | high));
        isa.prefetch(row(&mut self.match_byte, match_byte << 4 | run << 2 | (at % 4)));
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LowNibbles {
    order1: Rows<1, 4096>,
    second: Rows<1, 4096>,
    fourth: Rows<1, 4096>,
    match_byte: Rows<1, 2048>,
}

impl LowNibbles {
    #[inline(always)]
    fn rows(&mut self, context: &Context, high: usize) -> [&mut Row<1>; 4] {
        let &Context { state, match_byte, last, second, fourth, .. } = context;
        let agrees = usize::from(match_byte >> 4 == high);
        let matched = ((match_byte % 16) << 2 | state.run()) << 1 | agrees;
        [
            row(&mut self.order1, last << 4 | high),
            row(&mut self.second, second << 4 | high),
            row(&mut self.fourth, fourth << 4 | high),
            row(&mut self.match_byte, matched << 4 | high),
        ]
    }

    #[inline(always)]
    fn prefetch(&mut self, isa: impl Isa, context: &Context, high: usize) {
        for row in self.rows(context, high) {
            isa.prefetch(row);
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lengths {
    phase: Rows<1, 2048>,
    last_len: Rows<1, 8192>,
    source: Rows<1, 8192>,
}

impl Lengths {
    /// Codes what a match of this `rank` has over its least length.
    #[inline(always)]
    fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl SymbolCoder,
        rate: i16,
        context: &Context,
        rank: usize,
        known: usize,
    ) -> Result<usize, Fault> {
        let &Context { past, state, phase, .. } = context;
        let first_byte = |&distance: &u32| before(past, past.len(), distance as usize).into();
        let source: usize = state.reps.0.get(rank).map_or(0, first_byte);
        let last_len = (state.last_len as usize % 512) << 1 | usize::from(state.run() > 0);
        let known_class = LENGTH_BASES[1..LANES].iter().filter(|&&base| base <= known).count();
        let known_place = known.wrapping_sub(LENGTH_BASES[known_class]);
        // The nibbles so far are the `path`. No class that has more is 0.
        let (mut path, mut known) = (0_u32, known_class);
        let (mut base, mut place, mut left) = (0, 0, 0);
        loop {
            // Each rank's classes have rows of their own, among which those of later nibbles are hashed.
            let first = (rank << 10) + (path.wrapping_mul(0x9e37_79b1) >> 16) as usize;
            let rows = [
                row(&mut self.phase, first / 4 + phase),
                row(&mut self.last_len, first + last_len),
                row(&mut self.source, first + source),
            ];
            let nibble = softmax::code(isa, coder, rows, rate + rate / 2, known)?;
            if path == 0 {
                (base, left) = (LENGTH_BASES[nibble % LANES], LENGTH_NIBBLES[nibble % LANES]);
            } else {
                (place, left) = (place << 4 | nibble, left - 1);
            }
            if left == 0 {
                return Ok(base + place);
            }
            (path, known) = (path << 4 | nibble as u32, known_place >> (4 * (left - 1)) & 15);
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Distances {
    slot_by_len: Rows<2, 32>,
    slot_by_last_slot: Rows<2, 32>,
    slot_by_order1: Rows<2, 1024>,
    low_by_slot: Rows<1, 32>,
    low_by_order1: Rows<1, 1024>,
}

impl Distances {
    /// Codes the new distance of a match of `len` bytes.
    #[inline(always)]
    fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl SymbolCoder,
        rate: i16,
        context: &Context,
        len: usize,
        known: u32,
    ) -> Result<u32, Fault> {
        let &Context { past, state, last, phase, .. } = context;
        let rows = [
            row(&mut self.slot_by_len, len.min(31)),
            row(&mut self.slot_by_last_slot, state.last_slot.into()),
            row(&mut self.slot_by_order1, last << 2 | state.run()),
        ];
        let slot = softmax::code(isa, coder, rows, rate, Slot::number(known))?;
        let Slot { base, raw_bits } = Slot::new(slot);
        let known_raw = (known >> 4).wrapping_sub(base) as usize;
        let upper = (base + coder.code(&RawBits(raw_bits), known_raw)? as u32) << 4;
        // Whatever the low nibble is, the copy's source lies between these two.
        let latest_source = past.as_ptr_range().end.wrapping_sub(upper as usize);
        isa.prefetch(latest_source.wrapping_sub(LANES - 1));
        isa.prefetch(latest_source.wrapping_add(len.max(OVERRUN)));
        let rows =
            [row(&mut self.low_by_slot, slot), row(&mut self.low_by_order1, last << 2 | phase)];
        Ok(upper | softmax::code(isa, coder, rows, rate, known as usize % LANES)? as u32)
    }
}

/// All zeros is the untrained model.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PacketModel {
    heads: Heads,
    low_nibbles: LowNibbles,
    lengths: Lengths,
    distances: Distances,
}

impl PacketModel {
    #[inline(always)]
    pub fn head_prices(&mut self, isa: impl Isa, context: &Context) -> Prices<2> {
        Prices::new(isa, self.heads.rows(context))
    }

    #[inline(always)]
    pub fn low_nibble_price(&mut self, isa: impl Isa, context: &Context, literal: u8) -> u32 {
        Prices::new(isa, self.low_nibbles.rows(context, usize::from(literal >> 4)))
            .of(usize::from(literal & 15))
    }

    /// Codes what follows `past`. A match that a decoder gets back has yet to be checked.
    #[inline(always)]
    pub fn code<I: Isa, C: SymbolCoder>(
        &mut self,
        isa: I,
        coder: &mut C,
        state: &mut State,
        rate: i16,
        past: &[u8],
        known: Packet,
    ) -> Result<Packet, Fault> {
        let context = &Context::new(past, state);
        let known_head = match known.len {
            0 => usize::from(known.literal >> 4),
            len => match_head(state.reps.rank(known.distance), len),
        };
        // The model outgrows the cache, and a decoder learns late which rows it needs. A literal
        // often has the match byte's high nibble.
        self.low_nibbles.prefetch(isa, context, context.match_byte >> 4);
        let head = softmax::code(isa, coder, self.heads.rows(context), rate, known_head)?;
        // These misses overlap the misprediction of the branch.
        self.low_nibbles.prefetch(isa, context, head % LANES);
        self.heads.prefetch_after_literal(isa, context, head % LANES);
        if head < FIRST_REP {
            let rows = self.low_nibbles.rows(context, head);
            let low = softmax::code(isa, coder, rows, rate, usize::from(known.literal & 15))?;
            let literal = (head << 4 | low) as u8;
            state.push_literal(literal, context.match_byte as u8);
            return Ok(Packet { literal, len: 0, distance: 0 });
        }

        let rank = (head - FIRST_REP).min(REPS);
        let mut len = MIN_LEN + head.saturating_sub(FIRST_NEW);
        if rank < REPS || len == OPEN_LEN {
            len +=
                self.lengths.code(isa, coder, rate, context, rank, known.len.wrapping_sub(len))?;
        }
        let mut distance = state.reps.0[rank % REPS];
        if rank == REPS {
            distance = self.distances.code(isa, coder, rate, context, len, known.distance)?;
            state.last_slot = Slot::number(distance) as u8;
        }
        state.push_match(rank, len, distance);
        Ok(Packet { literal: 0, len, distance })
    }
}
