//! Delta coding: models new bytes given the reference bytes that an edit script aligns them with.
//! As in bsdiff, an aligned range may contain mismatches; as in Courgette, addresses in programs
//! are predicted from where their targets moved. `docs/how-it-works/patches.md` is an introduction.
//!
//! | job | modules |
//! |---|---|
//! | which reference bytes go where | `script` |
//! | addresses in programs | `fields` finds them, `displacements` predicts their new targets |
//! | the main loop | `pass`, which has `edit` and `insert` code the segments |
//! | context mixing of a byte | `bytes` |
//! | edits that recur in every row | `transducer` |

mod bytes;
mod displacements;
mod edit;
mod fields;
mod insert;
mod pass;
mod script;
mod state;
pub mod transducer;

pub use self::pass::{DeltaSettings, code_segments};
pub use self::script::{CodeKind, DeltaSegment, MAX_ADDRESS, Script, ScriptCounts, SegmentKind};

/// A 64-bit hash, whose high bits are the best.
#[inline(always)]
fn hash(value: u64) -> u64 {
    let mixed = value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// Hashes `value` into a context, which differs from that of any other `tag`.
#[inline(always)]
fn context(tag: u32, value: u64) -> u32 {
    ((value.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32)
        .wrapping_add(tag.wrapping_mul(0x2545_f491))
}

/// The context of the last `order` bytes, which are the low ones of `recent`.
#[inline(always)]
fn order_context(recent: u64, order: u32) -> u32 {
    context(0, recent << (64 - 8 * order) >> (64 - 8 * order))
}
