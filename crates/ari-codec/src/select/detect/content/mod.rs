//! Classifies a few kilobytes as text, machine code, floats, incompressible or other binary data.

pub mod arm64;
pub mod floats;
pub mod geometry;
mod x86;

use ari_core::cost::Histogram;

use crate::base::content::{Content, Origin};
use crate::payload::plan::FilterSet;

/// The size of the windows that are classified.
pub const WINDOW: usize = 8 << 10;
/// Where a file in an archive starts or ends, incompressible data is found in parts of this size.
pub const PART: usize = 1 << 10;

/// `window` starts at `position` in the block.
pub fn classify(window: &[u8], position: usize, filters: FilterSet) -> Content {
    let count = |wanted: fn(u8) -> bool| {
        let parts = window
            .chunks(128)
            .map(|part| part.iter().fold(0u8, |sum, &byte| sum + u8::from(wanted(byte))));
        parts.map(usize::from).sum::<usize>()
    };
    // Zeros are ignored, as they pad the text files in a tar.
    let zeros = count(|byte| byte == 0);
    let controls = count(|byte| matches!(byte, 1..=8 | 14..=26 | 28..=31));
    let doubled_zeros = || window.chunks_exact(8).filter(|part| *part == [0; 8]).count() * 8;
    let is_extended = filters > FilterSet::Basic;
    if controls * 64 <= window.len() - zeros
        && (zeros * 16 < window.len() || doubled_zeros() * 4 > zeros * 3)
        && is_text_like(window)
    {
        Content::Text
    } else if let Some(first) = is_extended.then(|| arm64::detect(window)).flatten() {
        // The true origin is found when the extent of the code is known.
        Content::Arm64(Origin(first))
    } else if let Some(mode) = x86::detect(window) {
        Content::X86(mode)
    } else if let Some(layout) = is_extended.then(|| floats::detect(window, position)).flatten() {
        Content::Floats(layout)
    } else if zeros * 128 < window.len() && is_noise(window) {
        Content::Noise
    } else {
        Content::Binary
    }
}

/// Tells text from images and audio, which can lack control codes too but change only by small
/// steps.
fn is_text_like(window: &[u8]) -> bool {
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
    // A ramp or a loud tone has a flat histogram, but its differences do not.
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
    // Random data gives 255, give or take 23. An excess of total/32 is worth 0.3% to a model.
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

/// A quicker test, for a window that follows incompressible data.
pub fn is_still_noise(window: &[u8]) -> bool {
    is_flat(&Histogram::of(window))
}

/// For a window that is not noise as a whole, which of its parts are, if most are.
pub fn noisy_parts(window: &[u8]) -> Option<Vec<bool>> {
    let is_noisy = |part: &[u8]| is_flat(&Histogram::of(part));
    let (parts, rest) = window.as_chunks::<PART>();
    if !rest.is_empty() || !parts.iter().step_by(3).any(|part| is_noisy(part)) {
        return None;
    }
    let noisy: Vec<bool> = parts.iter().map(|part| is_noisy(part)).collect();
    let joined = parts.iter().zip(&noisy).filter(|(_, noisy)| **noisy).flat_map(|(part, _)| part);
    is_noise(&joined.copied().collect::<Vec<_>>()).then_some(noisy)
}
