//! Reads an input again after damage has stopped a job, to report all that is wrong with it.

use std::io::{self, Read, Seek};
use std::ops::Range;

use anyhow::anyhow;
use ari_stream::{BadBlock, DecodeOptions, Error, MendedByte, Recovery};

use super::flaws::Flaws;
use crate::program::Lines;
use crate::stream_coding::SAVE_THE_REST;

/// How much of the input to look at again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    NearTheDamage,
    EveryBlock,
}

/// A line for each thing that is wrong with `input`. The last one says what can be done.
pub fn diagnose(
    error: &Error,
    mut input: impl Read + Seek,
    depth: Depth,
    options: &DecodeOptions,
    flaws: &Flaws,
) -> anyhow::Error {
    let options = &options.clone().on_progress(|_| ());
    let mut lines =
        vec![flaws.beyond_parity().map_or(error.to_string(), |cause| format!("{cause}: {error}"))];
    // Whatever keeps this look from its end, the first error still stands.
    if depth == Depth::EveryBlock
        && let Ok(recovery) = ari_stream::recover(&mut input, io::sink(), options)
    {
        if let Some(end) = recovery.open_ends.first().filter(|_| flaws.beyond_parity().is_some()) {
            lines[0] += &format!("; data may be lost from offset {end}");
        }
        for BadBlock { position, original, .. } in recovery.bad_blocks {
            let held = format!("it held {}", describe(&original));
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

fn describe(range: &Range<u64>) -> String {
    format!("{} bytes at offset {} (up to {})", range.end - range.start, range.start, range.end)
}

/// What `--recover` could not restore.
pub fn losses(recovery: &Recovery) -> String {
    let lost = recovery.lost.iter().map(|range| format!("lost {}, now zeros", describe(range)));
    let open = recovery.open_ends.iter().map(|&offset| {
        let shift =
            if offset < recovery.size { ", and what follows may belong further on" } else { "" };
        format!("an end marker is gone, so data may be lost from offset {offset}{shift}")
    });
    let guesses = recovery.mended.iter().filter(|byte| byte.is_guess).map(
        |MendedByte { position, original, .. }| {
            format!(
                "{} are a guess, which is right only if byte {position} alone was wrong",
                describe(original)
            )
        },
    );
    lost.chain(guesses).chain(open).collect::<Vec<_>>().join("; ")
}

/// A line for each byte that `--recover` has corrected for certain.
pub fn mended_bytes(recovery: &Recovery) -> impl Iterator<Item = String> {
    recovery.mended.iter().filter(|byte| !byte.is_guess).map(
        |MendedByte { position, original, .. }| {
            format!("mended one wrong byte at {position}, and so saved {}", describe(original))
        },
    )
}
