//! The passes of `scalar.rs` on eight vectors of 8 lanes.
//!
//! AVX2 cannot compress or expand lanes under a mask, so tables of byte shuffles do that.

use core::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::state::{DecoderState, Notes, PerLane, ROW_BYTES, Row};
use super::table::{ByCount, BySymbol, COUNT_SHIFT, START_SHIFT, TOTAL, TOTAL_BITS};

type Vectors = [__m256i; 8];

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

#[inline]
#[target_feature(enable = "avx2")]
fn narrow(range: &mut __m256i, entries: __m256i) -> __m256i {
    let unit = _mm256_srli_epi32::<{ TOTAL_BITS as i32 }>(*range);
    let offset = _mm256_mullo_epi32(unit, _mm256_srli_epi32::<{ START_SHIFT as i32 }>(entries));
    let count = _mm256_srli_epi32::<{ COUNT_SHIFT as i32 }>(entries);
    let count = _mm256_and_si256(count, _mm256_set1_epi32(TOTAL as i32 - 1));
    let on_top = _mm256_cmpeq_epi32(count, _mm256_setzero_si256());
    let rest = _mm256_and_si256(on_top, _mm256_sub_epi32(*range, offset));
    *range = _mm256_or_si256(_mm256_mullo_epi32(unit, count), rest);
    offset
}

/// Which lanes shift, in the two forms that are needed.
struct Shift {
    /// 16 or 0 for each lane.
    amounts: __m256i,
    mask: u8,
}

#[inline]
#[target_feature(enable = "avx2")]
fn shift_range(range: &mut __m256i) -> Shift {
    let small = _mm256_cmpeq_epi32(_mm256_srli_epi32::<16>(*range), _mm256_setzero_si256());
    let amounts = _mm256_and_si256(small, _mm256_set1_epi32(16));
    *range = _mm256_sllv_epi32(*range, amounts);
    Shift { amounts, mask: _mm256_movemask_ps(_mm256_castsi256_ps(small)) as u8 }
}

#[target_feature(enable = "avx2")]
pub fn forward(table: &BySymbol, rows: &[Row], notes: &mut Notes) {
    let mut ranges: Vectors = cast(notes.ranges.0);
    for row in rows {
        let mut offsets = [_mm256_setzero_si256(); 8];
        let mut shifts = [0; 8];
        for (part, symbols) in row.as_chunks::<8>().0.iter().enumerate() {
            let entries = cast(symbols.map(|symbol| table[usize::from(symbol)]));
            offsets[part] = narrow(&mut ranges[part], entries);
            shifts[part] = shift_range(&mut ranges[part]).mask;
        }
        notes.offsets.push(PerLane(cast(offsets)));
        notes.shifts.push(u64::from_le_bytes(shifts));
    }
    notes.ranges = PerLane(cast(ranges));
}

#[target_feature(enable = "avx2,popcnt")]
pub fn backward(notes: &Notes, code: &mut [u8]) -> PerLane {
    let lane_bits: __m256i = cast([1u32, 2, 4, 8, 16, 32, 64, 128]);
    let mut distances = [_mm256_setzero_si256(); 8];
    let mut end = code.len();
    for (offsets, shifts) in notes.offsets.iter().zip(&notes.shifts).rev() {
        let offsets: Vectors = cast(offsets.0);
        for (part, mask) in shifts.to_le_bytes().into_iter().enumerate().rev() {
            let low = _mm256_and_si256(distances[part], _mm256_set1_epi32(0xffff));
            let words =
                _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256::<1>(low));
            let words: [u8; 16] = cast(_mm_shuffle_epi8(words, cast(COMPRESS[usize::from(mask)])));
            code[end - 16..end].copy_from_slice(&words);
            end -= 2 * mask.count_ones() as usize;
            let chosen = _mm256_and_si256(_mm256_set1_epi32(mask.into()), lane_bits);
            let amounts =
                _mm256_and_si256(_mm256_cmpeq_epi32(chosen, lane_bits), _mm256_set1_epi32(16));
            distances[part] =
                _mm256_add_epi32(_mm256_srlv_epi32(distances[part], amounts), offsets[part]);
        }
    }
    PerLane(cast(distances))
}

