//! Detects ARM64 code by its opcode statistics, and finds its page alignment.

use crate::base::content::{Origin, PAGE};
use crate::transform::arm64::{is_page_address, page_offset};

/// By an instruction's high byte, whether compilers write it often: 1 for moves and arithmetic,
/// 2 for loads and stores, 4 for branches, 8 for floats and vectors.
static FAMILIES: [u8; 256] = {
    let (mut families, mut byte) = ([0; 256], 0);
    while byte < 256 {
        families[byte] = match byte {
            0xaa | 0x2a | 0x91 | 0x11 | 0x52 | 0xd2 | 0xd1 | 0x8b | 0xcb | 0xeb | 0x6b | 0x71
            | 0xf1 | 0x9a | 0x1a | 0x9b | 0xd3 | 0x92 | 0x12 | 0xf2 | 0x72 | 0x90 | 0xb0 | 0xd0
            | 0xf0 => 1,
            0xf9 | 0xb9 | 0xa9 | 0xa8 | 0x39 | 0xf8 | 0xb8 | 0x3d | 0x3c | 0xad | 0xfd | 0xbd
            | 0xfc | 0x6d => 2,
            0x94 | 0x97 | 0x14 | 0x17 | 0x54 | 0xb4 | 0xb5 | 0x34 | 0x35 | 0x36 | 0x37 | 0xd6 => 4,
            0x1e | 0x1f | 0x4e | 0x6e | 0x4f | 0x0e => 8,
            _ => 0,
        };
        byte += 1;
    }
    families
};

/// If `window` is code, how far into it the first instruction starts.
pub fn detect(window: &[u8]) -> Option<usize> {
    let mut counts = [[0; 9]; 4];
    // One word in seven is enough to tell.
    let words = window.as_chunks::<4>().0.iter().step_by(7);
    let total = words.len();
    for word in words {
        counts
            .iter_mut()
            .zip(word)
            .for_each(|(counts, &byte)| counts[usize::from(FAMILIES[usize::from(byte)])] += 1);
    }
    let (high, counts) = counts.iter().enumerate().min_by_key(|(_, counts)| counts[0])?;
    // A table can have one such byte in every row, but code has several kinds of instruction.
    let kinds = [1, 2, 4, 8].into_iter().filter(|&family| counts[family] * 32 > total).count();
    (total >= 32 && counts[0] * 3 < total && kinds >= 2 && has_variety(window, high))
        .then_some((high + 1) % 4)
}

/// Floats have few high bytes, and these lie close together.
fn has_variety(window: &[u8], high: usize) -> bool {
    let seen = window[high..].iter().step_by(28).fold(0u16, |seen, byte| seen | 1 << (byte >> 4));
    seen.count_ones() >= 6
}

/// The origin of `code`, which starts with an instruction at `position` in the block.
///
/// Neighbouring `ADRP`s often name one page. Their offsets are then equal, unless a page starts
/// between them. Each pair votes accordingly on the places between.
pub fn origin(code: &[u8], position: usize) -> Origin {
    const WORDS: usize = PAGE / 4;
    let mut changes = [0i32; 2 * WORDS + 1];
    let mut last_with_offset = [None; 256];
    for (number, &word) in code.as_chunks().0.iter().enumerate() {
        let word = u32::from_le_bytes(word);
        if !is_page_address(word) {
            continue;
        }
        let offset = page_offset(word);
        for (earlier_offset, vote) in [(offset, -4), (offset + 1, 1)] {
            if let Some((earlier, seen)) = last_with_offset[earlier_offset as usize % 256]
                && seen == earlier_offset
                && number - earlier < WORDS / 2
            {
                let first: usize = (earlier + 1) % WORDS;
                changes[first] += vote;
                changes[first + number - earlier] -= vote;
            }
        }
        last_with_offset[offset as usize % 256] = Some((number, offset));
    }
    let (mut votes, mut sum) = ([0; WORDS], 0);
    for (place, change) in changes.iter().enumerate() {
        sum += change;
        votes[place % WORDS] += sum;
    }
    let best = (0..WORDS).max_by_key(|&place| votes[place]).unwrap_or(0);
    Origin((position + 4 * best) % PAGE)
}
