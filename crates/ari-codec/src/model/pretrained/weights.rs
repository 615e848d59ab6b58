//! The trained parameters. They are all bytes, so they are used in place in the program's image, and
//! a process reads only the pages that it needs.

use bytemuck::{Pod, Zeroable};

use crate::base::simd::LANES;

/// The units of the hidden layer.
pub const HIDDEN: usize = 64;
/// A hashed embedding covers half of them.
pub const HALF: usize = HIDDEN / 2;
/// Each half adds up so many of them.
pub const HASHED_PER_HALF: usize = 4;
pub const HASHED_ROWS: usize = 1 << 16;
pub const DIRECT_ROWS: usize = 2304;
/// The high nibble has an output layer, and the low nibble has one for each high nibble.
pub const NODES: usize = 1 + LANES;
/// An output layer has two matrices for the light tuning, which reads only their first halves, and
/// three for the full one.
pub const MATRICES: usize = 5;
pub const GATES: usize = 1 << 12;
const CACHE_LINE: usize = 64;

/// The hidden units, in 32nds.
pub type Embedding = [i8; HIDDEN];
/// Four bits a unit, as eighths in excess 8. The low nibbles are the first 16 units.
pub type HashedEmbedding = [u8; HALF / 2];
/// The weights of sixteen outputs in 64ths, four hidden units at a time.
pub type Matrix = [[[i8; 4]; LANES]; HIDDEN / 4];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Weights {
    pub hashed: [HashedEmbedding; HASHED_ROWS],
    pub direct: [Embedding; DIRECT_ROWS],
    pub outputs: [[Matrix; MATRICES]; NODES],
    /// The square root of each gate's first probability of a miss, in 256ths.
    pub gates: [u8; GATES],
}

impl Weights {
    /// Reads the light tuning's hashed embeddings into the cache. Other work between two texts evicts
    /// them, and a sequential read costs as much as a few hundred misses.
    pub fn preload(&self) {
        let lines = self.hashed[..HASHED_ROWS / 2].as_flattened().iter().step_by(CACHE_LINE);
        std::hint::black_box(lines.fold(0, |bits, byte| bits | byte));
    }
}

/// What `make pretrain` has made. It is part of the format.
pub fn built_in() -> &'static Weights {
    #[repr(C, align(64))]
    struct Aligned([u8; size_of::<Weights>()]);
    static BYTES: Aligned = Aligned(*include_bytes!("weights.bin"));
    bytemuck::from_bytes(&BYTES.0)
}

/// Where each kind of direct embedding starts.
pub mod first_row {
    pub const LAST_BYTE: usize = 0;
    pub const FAVOURITE: usize = 256;
    pub const AGREEMENT: usize = 512;
    pub const SURVIVORS: usize = 768;
    pub const PROGRESS: usize = 1024;
    pub const LAYOUT: usize = 1152;
    pub const STATES: usize = 1280;
}
