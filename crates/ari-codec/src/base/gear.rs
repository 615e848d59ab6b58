//! The table of the Gear rolling hash, which shifts the hash left and adds a byte's entry.

/// The entries have 64 bits, so that a hit among gigabytes is hardly ever chance. Stored chunk
/// boundaries depend on them.
pub static GEAR: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mixed = (byte as u64 + 1).wrapping_mul(0xd6e8_feb8_6659_fd93);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        table[byte] = mixed ^ mixed >> 32;
        byte += 1;
    }
    table
};
