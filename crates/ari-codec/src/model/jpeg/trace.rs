//! What is known of a block, while it is coded and for the blocks after it.

use std::array::from_fn;

use super::grid::Spot;

/// The most that a miss counts for, so that sixteen fit a `u16`.
pub const MAX_MISS: i32 = 4095;

/// The distances from a cell to those one step to the right or down, and to those two steps away.
pub const CLOSE: [usize; 2] = [1, 8];
pub const WIDE: [usize; 3] = [2, 9, 16];

/// What each frequency adds to the samples on the block's top or left edge, in 16ths: its cosine,
/// carried on outward by 3/8 of the step between the two outermost samples.
const AT_THE_EDGE: [i32; 8] = [16, 23, 25, 28, 28, 26, 20, 11];

/// The samples along two opposite edges, by frequency. Even frequencies add the same to both,
/// and odd ones the opposite, so the two are summed apart.
#[derive(Clone, Copy)]
struct Edges([[i32; 8]; 2]);

impl Edges {
    #[inline(always)]
    fn add(&mut self, along: usize, across: usize, amplitude: i32) {
        self.0[across % 2][along] += amplitude * AT_THE_EDGE[across];
    }

    /// The top or the left.
    #[inline(always)]
    fn near(&self, frequency: usize) -> i32 {
        self.0[0][frequency] + self.0[1][frequency]
    }

    /// The bottom or the right.
    #[inline(always)]
    fn far(&self, frequency: usize) -> i32 {
        self.0[0][frequency] - self.0[1][frequency]
    }
}

/// The grids have two rows of zeros below, so that every cell has neighbours.
#[derive(Clone, Copy)]
pub struct Trace {
    pub values: [i16; 80],
    /// How far each value was from its prediction, in 16ths. In the interior, that was 0.
    pub misses: [u16; 80],
    /// The same with a sign, for the first row and then the first column.
    pub errors: [i16; 16],
    horizontal: Edges,
    vertical: Edges,
    /// The last diagonal with a value that is not 0.
    pub reach: usize,
}

impl Trace {
    pub const BLANK: Self = Self::reaching(0);

    pub const fn reaching(reach: usize) -> Self {
        Self {
            values: [0; _],
            misses: [0; _],
            errors: [0; _],
            horizontal: Edges([[0; _]; _]),
            vertical: Edges([[0; _]; _]),
            reach,
        }
    }

    /// Takes down a coefficient that was divided by `step`.
    #[inline(always)]
    pub fn record(&mut self, spot: Spot, value: i16, miss: i32, step: i32) {
        self.values[spot.cell()] = value;
        self.misses[spot.cell()] = miss as u16;
        let amplitude = i32::from(value) * step;
        self.horizontal.add(spot.column(), spot.row(), amplitude);
        self.vertical.add(spot.row(), spot.column(), amplitude);
    }

    /// The sum of the misses at these distances after `spot`.
    #[inline(always)]
    pub fn misses_after<const N: usize>(&self, spot: Spot, distances: [usize; N]) -> i32 {
        distances.into_iter().map(|distance| i32::from(self.misses[spot.cell() + distance])).sum()
    }
}

/// The blocks around the one to be coded. At the rim of the picture others stand in.
pub struct Neighbours<'a> {
    pub above: &'a Trace,
    pub left: &'a Trace,
    pub above_left: &'a Trace,
    pub above_right: &'a Trace,
    /// The block in the same place in the component before.
    pub guide: &'a Trace,
    pub has_above: bool,
    pub has_left: bool,
}

impl Neighbours<'_> {
    /// By how much the bottom edge of the block above exceeds the top edge of `own`, at the
    /// horizontal frequency of `spot`.
    #[inline(always)]
    pub fn gap_above(&self, own: &Trace, spot: Spot) -> i64 {
        i64::from(self.above.horizontal.far(spot.column()))
            - i64::from(own.horizontal.near(spot.column()))
    }

    #[inline(always)]
    pub fn gap_to_the_left(&self, own: &Trace, spot: Spot) -> i64 {
        i64::from(self.left.vertical.far(spot.row())) - i64::from(own.vertical.near(spot.row()))
    }

    /// A weighted sum of their misses in and around each cell. The weights are in 256ths.
    #[inline(always)]
    pub fn misses(&self, guide_weight: u16) -> [u16; 64] {
        let part = |sum: u16, weight: u16| ((u32::from(sum) * u32::from(weight << 8)) >> 16) as u16;
        let mut near = [0; 80];
        for cell in 0..64 {
            near[8 + cell] = self.above.misses[cell] + self.left.misses[cell];
        }
        from_fn(|cell| {
            let around = near[cell] + near[cell + 7] + near[cell + 9] + near[cell + 16];
            let corners = self.above_left.misses[cell] + self.above_right.misses[cell];
            part(near[8 + cell], 27)
                + part(corners, 19)
                + part(around, 13)
                + part(self.guide.misses[cell], guide_weight)
        })
    }
}
