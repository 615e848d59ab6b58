//! Detects x86 code by the density of its calls and moves.

use crate::base::content::Mode;
use crate::transform::x86::{CALL, is_near};

/// The kind of code in `window`, if it has calls as often as code does.
pub fn detect(window: &[u8]) -> Option<Mode> {
    let near_call = |&at: &usize| match window[at..] {
        // Tables of small numbers have the opcode too, but followed by zeros.
        [_, low, middle, _, top, ..] => {
            is_near(top) && low != middle && (middle != 0 || low > 0x0f)
        }
        _ => false,
    };
    let calls = memchr::memchr_iter(CALL, window).filter(near_call).count();
    let moves = || memchr::memchr2_iter(0x89, 0x8b, window);
    if calls * 1024 < window.len() || moves().count() * 128 < window.len() {
        return None;
    }
    // In 64-bit code, many moves have a prefix that widens them.
    let widened = moves().filter(|&at| at > 0 && window[at - 1] & 0xf8 == 0x48).count();
    Some(if 5 * widened > moves().count() { Mode::Bits64 } else { Mode::Bits32 })
}
