//! A chunk's counts, laid out for the kernels.

/// Counts total 2^12, so that a symbol, its start and its count fit one 32-bit table entry.
pub const TOTAL_BITS: u32 = 12;
/// What the counts of a table add up to.
pub const TOTAL: u32 = 1 << TOTAL_BITS;

pub const COUNT_SHIFT: u32 = 8;
pub const START_SHIFT: u32 = 20;

/// `start << 20 | count << 8 | symbol`.
///
/// The commonest symbol lies on top and has a count of 0, which means "all the rest". It thereby
/// gets what rounding down leaves over, which on skewed data would otherwise cost 5%.
pub type Entry = u32;

pub fn start(entry: Entry) -> u32 {
    entry >> START_SHIFT
}

pub fn count(entry: Entry) -> u32 {
    entry >> COUNT_SHIFT & (TOTAL - 1)
}

/// Entries by symbol, for encoding.
pub type BySymbol = [Entry; 256];
/// Entries by the counts that they own, for decoding.
pub type ByCount = [Entry; TOTAL as usize];

/// The last of the commonest.
fn on_top(counts: &[u32]) -> usize {
    // Two passes, because the first can use vectors.
    let most = counts.iter().copied().fold(0, u32::max);
    counts.iter().rposition(|&count| count == most).unwrap_or(0)
}

fn entry(symbol: usize, start: u32, count: u32) -> Entry {
    start << START_SHIFT | count << COUNT_SHIFT | symbol as u32
}

/// `counts` has at most 256 entries, which total [`TOTAL`].
pub fn by_symbol(counts: &[u32]) -> BySymbol {
    let (top, mut entries, mut start) = (on_top(counts), [0; 256], 0);
    for (symbol, &count) in counts.iter().enumerate().filter(|&(symbol, _)| symbol != top) {
        entries[symbol] = entry(symbol, start, count);
        start += count;
    }
    entries[top] = entry(top, start, 0);
    entries
}

/// Overwrites all of `entries`. Returning a table would clear and copy it, which takes as long.
pub fn fill_by_count(entries: &mut ByCount, counts: &[u32]) {
    // Most counts are small, and writing a whole stride spares a branch on each. What spills over
    // is overwritten, in the end by the top symbol, whose count is at least this.
    const STRIDE: usize = TOTAL as usize / 256;
    let (top, mut start) = (on_top(counts), 0);
    for (symbol, &count) in counts.iter().enumerate().filter(|&(symbol, _)| symbol != top) {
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
    entries[start..].fill(entry(top, start as u32, 0));
}
