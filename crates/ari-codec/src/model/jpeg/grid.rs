//! A block as a grid of 8 by 8 frequencies, which rise to the right and downward.

/// A coefficient's position in the grid.
#[derive(Clone, Copy)]
pub struct Frequency {
    /// Its index in zigzag order.
    pub zigzag_index: u8,
    /// Its index in raster order.
    cell: u8,
}

impl Frequency {
    #[inline(always)]
    pub const fn cell(self) -> usize {
        self.cell as usize % 64
    }

    #[inline(always)]
    pub const fn column(self) -> usize {
        self.cell() % 8
    }

    #[inline(always)]
    pub const fn row(self) -> usize {
        self.cell() / 8
    }

    #[inline(always)]
    pub const fn diagonal(self) -> usize {
        self.row() + self.column()
    }
}

pub const DIAGONALS: usize = 15;

/// Diagonal by diagonal, up and down in turn.
pub const ZIGZAG: [Frequency; 64] = {
    let (mut frequencies, mut zigzag_index, mut step) =
        ([Frequency { zigzag_index: 0, cell: 0 }; 64], 0, 0);
    while zigzag_index < 64 {
        let (diagonal, along) = (step / 8, step % 8);
        if along <= diagonal && diagonal - along < 8 {
            let across = diagonal - along;
            let cell = if diagonal % 2 == 0 { 8 * across + along } else { 8 * along + across };
            frequencies[zigzag_index as usize] = Frequency { zigzag_index, cell };
            zigzag_index += 1;
        }
        step += 1;
    }
    frequencies
};

/// Some of the frequencies, in zigzag order.
pub struct FrequencySet {
    frequencies: [Frequency; 64],
    /// How many lie on or before each diagonal.
    counts: [usize; DIAGONALS],
}

/// The first row and the first column.
pub static BORDER: FrequencySet = FrequencySet::new(true);
/// The other 49.
pub static INTERIOR: FrequencySet = FrequencySet::new(false);

impl FrequencySet {
    const fn new(is_border: bool) -> Self {
        let (mut region, mut len, mut zigzag_index) =
            (Self { frequencies: ZIGZAG, counts: [0; _] }, 0, 0);
        while zigzag_index < 64 {
            let frequency = ZIGZAG[zigzag_index];
            if (frequency.row() == 0 || frequency.column() == 0) == is_border {
                region.frequencies[len] = frequency;
                len += 1;
            }
            region.counts[frequency.diagonal()] = len;
            zigzag_index += 1;
        }
        region
    }

    /// From `diagonal` back to the lowest frequency.
    #[inline(always)]
    pub fn inward_from(&self, diagonal: usize) -> impl Iterator<Item = Frequency> {
        self.frequencies[..self.counts[diagonal]].iter().copied().rev()
    }
}
