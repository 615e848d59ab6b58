//! The passes of `scalar.rs` on eight vectors of 8 lanes.
//!
//! AVX2 cannot compress or expand lanes under a mask, so tables of byte shuffles do that.

use core::arch::asm;
use core::arch::x86_64::*;
use core::array::from_fn;
use core::hint::black_box;
use core::mem::replace;

use bytemuck::must_cast as cast;

use super::state::{DecoderState, ForwardPass, PerLane, ROW_BYTES, Row};
use super::table::{COUNT_SHIFT, DecodeTable, EncodeTable, START_SHIFT, TOTAL, TOTAL_BITS};

type Vectors = [__m256i; 8];

/// A loop that is sure to be unrolled, so that arrays of vectors can live in registers.
macro_rules! for_each_vector {
    (|$vector:ident| $body:block) => { for_each_vector!($vector, $body, 0 1 2 3 4 5 6 7) };
    ($vector:ident, $body:block, $($number:literal)*) => { $({ let $vector: usize = $number; $body })* };
}

/// A shuffle index that gives a zero byte.
const ZERO: u8 = 0x80;

/// For each mask, a shuffle that spreads packed words to the masked lanes.
static EXPAND: [[u8; 32]; 256] = {
    let mut shuffles = [[ZERO; 32]; 256];
    let mut cell = 0usize;
    while cell < 256 * 8 {
        let (mask, lane) = (cell / 8, cell % 8);
        if mask >> lane & 1 == 1 {
            let word = (mask & ((1 << lane) - 1)).count_ones() as u8;
            shuffles[mask][4 * lane] = 2 * word;
            shuffles[mask][4 * lane + 1] = 2 * word + 1;
        }
        cell += 1;
    }
    shuffles
};

/// For each mask, a shuffle that packs the masked ones of eight words against the far end.
static COMPRESS: [[u8; 16]; 256] = {
    let mut shuffles = [[ZERO; 16]; 256];
    let mut cell = 0usize;
    while cell < 256 * 8 {
        let (mask, lane) = (cell / 8, cell % 8);
        if mask >> lane & 1 == 1 {
            let word = 8 - (mask >> lane).count_ones() as usize;
            shuffles[mask][2 * word] = 2 * lane as u8;
            shuffles[mask][2 * word + 1] = 2 * lane as u8 + 1;
        }
        cell += 1;
    }
    shuffles
};

/// An optimization barrier: `vector` is computed here. Left alone, the compiler splits look-ups in
/// halves and moves them next to their uses, which costs a tenth of the speed.
#[inline]
#[allow(unsafe_code)]
#[target_feature(enable = "avx2")]
fn pinned(mut vector: __m256i) -> __m256i {
    // SAFETY: there is no instruction in it.
    unsafe { asm!("/* {} */", inout(ymm_reg) vector, options(nomem, nostack, preserves_flags)) };
    vector
}

#[inline]
#[target_feature(enable = "avx2")]
fn narrow(range: &mut __m256i, entries: __m256i) -> __m256i {
    let unit = _mm256_srli_epi32::<{ TOTAL_BITS as i32 }>(*range);
    let offset = _mm256_mullo_epi32(unit, _mm256_srli_epi32::<{ START_SHIFT as i32 }>(entries));
    let count_bits = _mm256_set1_epi32((TOTAL as i32 - 1) << COUNT_SHIFT);
    let field = pinned(_mm256_and_si256(entries, count_bits));
    // Left in its place, any count but 0 is large enough to shift all the bits out.
    let rest = _mm256_srlv_epi32(_mm256_sub_epi32(*range, offset), field);
    let count = _mm256_srli_epi32::<{ COUNT_SHIFT as i32 }>(field);
    *range = _mm256_or_si256(_mm256_mullo_epi32(unit, count), rest);
    offset
}

/// Which lanes shift, in the two forms that are needed.
#[derive(Clone, Copy)]
struct Shift {
    /// 16 or 0 for each lane.
    amounts: __m256i,
    mask: u8,
}

