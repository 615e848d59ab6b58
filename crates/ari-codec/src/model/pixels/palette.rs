//! Codes a palette index as two nibbles, under a linear mixture of the co-occurrence counts of its
//! neighbours' indices.

use super::canvas::Neighbours;
use super::coders::Coder;
use super::pixel::{GREEN, Pixel};
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{F32x16, Isa, LANES};

/// Counts of indices: a row for the high nibble, and one for the low nibble after each.
type Counts = [F32x16; 1 + LANES];

const INDICES: usize = LANES * LANES;
/// In place of a neighbour's index, for the counts of the whole picture.
const ANY: usize = INDICES;
/// The mixture weights of six neighbours, and of the whole picture.
const WEIGHTS: [f32; 7] = [1.0, 1.0, 0.4, 0.6, 0.3, 0.3, 0.2];
/// How many of the neighbours' counts are updated.
const NEAREST: usize = 4;

pub struct PaletteModel {
    /// For each index, how often each other was next to it.
    counts: Table<Counts>,
    totals: Table<f32>,
}

/// One component of the mixture.
#[derive(Clone, Copy)]
struct Component {
    index: usize,
    weight: f32,
}

#[inline(always)]
fn index_of(pixel: Pixel) -> usize {
    usize::from(pixel.channel(GREEN)) % INDICES
}

#[inline(always)]
fn code_weighted(
    isa: impl Isa,
    coder: &mut impl Coder,
    weights: F32x16,
    known: usize,
) -> Result<usize, Fault> {
    let sums = isa.prefix_sums(isa.max(isa.load(&weights), isa.splat(1e-7)));
    coder.nibble(isa, isa.mul(sums, isa.splat(1.0 / isa.store(sums).0[LANES - 1])), known)
}

impl PaletteModel {
    pub const MEMORY: u64 = ((ANY + 1) * (size_of::<Counts>() + size_of::<f32>())) as u64;

    pub fn new() -> Result<Self, Fault> {
        Ok(Self { counts: Table::zeroed(ANY + 1)?, totals: Table::zeroed(ANY + 1)? })
    }

    /// Starts on a palette whose last index is `max`.
    pub fn reset(&mut self, max: u16) {
        for (counts, total) in self.counts.iter_mut().zip(self.totals.iter_mut()) {
            if std::mem::take(total) > 0.0 {
                *counts = Counts::default();
            }
        }
        (0..INDICES).take(usize::from(max) + 1).for_each(|index| self.add(ANY, index, 0.3));
    }

    #[inline(always)]
    fn add(&mut self, neighbour: usize, index: usize, count: f32) {
        let rows = &mut self.counts[neighbour];
        rows[0].0[index / LANES] += count;
        rows[1 + index / LANES].0[index % LANES] += count;
        self.totals[neighbour] += count;
    }

    #[inline(always)]
    fn weights(&self, isa: impl Isa, components: &[Component], row: usize) -> F32x16 {
        let mut sum = isa.splat(0.0);
        for &Component { index, weight } in components {
            sum = isa.add(sum, isa.mul(isa.load(&self.counts[index][row]), isa.splat(weight)));
        }
        isa.store(sum)
    }

    #[inline(always)]
    pub fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        neighbours: &Neighbours,
        excluded: &[Pixel],
        known: Pixel,
    ) -> Result<Pixel, Fault> {
        let Neighbours { w, ww, nw, n, ne, nn, .. } = *neighbours;
        let near = [w, n, nw, ne, ww, nn].map(index_of);
        let mut components = WEIGHTS.map(|weight| Component { index: ANY, weight });
        for (at, component) in components.iter_mut().enumerate() {
            component.index = near.get(at).copied().unwrap_or(ANY);
            component.weight /= self.totals[component.index] + 8.0;
        }
        let (known, excluded) = (index_of(known), excluded.iter().map(|&pixel| index_of(pixel)));
        let mut highs = self.weights(isa, &components, 0);
        for index in excluded.clone() {
            highs.0[index / LANES] -=
                self.weights(isa, &components, 1 + index / LANES).0[index % LANES];
        }
        let high = code_weighted(isa, coder, highs, known / LANES)?;
        let mut lows = self.weights(isa, &components, 1 + high);
        excluded
            .filter(|index| index / LANES == high)
            .for_each(|index| lows.0[index % LANES] = 0.0);
        let index = LANES * high + code_weighted(isa, coder, lows, known % LANES)?;
        for &neighbour in &near[..NEAREST] {
            self.add(neighbour, index, 1.0);
            self.add(index, neighbour, 1.0);
        }
        self.add(ANY, index, 1.0);
        Ok(Pixel::new([0, index as u16, 0, 0]))
    }
}
