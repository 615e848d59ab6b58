//! Divides a block into regions by what its bytes look like, wherever they lie in an archive.
//!
//! Only the encoder does this, so it can improve without changing the format.

use std::ops::Range;

use ari_core::cost::Histogram;

use super::layout::Piece;
use super::{Trial, Wishes, geometry};
use crate::Fault;
use crate::filter::{Content, Reshaping, Treatment, apply, x86};

/// Text, code and noise are told apart in windows of this size.
const WINDOW: usize = 8 << 10;
/// Other data is searched for records and rows in spans of this size.
const SPAN: usize = 128 << 10;
/// Code has stretches without calls; up to this much between two that have them is code too.
const CODE_GAP: usize = 64 << 10;

pub fn regions(block: &[u8], wishes: &Wishes) -> Result<Vec<Piece>, Fault> {
    let mut coarse: Vec<Piece> = Vec::new();
    for range in divided(0..block.len(), WINDOW) {
        let content = classify(&block[range.clone()]);
        if let [.., code, gap] = &coarse[..]
            && matches!(content, Content::X86(_))
            && (code.treatment.content, gap.treatment.content) == (content, Content::Binary)
            && gap.range.len() <= CODE_GAP
        {
            coarse.pop();
        }
        extend(&mut coarse, range.end, Treatment::plain(content));
    }
    let mut fine: Vec<Piece> = Vec::new();
    for Piece { range, treatment } in coarse {
        if treatment.content != Content::Binary {
            extend(&mut fine, range.end, treatment);
            continue;
        }
        for span in divided(range, SPAN) {
            let previous = fine.last().map(|piece| piece.treatment.content);
            extend(&mut fine, span.end, Treatment::plain(geometry::detect(block, span, previous)));
        }
    }
    let mut tried = Vec::new();
    for piece in fine {
        let treatment = match (wishes.reshaped, piece.treatment.content) {
            (true, _) => best_treatment(block, &piece, wishes.trial)?,
            // Predicting samples hides repeats as much in a model as it does in a filter.
            (false, Content::Samples(samples))
                if best_treatment(block, &piece, wishes.trial)?.reshaping == Reshaping::None =>
            {
                Treatment::plain(Content::Table { stride: samples.row.max(samples.frame()).max(2) })
            }
            (false, _) => piece.treatment,
        };
        extend(&mut tried, piece.range.end, treatment);
    }
    Ok(tried)
}

/// Parts of `size` bytes, the last taking in what is left over.
fn divided(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let count = (range.len() / size).max(1);
    (1..=count).map(move |part| {
        range.start + (part - 1) * size..if part == count {
            range.end
        } else {
            range.start + part * size
        }
    })
}

/// Carries `pieces` on to `end`.
fn extend(pieces: &mut Vec<Piece>, end: usize, treatment: Treatment) {
    match pieces.last_mut() {
        Some(last) if last.treatment == treatment => last.range.end = end,
        last => {
            let start = last.map_or(0, |last| last.range.end);
            pieces.push(Piece { range: start..end, treatment });
        }
    }
}

fn classify(window: &[u8]) -> Content {
    let count = |wanted: fn(u8) -> bool| {
        let parts = window
            .chunks(128)
            .map(|part| part.iter().fold(0u8, |sum, &byte| sum + u8::from(wanted(byte))));
        parts.map(usize::from).sum::<usize>()
    };
    // Zeros are left out of account, as they pad the text files in a tar.
    let zeros = count(|byte| byte == 0);
    let controls = count(|byte| matches!(byte, 1..=8 | 14..=26 | 28..=31));
    let doubled_zeros = || window.chunks_exact(8).filter(|part| *part == [0; 8]).count() * 8;
    if controls * 64 <= window.len() - zeros
        && (zeros * 16 < window.len() || doubled_zeros() * 4 > zeros * 3)
        && is_wordy(window)
    {
        Content::Text
    } else if let Some(mode) = x86::detect(window) {
        Content::X86(mode)
    } else if zeros * 128 < window.len() && is_noise(window) {
        Content::Noise
    } else {
        Content::Binary
    }
}

/// An image or a sound can lack control codes too, but it changes only by small steps.
fn is_wordy(window: &[u8]) -> bool {
    let sample = &window[..window.len().min(1024)];
    let steps = sample
        .windows(4)
        .filter(|four| four[0] != four[3] && four[0].abs_diff(four[3]) < 8)
        .count();
    let leaps = sample.windows(4).filter(|four| four[0].abs_diff(four[3]) >= 24).count();
    leaps * 8 >= steps
}