#[inline]
#[target_feature(enable = "avx2")]
fn shift_for(range: __m256i) -> Shift {
    // Only the upper half of each lane counts.
    let small = _mm256_cmpeq_epi16(range, _mm256_setzero_si256());
    Shift {
        amounts: _mm256_madd_epi16(small, _mm256_set1_epi32(-16 << 16)),
        mask: _mm256_movemask_ps(_mm256_castsi256_ps(small)) as u8,
    }
}

#[target_feature(enable = "avx2")]
pub fn forward(table: &EncodeTable, rows: &[Row], pass: &mut ForwardPass) {
    let mut ranges: Vectors = cast(pass.ranges.0);
    for row in rows {
        let mut offsets = [_mm256_setzero_si256(); 8];
        let mut shifts = [0; 8];
        for_each_vector!(|vector| {
            let entries: [_; 8] = from_fn(|lane| table[usize::from(row[8 * vector + lane])]);
            offsets[vector] = narrow(&mut ranges[vector], pinned(cast(entries)));
            let shift = shift_for(ranges[vector]);
            ranges[vector] = pinned(_mm256_sllv_epi32(ranges[vector], shift.amounts));
            shifts[vector] = shift.mask;
        });
        pass.offsets.push(PerLane(cast(offsets)));
        pass.shifts.push(u64::from_le_bytes(shifts));
    }
    pass.ranges = PerLane(cast(ranges));
}

#[target_feature(enable = "avx2,popcnt")]
pub fn backward(pass: &ForwardPass, code: &mut [u8]) -> PerLane {
    let lane_bits: __m256i = cast([1u32, 2, 4, 8, 16, 32, 64, 128]);
    let mut distances = [_mm256_setzero_si256(); 8];
    let mut end = code.len();
    for (offsets, shifts) in pass.offsets.iter().zip(&pass.shifts).rev() {
        let offsets: Vectors = cast(offsets.0);
        for (vector, mask) in shifts.to_le_bytes().into_iter().enumerate().rev() {
            let low = _mm256_and_si256(distances[vector], _mm256_set1_epi32(0xffff));
            let words =
                _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256::<1>(low));
            let words: [u8; 16] = cast(_mm_shuffle_epi8(words, cast(COMPRESS[usize::from(mask)])));
            code[end - 16..end].copy_from_slice(&words);
            end -= 2 * mask.count_ones() as usize;
            let chosen = _mm256_and_si256(_mm256_set1_epi32(mask.into()), lane_bits);
            let amounts =
                _mm256_and_si256(_mm256_cmpeq_epi32(chosen, lane_bits), _mm256_set1_epi32(16));
            distances[vector] =
                _mm256_add_epi32(_mm256_srlv_epi32(distances[vector], amounts), offsets[vector]);
        }
    }
    PerLane(cast(distances))
}

/// Eight lanes between two symbols.
#[derive(Clone, Copy)]
struct Normalized {
    range: __m256i,
    distance: __m256i,
    unit: __m256i,
    /// 2 over the unit. It needs no word, so the division starts early.
    reciprocal: __m256,
}

/// Eight lanes after a symbol, before renormalization.
#[derive(Clone, Copy)]
struct Narrowed {
    range: __m256i,
    distance: __m256i,
    shift: Shift,
}

/// Slots of the decode table, so each is below `TOTAL`.
#[repr(align(32))]
struct Targets([u32; 8]);

impl Normalized {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn new(range: __m256i, distance: __m256i) -> Self {
        let unit = pinned(_mm256_srli_epi32::<{ TOTAL_BITS as i32 }>(range));
        let reciprocal = _mm256_div_ps(_mm256_set1_ps(2.0), _mm256_cvtepi32_ps(unit));
        Self { range, distance, unit, reciprocal }
    }

    /// `min(distance / unit, TOTAL - 1)`, exactly.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn targets(self) -> Targets {
        // Only signed numbers convert, so take half the distance. The lost bit is worth at most
        // 1/16 of a unit; rounded to the nearest, the quotient is right or one too high.
        let half = _mm256_cvtepi32_ps(_mm256_srli_epi32::<1>(self.distance));
        let estimate = _mm256_cvtps_epi32(_mm256_mul_ps(half, self.reciprocal));
        let remainder = _mm256_sub_epi32(self.distance, _mm256_mullo_epi32(estimate, self.unit));
        let quotient = _mm256_add_epi32(estimate, _mm256_srai_epi32::<31>(remainder));
        Targets(cast(_mm256_min_epu32(quotient, _mm256_set1_epi32(TOTAL as i32 - 1))))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn narrowed(self, entries: __m256i) -> Narrowed {
        let mut range = self.range;
        let distance = _mm256_sub_epi32(self.distance, narrow(&mut range, entries));
        Narrowed { range, distance, shift: shift_for(range) }
    }
}

