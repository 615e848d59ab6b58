//! Detects arrays of IEEE 754 floats by the narrow distribution of their exponents.

use crate::base::content::Floats;

/// The floats in `window`, which starts at `position`, if their top bytes keep to a few plausible
/// exponents and the bytes below those do not.
pub fn detect(window: &[u8], position: usize) -> Option<Floats> {
    let mut counts = [[0u16; 128]; 8];
    let words = window.as_chunks::<8>().0.iter().step_by(3).take(1 << 12);
    let total = words.len() as u32;
    for word in words {
        counts
            .iter_mut()
            .zip(word)
            .for_each(|(counts, &byte)| counts[usize::from(byte & 0x7f)] += 1);
    }
    // Zeros are ignored, as weights may be pruned.
    let pairs = |counts: &[u16]| counts.iter().map(|&count| u32::from(count).pow(2)).sum::<u32>();
    let sum = |counts: &[u16]| counts.iter().map(|&count| u32::from(count)).sum::<u32>();
    let is_top = |place: usize| {
        let (top, below) = (&counts[place], &counts[(place + 7) % 8][1..]);
        let (present, likely) = (sum(&top[1..]), sum(&top[0x08..0x68]));
        present * 2 > total
            && likely * 8 > present * 7
            && pairs(&top[1..]) * 40 > present.pow(2)
            && sum(below) * 2 > present
            && pairs(below) * 2 < pairs(&top[1..])
    };
    let tops: Vec<usize> = (0..8).filter(|&place| total >= 128 && is_top(place)).collect();
    let width = [8, 4, 0, 2].get(tops.len().checked_sub(1)?).copied().filter(|&width| width > 0)?;
    let evenly = tops.iter().all(|top| top % width == tops[0] % width);
    evenly.then_some(Floats { width, phase: (position + tops[0] + 1) % width })
}
