//! Byte counts, and estimates of cost from them.

pub type Counts = [u32; 256];

pub fn of(bytes: &[u8]) -> Counts {
    // Neighbours go to different tables, so that equal bytes do not wait on one counter.
    let mut tables = [[0; 256]; 4];
    let (groups, rest) = bytes.as_chunks::<4>();
    for group in groups {
        tables.iter_mut().zip(group).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
    }
    rest.iter().for_each(|&byte| tables[0][usize::from(byte)] += 1);
    std::array::from_fn(|byte| tables.iter().map(|table| table[byte]).sum())
}

/// The order-0 entropy in bits, to within a few percent.
pub fn entropy_bits(counts: &Counts) -> u64 {
    // In 256ths, with straight lines between the powers of two.
    let log2 = |value: u64| (u64::from(value.ilog2()) << 8) + (value << 8 >> value.ilog2()) - 256;
    let weighted = |count: u64| count * log2(count.max(1));
    let total = counts.iter().map(|&count| u64::from(count)).sum();
    (weighted(total) - counts.iter().map(|&count| weighted(count.into())).sum::<u64>()) >> 8
}
