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

/// `counts` has at most 256 entries, which total [`TOTAL`].
pub fn by_symbol(counts: &[u32]) -> BySymbol {
    let commonest = (0..counts.len()).max_by_key(|&symbol| counts[symbol]).unwrap_or(0);
    let mut entries = [0; 256];
    let mut start = 0;
    for (symbol, &count) in counts.iter().enumerate().filter(|&(symbol, _)| symbol != commonest) {
        entries[symbol] = start << START_SHIFT | count << COUNT_SHIFT | symbol as u32;
        start += count;
    }
    entries[commonest] = start << START_SHIFT | commonest as u32;
    entries
}

pub fn by_count(counts: &[u32]) -> ByCount {
    let mut entries = [0; TOTAL as usize];
    for (entry, &count) in by_symbol(counts).into_iter().zip(counts) {
        entries[start(entry) as usize..][..count as usize].fill(entry);
    }
    entries
}
