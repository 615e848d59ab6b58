//! After damage has stopped a job: a second look at the input, to say all that is wrong with it.

use std::io::{self, Read, Seek};
use std::ops::Range;

use anyhow::anyhow;
use ari_stream::{BadBlock, DecodeOptions, Error, Recovery};

use crate::program::Lines;
use crate::stream_coding::SAVE_THE_REST;

/// How much of the input to look at again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    NearTheDamage,
    EveryBlock,
}

/// Whether there is more to say about an input that has given this error.
pub fn is_damage(error: &Error) -> bool {
    matches!(error, Error::Damaged { .. } | Error::Truncated { .. } | Error::TrailingData { .. })
}

/// A line for each thing that is wrong with `input`. The last one says what can be done.
pub fn diagnose(
    error: &Error,
    mut input: impl Read + Seek,
    depth: Depth,
    options: &DecodeOptions,
) -> anyhow::Error {
    let mut lines = vec![error.to_string()];
    // Whatever keeps this look from its end, the first error still stands.
    if depth == Depth::EveryBlock
        && let Ok(recovery) = ari_stream::recover(&mut input, io::sink(), options)
    {
        for BadBlock { position, original, .. } in recovery.bad_blocks {
            let held = format!("it held {}", stretch(&original));
            match *error {
                Error::Damaged { position: first, .. } if first == position && lines.len() == 1 => {
                    lines[0] += &format!("; {held}");
                }
                _ => lines.push(format!("damaged at byte {position}: a block is bad; {held}")),
            }
        }
    }
    let advice = match ari_stream::whole_stream_after(&mut input, error, options) {
        Ok(Some(start)) => {
            format!("whole streams follow from byte {start}, and decompress --recover gives them")
        }
        _ => SAVE_THE_REST.into(),
    };
    let last = lines.len() - 1;
    lines[last] += &format!("; {advice}");
    anyhow!(Lines(lines))
}

fn stretch(range: &Range<u64>) -> String {
    format!("{} bytes at offset {} (up to {})", range.end - range.start, range.start, range.end)
}

/// What `--recover` could not restore.
pub fn losses(recovery: &Recovery) -> String {
    let lost = recovery.lost.iter().map(|range| format!("lost {}, now zeros", stretch(range)));
    let open = recovery.open_ends.iter().map(|&offset| {
        let shift =
            if offset < recovery.size { ", and what follows may belong further on" } else { "" };
        format!("an end marker is gone, so data may be lost from offset {offset}{shift}")
    });
    lost.chain(open).collect::<Vec<_>>().join("; ")
}
