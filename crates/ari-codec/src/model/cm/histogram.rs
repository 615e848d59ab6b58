//! Estimates which bytes a network will be asked for, so that the encoder can fit a tree to them.

use ari_core::cost::Counts;

use super::kind::ContentClass;
use crate::base::content::{Content, Region, fold};
use crate::model::common::hashing::hash_combine;

/// Below this many bytes a tree of their own saves little time, and does not repay its storage.
const WORTHWHILE: usize = 1 << 18;

/// `None` if plain bits will do. `bytes` are the `regions` end to end.
pub fn estimate(
    kind: ContentClass,
    regions: impl Iterator<Item = Region>,
    mut bytes: &[u8],
) -> Option<Counts> {
    let (mut counts, mut len) = ([0; 256], 0);
    let mut last_followers = vec![0; 1 << 16];
    for Region { range, content } in regions {
        let part = bytes.split_off(..range.len())?;
        if ContentClass::of(content) != kind {
            continue;
        }
        len += part.len();
        if let Content::Samples(layout) = content {
            // The step from the left is about twice what a good prediction leaves.
            for at in
                layout.whole(range.start, part.len()).step_by(layout.width).skip(layout.channels)
            {
                let step =
                    layout.wrapped(layout.read(part, at) - layout.read(part, at - layout.frame()));
                counts[fold(step / 2) as usize % 256] += 1;
                counts[0] += u32::from(layout.width == 2 && at % 8 < 2);
            }
            continue;
        }
        // Bytes that merely repeat what followed their context before will mostly pass the gate.
        let mut context = 0u64;
        for &byte in part {
            let last = &mut last_followers[(hash_combine(context, 0) >> 48) as usize];
            counts[usize::from(byte)] += if std::mem::replace(last, byte) == byte { 1 } else { 4 };
            context = context << 8 | u64::from(byte);
        }
    }
    (len >= WORTHWHILE).then_some(counts)
}
