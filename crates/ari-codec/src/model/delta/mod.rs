//! Codes new bytes against the old ones that a script aligns them with. `docs/patches.md` explains it.
//!
//! | job | modules |
//! |---|---|
//! | which old bytes go where | `script` |
//! | addresses in programs | `fields` finds them, `moves` knows where their targets went |
//! | walking the segments | `pass`, which has `edit` and `insert` code them |
//! | probabilities | `decision`, `bytes` |

mod bytes;
mod edit;
mod fields;
mod insert;
mod moves;
mod pass;
mod script;

pub use self::pass::{DeltaPass, DeltaSettings};
pub use self::script::{CodeKind, DeltaSegment, MAX_ADDRESS, Script, ScriptCounts, SegmentKind};

/// The high bits are the best.
#[inline(always)]
fn hash(value: u64) -> u64 {
    let mixed = value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// A context for `value`, which differs from that of any other `tag`.
#[inline(always)]
fn context(tag: u32, value: u64) -> u32 {
    ((value.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32)
        .wrapping_add(tag.wrapping_mul(0x2545_f491))
}