impl Targets {
    /// Plain loads: this set's gather is slower on many processors.
    #[inline]
    #[allow(unsafe_code)]
    #[target_feature(enable = "avx2")]
    fn entries(&self, table: &DecodeTable) -> __m256i {
        // SAFETY: only `Normalized::targets` makes targets, and keeps them below the table's length.
        pinned(cast(self.0.map(|target| unsafe { *table.get_unchecked(target as usize) })))
    }
}

impl Narrowed {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn renormalized(self, words: __m128i) -> Normalized {
        let Shift { amounts, mask } = self.shift;
        let words = _mm256_broadcastsi128_si256(words);
        let words = _mm256_shuffle_epi8(words, cast(EXPAND[usize::from(mask)]));
        let distance = _mm256_or_si256(_mm256_sllv_epi32(self.distance, amounts), words);
        Normalized::new(_mm256_sllv_epi32(self.range, amounts), distance)
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn low_bytes(entries: [__m256i; 4]) -> [u8; 32] {
    let low = |vector: usize| _mm256_and_si256(entries[vector], _mm256_set1_epi32(0xff));
    let packed = _mm256_packus_epi16(
        _mm256_packus_epi32(low(0), low(1)),
        _mm256_packus_epi32(low(2), low(3)),
    );
    // Packing works within each 128 bits; this puts the lanes back in order.
    cast(_mm256_permutevar8x32_epi32(packed, cast([0, 4, 1, 5, 2, 6, 3, 7])))
}

/// A symbol's chain of instructions is too long for a processor to overlap the vectors by itself, so
/// the loop is software-pipelined in four stages. Only `normalized` is the state: the other stages
/// work ahead, and what they find past the last row is dropped.
#[target_feature(enable = "avx2,popcnt")]
pub fn decode(
    table: &DecodeTable,
    state: &mut DecoderState,
    words: &mut &[u8],
    rows: &mut [Row],
) -> usize {
    let (ranges, distances): (Vectors, Vectors) = (cast(state.ranges.0), cast(state.distances.0));
    let mut normalized: [Normalized; 8] =
        from_fn(|vector| Normalized::new(ranges[vector], distances[vector]));
    let mut targets: [Targets; 8] = from_fn(|vector| normalized[vector].targets());
    let mut entries = [targets[0].entries(table); 8];
    entries[1] = targets[1].entries(table);
    let mut narrowed = normalized[0].narrowed(entries[0]);
    let (mut left, mut done) = (*words, 0);
    for row in rows {
        let Some(ahead) = left.first_chunk::<ROW_BYTES>() else { break };
        let (halves, _) = row.as_chunks_mut::<32>();
        let mut used = 0;
        for_each_vector!(|vector| {
            let [last, next, later] = [7, 1, 2].map(|step| (vector + step) % 8);
            // Keeps the targets in memory, where loading a lane is cheaper than extracting it.
            black_box(&mut targets);
            entries[later] = targets[later].entries(table);
            if later % 4 == 3 {
                halves[later / 4] = low_bytes(from_fn(|vector| entries[later - 3 + vector]));
            }
            let now = replace(&mut narrowed, normalized[next].narrowed(entries[next]));
            normalized[vector] =
                now.renormalized(bytemuck::pod_read_unaligned(&ahead[used..used + 16]));
            used += 2 * now.shift.mask.count_ones() as usize;
            targets[last] = normalized[last].targets();
        });
        left = &left[used..];
        done += 1;
    }
    state.ranges = PerLane(cast(normalized.map(|vector| vector.range)));
    state.distances = PerLane(cast(normalized.map(|vector| vector.distance)));
    *words = left;
    done
}
