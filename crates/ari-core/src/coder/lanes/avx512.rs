//! The passes of `scalar.rs` on four vectors of 16 lanes.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::state::{DecoderState, ForwardPass, MIN_RANGE, PerLane, ROW_BYTES, Row};
use super::table::{
    self, COUNT_SHIFT, DecodeTable, EncodeTable, Entry, START_SHIFT, TOTAL, TOTAL_BITS,
};

type Vectors = [__m512i; 4];

/// Transposes a vector seen as 4 by 4 words of 32 bits. Packing and unpacking work within each
/// 128 bits, and this puts their lanes in order.
const TRANSPOSE: [u32; 16] = [0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15];

#[inline]
#[target_feature(enable = "avx512f")]
fn narrow(range: &mut __m512i, entries: __m512i) -> __m512i {
    let unit = _mm512_srli_epi32::<TOTAL_BITS>(*range);
    let offset = _mm512_mullo_epi32(unit, _mm512_srli_epi32::<START_SHIFT>(entries));
    let count = _mm512_srli_epi32::<COUNT_SHIFT>(entries);
    let count = _mm512_and_si512(count, _mm512_set1_epi32(TOTAL as i32 - 1));
    let is_mps = _mm512_testn_epi32_mask(count, count);
    *range = _mm512_mask_sub_epi32(_mm512_mullo_epi32(unit, count), is_mps, *range, offset);
    offset
}

#[inline]
#[target_feature(enable = "avx512f")]
fn shift_range(range: &mut __m512i) -> __mmask16 {
    let shift = _mm512_cmplt_epu32_mask(*range, _mm512_set1_epi32(MIN_RANGE as i32));
    *range = _mm512_mask_slli_epi32::<16>(*range, shift, *range);
    shift
}

/// Looks 64 bytes up in a table of 256 held in registers: far quicker than a gather.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn look_up(plane: &Vectors, symbols: __m512i) -> __m512i {
    let lower = _mm512_permutex2var_epi8(plane[0], symbols, plane[1]);
    let upper = _mm512_permutex2var_epi8(plane[2], symbols, plane[3]);
    _mm512_mask_blend_epi8(_mm512_movepi8_mask(symbols), lower, upper)
}

/// Up to 256 entries, as a table for each of their four bytes.
fn planes(entries: &[Entry; 256]) -> [Vectors; 4] {
    [0, 1, 2, 3].map(|byte| cast(entries.map(|entry| entry.to_le_bytes()[byte])))
}

/// 64 entries, from a vector of each of their four bytes.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn interleave([symbols, first, second, third]: Vectors) -> Vectors {
    let low = [_mm512_unpacklo_epi8(symbols, first), _mm512_unpackhi_epi8(symbols, first)];
    let high = [_mm512_unpacklo_epi8(second, third), _mm512_unpackhi_epi8(second, third)];
    [
        _mm512_unpacklo_epi16(low[0], high[0]),
        _mm512_unpackhi_epi16(low[0], high[0]),
        _mm512_unpacklo_epi16(low[1], high[1]),
        _mm512_unpackhi_epi16(low[1], high[1]),
    ]
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub fn forward(table: &EncodeTable, rows: &[Row], pass: &mut ForwardPass) {
    let planes = planes(table);
    let mut ranges: Vectors = cast(pass.ranges.0);
    for row in rows {
        let symbols = _mm512_permutexvar_epi32(cast(TRANSPOSE), cast(*row));
        let byte = |byte: usize| look_up(&planes[byte], symbols);
        let mut vectors = interleave([symbols, byte(1), byte(2), byte(3)]);
        let mut shifts = [0; 4];
        for vector in 0..4 {
            vectors[vector] = narrow(&mut ranges[vector], vectors[vector]);
            shifts[vector] = shift_range(&mut ranges[vector]);
        }
        pass.offsets.push(PerLane(cast(vectors)));
        pass.shifts.push(cast(shifts));
    }
    pass.ranges = PerLane(cast(ranges));
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,popcnt,bmi2")]
pub fn backward(pass: &ForwardPass, code: &mut [u8]) -> PerLane {
    let mut distances = [_mm512_setzero_si512(); 4];
    let mut end = code.len();
    for (offsets, &shifts) in pass.offsets.iter().zip(&pass.shifts).rev() {
        let offsets: Vectors = cast(offsets.0);
        for (vector, distance) in distances.iter_mut().enumerate().rev() {
            let shift = (shifts >> (16 * vector)) as __mmask16;
            let count = shift.count_ones() as usize;
            let words = _mm512_cvtepi32_epi16(_mm512_maskz_compress_epi32(shift, *distance));
            let target = &mut code[end - 2 * count..end];
            end -= 2 * count;
            let wanted = ((1u32 << count) - 1) as __mmask16;
            // SAFETY: the mask stores `count` words, which is the length of `target`.
            unsafe { _mm256_mask_storeu_epi16(target.as_mut_ptr().cast(), wanted, words) };
            let shifted = _mm512_mask_srli_epi32::<16>(*distance, shift, *distance);
            *distance = _mm512_add_epi32(shifted, offsets[vector]);
        }
    }
    PerLane(cast(distances))
}

/// `distance / unit`, exactly.
#[inline]
#[target_feature(enable = "avx512f")]
fn target(distance: __m512i, range: __m512i) -> __m512i {
    let unit = _mm512_srli_epi32::<TOTAL_BITS>(range);
    // The quotient is under 4352 and the reciprocal good to 2^-14, so the product is off by less
    // than 0.3. Rounded to the nearest, it is right or one too high, whatever the processor.
    let reciprocal = _mm512_rcp14_ps(_mm512_cvtepi32_ps(unit));
    // Adding 2^23 does the rounding, and leaves the result in the float's low bits.
    let rounder = _mm512_set1_ps(8_388_608.0);
    let raised =
        _mm512_castps_si512(_mm512_fmadd_ps(_mm512_cvtepu32_ps(distance), reciprocal, rounder));
    let estimate = _mm512_sub_epi32(raised, _mm512_castps_si512(rounder));
    let remainder = _mm512_sub_epi32(distance, _mm512_mullo_epi32(estimate, unit));
    _mm512_add_epi32(estimate, _mm512_srai_epi32::<31>(remainder))
}

/// The decode table as a bit vector with rank support, small enough for registers. A bit marks each
/// slot where a symbol starts, so the rank of a target is the index of its symbol's entry.
struct RankTable {
    /// For each 16 counts: the marks on the lower and the upper eight, and how many lie below.
    marks: [Vectors; 2],
    below: Vectors,
    planes: [Vectors; 4],
    /// Whether the entries fit the lower half of the planes, which halves the look-ups.
    fits_lower_half: bool,
}

/// By a target's low four bits, the marks of each eight that are not above it.
const UP_TO: [[u8; 16]; 2] = [
    [1, 3, 7, 15, 31, 63, 127, 255, 255, 255, 255, 255, 255, 255, 255, 255],
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 3, 7, 15, 31, 63, 127, 255],
];

