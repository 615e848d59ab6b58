//! A block as a grid of 8 by 8 frequencies, which rise to the right and downward.

/// A coefficient's place in the grid.
#[derive(Clone, Copy)]
pub struct Spot {
    /// Its place in zigzag order.
    pub turn: u8,
    /// Its place row by row.
    cell: u8,
}

impl Spot {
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
pub const ZIGZAG: [Spot; 64] = {
    let (mut spots, mut turn, mut step) = ([Spot { turn: 0, cell: 0 }; 64], 0, 0);
    while turn < 64 {
        let (diagonal, along) = (step / 8, step % 8);
        if along <= diagonal && diagonal - along < 8 {
            let across = diagonal - along;
            let cell = if diagonal % 2 == 0 { 8 * across + along } else { 8 * along + across };
            spots[turn as usize] = Spot { turn, cell };
            turn += 1;
        }
        step += 1;
    }
    spots
};

/// Some of the spots, in zigzag order.
pub struct Region {
    spots: [Spot; 64],
    /// How many lie on or before each diagonal.
    counts: [usize; DIAGONALS],
}

/// The first row and the first column.
pub static BORDER: Region = Region::new(true);
/// The other 49.
pub static INTERIOR: Region = Region::new(false);

impl Region {
    const fn new(is_border: bool) -> Self {
        let (mut region, mut len, mut turn) = (Self { spots: ZIGZAG, counts: [0; _] }, 0, 0);
        while turn < 64 {
            let spot = ZIGZAG[turn];
            if (spot.row() == 0 || spot.column() == 0) == is_border {
                region.spots[len] = spot;
                len += 1;
            }
            region.counts[spot.diagonal()] = len;
            turn += 1;
        }
        region
    }

    /// From `diagonal` back to the lowest frequency.
    #[inline(always)]
    pub fn inward_from(&self, diagonal: usize) -> impl Iterator<Item = Spot> {
        self.spots[..self.counts[diagonal]].iter().copied().rev()
    }
}
