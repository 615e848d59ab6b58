//! The branch converter (BCJ filter) for ARM64: makes the targets of `BL` and `ADRP` absolute, so
//! that references to one address repeat.
//!
//! Each instruction is then written high byte first, since that byte holds the opcode and predicts
//! the others.

use super::preserve_zero;
use crate::base::content::{Origin, PAGE};

const CALL_FIELD: u32 = (1 << 26) - 1;
/// Of the 21 bits of a page offset, this many are converted, if the others are a sign extension.
/// That spans 512 MiB, and leaves alone most data that only looks like `ADRP`.
const PAGE_BITS: u32 = 18;

#[inline(always)]
fn is_call(word: u32) -> bool {
    word >> 26 == 0x25
}

#[inline(always)]
pub fn is_page_address(word: u32) -> bool {
    word & 0x9f00_0000 == 0x9000_0000 && matches!(word >> 20 & 15, 0 | 15)
}

/// The instruction keeps the two lowest bits of its offset apart.
#[inline(always)]
pub fn page_offset(word: u32) -> u32 {
    (word >> 29 & 3 | word >> 3 & !3) % (1 << PAGE_BITS)
}

#[inline(always)]
fn with_page_offset(word: u32, offset: u32) -> u32 {
    let offset = ((offset << (32 - PAGE_BITS)) as i32 >> (32 - PAGE_BITS)) as u32;
    word & 0x9f00_001f | (offset & 3) << 29 | (offset & 0x1f_fffc) << 3
}

/// Passes `change` the field of `word` that holds an offset, its own address in the same units,
/// and the field's mask.
#[inline(always)]
fn converted(word: u32, address: u32, change: impl Fn(u32, u32, u32) -> u32) -> u32 {
    let call =
        word & !CALL_FIELD | change(word & CALL_FIELD, (address / 4) & CALL_FIELD, CALL_FIELD);
    let page = change(page_offset(word), address / PAGE as u32, (1 << PAGE_BITS) - 1);
    let other = if is_page_address(word) { with_page_offset(word, page) } else { word };
    if is_call(word) { call } else { other }
}

#[inline(always)]
fn for_each_word(
    origin: Origin,
    position: usize,
    bytes: &mut [u8],
    change: impl Fn([u8; 4], u32) -> [u8; 4],
) {
    let skipped = (4 - origin.phase(position)) % 4;
    let first = (position + skipped + PAGE - origin.0) as u32;
    let words = bytes.get_mut(skipped..).unwrap_or_default().as_chunks_mut().0;
    for (number, word) in words.iter_mut().enumerate() {
        *word = change(*word, first + 4 * number as u32);
    }
}

pub fn apply(origin: Origin, position: usize, bytes: &mut [u8]) {
    for_each_word(origin, position, bytes, |word, address| {
        let absolute = |offset: u32, here, mask| preserve_zero((offset + here) & mask, here);
        converted(u32::from_le_bytes(word), address, absolute).to_be_bytes()
    });
}

#[inline(always)]
pub fn undo(origin: Origin, position: usize, bytes: &mut [u8]) {
    for_each_word(origin, position, bytes, |word, address| {
        let relative =
            |target: u32, here, mask| preserve_zero(target, here).wrapping_sub(here) & mask;
        converted(u32::from_be_bytes(word), address, relative).to_le_bytes()
    });
}
