//! The passes of `scalar.rs` on four vectors of 16 lanes.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::kernel::{DecoderState, MIN_RANGE, Notes, PerLane, ROW_BYTES, Row};
use super::table::{ByCount, BySymbol, COUNT_SHIFT, START_SHIFT, TOTAL, TOTAL_BITS};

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
    let on_top = _mm512_testn_epi32_mask(count, count);
    *range = _mm512_mask_sub_epi32(_mm512_mullo_epi32(unit, count), on_top, *range, offset);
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

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub fn forward(table: &BySymbol, rows: &[Row], notes: &mut Notes) {
    let planes: [Vectors; 3] =
        [1, 2, 3].map(|byte| cast(table.map(|entry| entry.to_le_bytes()[byte])));
    let mut ranges = [_mm512_set1_epi32(-1); 4];
    for row in rows {
        let symbols = _mm512_permutexvar_epi32(cast(TRANSPOSE), cast(*row));
        let first = look_up(&planes[0], symbols);
        let (second, third) = (look_up(&planes[1], symbols), look_up(&planes[2], symbols));
        let low = [_mm512_unpacklo_epi8(symbols, first), _mm512_unpackhi_epi8(symbols, first)];
        let high = [_mm512_unpacklo_epi8(second, third), _mm512_unpackhi_epi8(second, third)];
        let mut vectors = [
            _mm512_unpacklo_epi16(low[0], high[0]),
            _mm512_unpackhi_epi16(low[0], high[0]),
            _mm512_unpacklo_epi16(low[1], high[1]),
            _mm512_unpackhi_epi16(low[1], high[1]),
        ];
        let mut shifts = [0; 4];
        for part in 0..4 {
            vectors[part] = narrow(&mut ranges[part], vectors[part]);
            shifts[part] = shift_range(&mut ranges[part]);
        }
        notes.offsets.push(PerLane(cast(vectors)));
        notes.shifts.push(cast(shifts));
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,popcnt,bmi2")]
pub fn backward(notes: &Notes, code: &mut [u8]) -> PerLane {
    let mut distances = [_mm512_setzero_si512(); 4];
    let mut end = code.len();
    for (offsets, &shifts) in notes.offsets.iter().zip(&notes.shifts).rev() {
        let offsets: Vectors = cast(offsets.0);
        for (part, distance) in distances.iter_mut().enumerate().rev() {
            let shift = (shifts >> (16 * part)) as __mmask16;
            let count = shift.count_ones() as usize;
            let words = _mm512_cvtepi32_epi16(_mm512_maskz_compress_epi32(shift, *distance));
            let place = &mut code[end - 2 * count..end];
            end -= 2 * count;
            let wanted = ((1u32 << count) - 1) as __mmask16;
            // SAFETY: the mask stores `count` words, which is the length of `place`.
            unsafe { _mm256_mask_storeu_epi16(place.as_mut_ptr().cast(), wanted, words) };
            let shifted = _mm512_mask_srli_epi32::<16>(*distance, shift, *distance);
            *distance = _mm512_add_epi32(shifted, offsets[part]);
        }
    }
    PerLane(cast(distances))
}

/// `min(distance / unit, TOTAL - 1)`, exactly.
#[inline]
#[target_feature(enable = "avx512f")]
fn target(distance: __m512i, range: __m512i) -> __m512i {
    let unit = _mm512_srli_epi32::<TOTAL_BITS>(range);
    // The quotient is under 4352 and the reciprocal good to 2^-14, so the product is off by less
    // than 0.3. With a half added it is right or one too high, whatever the processor.
    let reciprocal = _mm512_rcp14_ps(_mm512_cvtepi32_ps(unit));
    let estimate = _mm512_fmadd_ps(_mm512_cvtepu32_ps(distance), reciprocal, _mm512_set1_ps(0.5));
    let estimate = _mm512_cvttps_epi32(estimate);
    let remainder = _mm512_sub_epi32(distance, _mm512_mullo_epi32(estimate, unit));
    let quotient = _mm512_add_epi32(estimate, _mm512_srai_epi32::<31>(remainder));
    _mm512_min_epu32(quotient, _mm512_set1_epi32(TOTAL as i32 - 1))
}

#[target_feature(enable = "avx512f,avx512bw,popcnt")]
pub fn decode(
    table: &ByCount,
    state: &mut DecoderState,
    words: &mut &[u8],
    rows: &mut [Row],
) -> usize {
    let mut ranges: Vectors = cast(state.ranges.0);
    let mut distances: Vectors = cast(state.distances.0);
    let (mut left, mut done) = (*words, 0);
    for row in rows {
        let Some(ahead) = left.first_chunk::<ROW_BYTES>() else { break };
        let mut entries = [_mm512_setzero_si512(); 4];
        for part in 0..4 {
            let targets = target(distances[part], ranges[part]);
            // SAFETY: `target` is below `TOTAL`, the length of the table.
            entries[part] = unsafe { _mm512_i32gather_epi32::<4>(targets, table.as_ptr().cast()) };
        }
        let mut used = 0;
        for part in 0..4 {
            let distance =
                _mm512_sub_epi32(distances[part], narrow(&mut ranges[part], entries[part]));
            let shift = shift_range(&mut ranges[part]);
            let next: __m256i = bytemuck::pod_read_unaligned(&ahead[used..used + 32]);
            let next = _mm512_maskz_expand_epi32(shift, _mm512_cvtepu16_epi32(next));
            let shifted = _mm512_mask_slli_epi32::<16>(distance, shift, distance);
            distances[part] = _mm512_or_si512(shifted, next);
            used += 2 * shift.count_ones() as usize;
            entries[part] = _mm512_and_si512(entries[part], _mm512_set1_epi32(0xff));
        }
        let first = _mm512_packus_epi32(entries[0], entries[1]);
        let symbols = _mm512_packus_epi16(first, _mm512_packus_epi32(entries[2], entries[3]));
        *row = cast(_mm512_permutexvar_epi32(cast(TRANSPOSE), symbols));
        left = &left[used..];
        done += 1;
    }
    *state = DecoderState { ranges: PerLane(cast(ranges)), distances: PerLane(cast(distances)) };
    *words = left;
    done
}
