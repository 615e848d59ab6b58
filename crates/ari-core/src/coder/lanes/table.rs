//! Encode and decode tables of normalized frequencies, in the kernels' layout.

/// Counts total 2^12, so that a symbol, its start and its count fit one 32-bit table entry.
pub const TOTAL_BITS: u32 = 12;
/// What the counts of a table add up to.
pub const TOTAL: u32 = 1 << TOTAL_BITS;

pub const COUNT_SHIFT: u32 = 8;
pub const START_SHIFT: u32 = 20;

/// `start << 20 | count << 8 | symbol`.
///
/// The most probable symbol (MPS) comes last, and its count of 0 means "the rest of the range". It
/// thereby gets the truncation error, which on skewed data would otherwise cost 5%.
pub type Entry = u32;

pub fn start(entry: Entry) -> u32 {
    entry >> START_SHIFT
}

pub fn count(entry: Entry) -> u32 {
    entry >> COUNT_SHIFT & (TOTAL - 1)
}

/// The entry of each symbol.
pub type EncodeTable = [Entry; 256];
/// For each slot of the cumulative range, the entry of the symbol that covers it.
pub type DecodeTable = [Entry; TOTAL as usize];

/// The most probable symbol; of several, the last.
fn most_probable(counts: &[u32]) -> usize {
    // Two passes, because the first can use vectors.
    let most = counts.iter().copied().fold(0, u32::max);
    counts.iter().rposition(|&count| count == most).unwrap_or(0)
}

fn entry(symbol: usize, start: u32, count: u32) -> Entry {
    start << START_SHIFT | count << COUNT_SHIFT | symbol as u32
}

/// `counts` has at most 256 entries, which total [`TOTAL`].
pub fn encode_table(counts: &[u32]) -> EncodeTable {
    let (mps, mut entries, mut start) = (most_probable(counts), [0; 256], 0);
    for (symbol, &count) in counts.iter().enumerate().filter(|&(symbol, _)| symbol != mps) {
        entries[symbol] = entry(symbol, start, count);
        start += count;
    }
    entries[mps] = entry(mps, start, 0);
    entries
}

/// Overwrites all of `entries`. Returning a table would clear and copy it, which takes as long.
pub fn fill_decode_table(entries: &mut DecodeTable, counts: &[u32]) {
    // Most counts are small, and writing a whole stride spares a branch on each. What spills over
    // is overwritten, in the end by the MPS, whose count is at least this.
    const STRIDE: usize = TOTAL as usize / 256;
    let (mps, mut start) = (most_probable(counts), 0);
    for (symbol, &count) in counts.iter().enumerate().filter(|&(symbol, _)| symbol != mps) {
        let stride = [entry(symbol, start as u32, count); STRIDE];
        let end = start + count as usize;
        loop {
            entries[start..start + STRIDE].copy_from_slice(&stride);
            start += STRIDE;
            if start >= end {
                break;
            }
        }
        start = end;
    }
    entries[start..].fill(entry(mps, start as u32, 0));
}