/// `min(distance / unit, TOTAL - 1)`, exactly.
#[inline]
#[target_feature(enable = "avx2")]
fn target(distance: __m256i, range: __m256i) -> __m256i {
    let unit = _mm256_srli_epi32::<{ TOTAL_BITS as i32 }>(range);
    // Only signed numbers convert, so divide half the distance. The lost bit is worth at most
    // 1/16 of a unit; rounded to the nearest, the quotient is right or one too high.
    let half = _mm256_cvtepi32_ps(_mm256_srli_epi32::<1>(distance));
    let ratio = _mm256_div_ps(half, _mm256_cvtepi32_ps(unit));
    let estimate = _mm256_cvtps_epi32(_mm256_add_ps(ratio, ratio));
    let remainder = _mm256_sub_epi32(distance, _mm256_mullo_epi32(estimate, unit));
    let quotient = _mm256_add_epi32(estimate, _mm256_srai_epi32::<31>(remainder));
    _mm256_min_epu32(quotient, _mm256_set1_epi32(TOTAL as i32 - 1))
}

/// Plain loads: this set's gather is slower on many processors.
///
/// # Safety
///
/// Each target must be below `TOTAL`.
#[inline]
#[allow(unsafe_code)]
#[target_feature(enable = "avx2")]
unsafe fn entries_at(table: &ByCount, targets: &[u32; 8]) -> __m256i {
    let entry = |lane: usize| {
        // SAFETY: the caller promises a target below `TOTAL`, the table's length.
        _mm256_set1_epi32(unsafe { *table.get_unchecked(targets[lane] as usize) } as i32)
    };
    let low = _mm256_blend_epi32::<0b1100>(
        _mm256_blend_epi32::<0b10>(entry(0), entry(1)),
        _mm256_blend_epi32::<0b1000>(entry(2), entry(3)),
    );
    let high = _mm256_blend_epi32::<0xc0>(
        _mm256_blend_epi32::<0x20>(entry(4), entry(5)),
        _mm256_blend_epi32::<0x80>(entry(6), entry(7)),
    );
    _mm256_blend_epi32::<0xf0>(low, high)
}

#[inline]
#[target_feature(enable = "avx2")]
fn low_bytes(entries: [__m256i; 4]) -> [u8; 32] {
    let low = |part: usize| _mm256_and_si256(entries[part], _mm256_set1_epi32(0xff));
    let packed = _mm256_packus_epi16(
        _mm256_packus_epi32(low(0), low(1)),
        _mm256_packus_epi32(low(2), low(3)),
    );
    // Packing works within each 128 bits; this puts the lanes back in order.
    cast(_mm256_permutevar8x32_epi32(packed, cast([0, 4, 1, 5, 2, 6, 3, 7])))
}

#[allow(unsafe_code)]
#[target_feature(enable = "avx2,popcnt")]
pub fn decode(
    table: &ByCount,
    state: &mut DecoderState,
    words: &mut &[u8],
    rows: &mut [Row],
) -> usize {
    let mut ranges: Vectors = cast(state.ranges.0);
    let mut distances: Vectors = cast(state.distances.0);
    let mut targets: [[u32; 8]; 8] =
        core::array::from_fn(|part| cast(target(distances[part], ranges[part])));
    let (mut left, mut done) = (*words, 0);
    for row in rows {
        let Some(ahead) = left.first_chunk::<ROW_BYTES>() else { break };
        let mut entries = [_mm256_setzero_si256(); 8];
        // Keeps the targets in memory, where loading a lane is cheaper than extracting it.
        core::hint::black_box(&mut targets);
        let mut used = 0;
        for part in 0..8 {
            // SAFETY: the targets come from `target`, which keeps them below `TOTAL`.
            entries[part] = unsafe { entries_at(table, &targets[part]) };
            let distance =
                _mm256_sub_epi32(distances[part], narrow(&mut ranges[part], entries[part]));
            let Shift { amounts, mask } = shift_range(&mut ranges[part]);
            let next =
                _mm256_broadcastsi128_si256(bytemuck::pod_read_unaligned(&ahead[used..used + 16]));
            let next = _mm256_shuffle_epi8(next, cast(EXPAND[usize::from(mask)]));
            distances[part] = _mm256_or_si256(_mm256_sllv_epi32(distance, amounts), next);
            targets[part] = cast(target(distances[part], ranges[part]));
            used += 2 * mask.count_ones() as usize;
        }
        let (halves, _) = row.as_chunks_mut::<32>();
        halves[0] = low_bytes([entries[0], entries[1], entries[2], entries[3]]);
        halves[1] = low_bytes([entries[4], entries[5], entries[6], entries[7]]);
        left = &left[used..];
        done += 1;
    }
    *state = DecoderState { ranges: PerLane(cast(ranges)), distances: PerLane(cast(distances)) };
    *words = left;
    done
}
