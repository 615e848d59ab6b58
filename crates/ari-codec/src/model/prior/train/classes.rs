//! Quantizes counts to classes. The trained weights give a class its meaning, so this is not part
//! of the format.

/// A deterministic context has a class for each of these counts.
const SOLE_COUNTS: [u32; 12] = [1, 2, 3, 4, 6, 9, 16, 32, 64, 128, 512, 2048];
/// The others have one for each of these counts with each of these shares, in 1,024ths.
const COUNTS: [u32; 4] = [1, 2, 4, 12];
const SHARES: [u32; 13] = [0, 3, 8, 20, 45, 90, 160, 260, 400, 580, 780, 930, 1005];

fn level(steps: &[u32], value: u32) -> usize {
    steps.partition_point(|&step| step <= value) - 1
}

/// The class of a symbol that occurred `count` times in `total`.
pub fn class(count: u32, total: u32) -> usize {
    if count == total {
        return level(&SOLE_COUNTS, count);
    }
    let share = (u64::from(count) * 1024 / u64::from(total)) as u32;
    SOLE_COUNTS.len() + level(&COUNTS, count) * SHARES.len() + level(&SHARES, share)
}

/// Whether a successor of this class is certain enough to open a gate.
pub fn opens_gate(class: usize) -> bool {
    SOLE_COUNTS.get(class).is_some_and(|&count| count >= 32)
}

/// An estimate of how many bits likelier such a successor is than an unseen symbol, in 16ths.
pub fn initial_weight(class: usize) -> i32 {
    match class.checked_sub(SOLE_COUNTS.len()) {
        None => 80 + 10 * class as i32,
        Some(shared) => 8 * (shared % SHARES.len() + 2 * (shared / SHARES.len())) as i32,
    }
}