impl RankTable {
    fn new(table: &DecodeTable) -> Self {
        let (mut marks, mut below, mut entries) = ([[0u8; 256]; 2], [0u8; 256], [0; 256]);
        let mut start = 0;
        for entry in &mut entries {
            *entry = table[start];
            marks[start / 8 % 2][start / 16] |= u8::from(start > 0) << (start % 8);
            start += table::count(*entry) as usize;
            if table::count(*entry) == 0 {
                break;
            }
        }
        for group in 1..256 {
            let here = marks[0][group - 1].count_ones() + marks[1][group - 1].count_ones();
            below[group] = below[group - 1] + here as u8;
        }
        Self {
            marks: cast(marks),
            below: cast(below),
            planes: planes(&entries),
            fits_lower_half: entries[128..] == [0; 128],
        }
    }

    /// Targets beyond the total belong to the last symbol.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512bitalg")]
    fn ranks(&self, targets: Vectors) -> __m512i {
        let last = _mm512_set1_epi16(TOTAL as i16 - 1);
        let first = _mm512_min_epu16(_mm512_packus_epi32(targets[0], targets[1]), last);
        let second = _mm512_min_epu16(_mm512_packus_epi32(targets[2], targets[3]), last);
        let groups =
            _mm512_packus_epi16(_mm512_srli_epi16::<4>(first), _mm512_srli_epi16::<4>(second));
        let nibble = _mm512_set1_epi16(15);
        let within =
            _mm512_packus_epi16(_mm512_and_si512(first, nibble), _mm512_and_si512(second, nibble));
        let mut ranks = look_up(&self.below, groups);
        for (marks, up_to) in self.marks.iter().zip(UP_TO) {
            let passed = _mm512_and_si512(
                look_up(marks, groups),
                _mm512_shuffle_epi8(cast([up_to; 4]), within),
            );
            ranks = _mm512_add_epi8(ranks, _mm512_popcnt_epi8(passed));
        }
        ranks
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512bitalg,popcnt")]
pub fn decode(
    table: &DecodeTable,
    state: &mut DecoderState,
    words: &mut &[u8],
    rows: &mut [Row],
) -> usize {
    let mut ranges: Vectors = cast(state.ranges.0);
    let mut distances: Vectors = cast(state.distances.0);
    let rank_table = RankTable::new(table);
    let (mut left, mut done) = (*words, 0);
    for row in rows {
        let Some(ahead) = left.first_chunk::<ROW_BYTES>() else { break };
        let ranks = rank_table
            .ranks(core::array::from_fn(|vector| target(distances[vector], ranges[vector])));
        let planes = &rank_table.planes;
        let bytes: Vectors = if rank_table.fits_lower_half {
            core::array::from_fn(|byte| {
                _mm512_permutex2var_epi8(planes[byte][0], ranks, planes[byte][1])
            })
        } else {
            core::array::from_fn(|byte| look_up(&planes[byte], ranks))
        };
        let (symbols, entries) = (bytes[0], interleave(bytes));
        let mut used = 0;
        for vector in 0..4 {
            let distance =
                _mm512_sub_epi32(distances[vector], narrow(&mut ranges[vector], entries[vector]));
            let shift = shift_range(&mut ranges[vector]);
            let next: __m256i = bytemuck::pod_read_unaligned(&ahead[used..used + 32]);
            let next = _mm512_maskz_expand_epi32(shift, _mm512_cvtepu16_epi32(next));
            let shifted = _mm512_mask_slli_epi32::<16>(distance, shift, distance);
            distances[vector] = _mm512_or_si512(shifted, next);
            used += 2 * shift.count_ones() as usize;
        }
        *row = cast(_mm512_permutexvar_epi32(cast(TRANSPOSE), symbols));
        left = &left[used..];
        done += 1;
    }
    *state = DecoderState { ranges: PerLane(cast(ranges)), distances: PerLane(cast(distances)) };
    *words = left;
    done
}