/// Whether no model here is likely to save a percent.
fn is_noise(window: &[u8]) -> bool {
    if window.len() < WINDOW / 2 || !is_flat(&Histogram::of(window)) {
        return false;
    }
    // A ramp or a loud tone has flat counts, but not flat steps.
    let steps = |back: usize| -> Vec<u8> {
        window[back..WINDOW / 2]
            .iter()
            .zip(window)
            .map(|(&byte, &earlier)| byte.wrapping_sub(earlier))
            .collect()
    };
    (1..=4).all(|back| is_flat(&Histogram::of(&steps(back)))) && !has_short_repeats(window)
}

fn is_flat(Histogram { counts }: &Histogram) -> bool {
    let total: u64 = counts.iter().map(|&count| u64::from(count)).sum();
    let squares: u64 = counts.iter().map(|&count| u64::from(count).pow(2)).sum();
    let chi_squared = 256 * squares / total - total;
    // Chance gives 255, give or take 23. An excess of total/32 is worth 0.3% to a model.
    chi_squared < 400 + total / 32
}

fn has_short_repeats(window: &[u8]) -> bool {
    let mut seen = [0u32; 4096];
    let repeats = window
        .windows(4)
        .map(|four| u32::from_le_bytes([four[0], four[1], four[2], four[3]]))
        .filter(|&four| {
            std::mem::replace(&mut seen[(four.wrapping_mul(0x9e37_79b1) >> 20) as usize], four)
                == four
        });
    repeats.count() * 512 > window.len()
}

/// Reshaping can hide repeats that a model would have found, so it has to prove itself on a sample.
fn best_treatment(block: &[u8], piece: &Piece, trial: &Trial) -> Result<Treatment, Fault> {
    let content = piece.treatment.content;
    let reshapings: &[Reshaping] = match content {
        Content::Table { .. } => &[Reshaping::Columns, Reshaping::Differences],
        Content::Samples(_) => &[Reshaping::Differences],
        Content::Text => return Ok(Treatment::plain(Content::Binary)),
        _ => return Ok(piece.treatment),
    };
    // Strips at uneven places, so that not all fall on the blank edges of a stack of images.
    let row = match content {
        Content::Table { stride } => stride,
        Content::Samples(samples) => samples.row,
        _ => 0,
    };
    let len = piece.range.len();
    let strip = (len / 64).clamp(4 << 10, 64 << 10).max(16 * row).min(len.div_ceil(4));
    let starts = [11, 37, 59, 83].map(|percent| piece.range.start + (len - strip) / 100 * percent);
    let mut filtered = crate::memory::filled(0, starts.len() * strip)?;
    let mut size_under = |treatment| {
        for (start, part) in starts.into_iter().zip(filtered.chunks_mut(strip)) {
            apply(treatment, start, &block[start..start + strip], part);
        }
        trial(&mut filtered)
    };
    let mut best = Treatment::plain(Content::Binary);
    let mut size_to_beat = size_under(best)? * 31 / 32;
    for &reshaping in reshapings {
        let treatment = Treatment { content, reshaping };
        let size = size_under(treatment)?;
        if size < size_to_beat {
            (best, size_to_beat) = (treatment, size);
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::{Mode, Samples};

    #[test]
    fn each_kind_of_content_is_found_between_others() {
        let read = |name| {
            std::fs::read(format!("{}/../../corpus/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
        };
        let samples = |channels, row| {
            Content::Samples(Samples { width: 2, channels, row, big_endian: false, odd: false })
        };
        let text = &read("text/server.log")[..2 * WINDOW];
        for (name, content) in [
            ("binary/image16.bin", samples(1, 400)),
            ("binary/stereo.bin", samples(2, 0)),
            ("binary/records.bin", Content::Table { stride: 20 }),
            ("binary/x86-64.bin", Content::X86(Mode::Bits64)),
            ("binary/random.bin", Content::Noise),
        ] {
            let file = read(name);
            let block = [text, &file[..file.len() / WINDOW * WINDOW], text].concat();
            let trial = |bytes: &mut [u8]| Ok(Histogram::of(bytes).rough_entropy_bits() as usize);
            let wishes = Wishes { min_repeat: 512, reshaped: false, trial: &trial };
            let found: Vec<_> = regions(&block, &wishes)
                .unwrap()
                .iter()
                .map(|piece| piece.treatment.content)
                .collect();
            assert_eq!(found, [Content::Text, content, Content::Text], "{name}");
        }
    }
}
