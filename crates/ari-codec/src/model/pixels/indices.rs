//! Spells out an index into a palette that no guess has hit, by which indices have lain side by side.

use super::canvas::Around;
use super::coders::Coder;
use super::pixel::{GREEN, Pixel};
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{Isa, LANES, Row};

/// Counts of indices: a row for their high halves, and one for the low halves after each.
type Counts = [Row; 1 + LANES];

const INDICES: usize = LANES * LANES;
/// In place of a neighbour's index, for the counts of the whole picture.
const ANY: usize = INDICES;
/// How much six neighbours have to say, and the whole picture.
const VOICES: [f32; 7] = [1.0, 1.0, 0.4, 0.6, 0.3, 0.3, 0.2];
/// So many of them learn.
const NEAREST: usize = 4;

pub struct Indices {
    /// For each index, how often each other was next to it.
    counts: Table<Counts>,
    totals: Table<f32>,
}

/// Whose counts make up a distribution, and with what weight.
#[derive(Clone, Copy)]
struct Voice {
    index: usize,
    weight: f32,
}

#[inline(always)]
fn index_of(pixel: Pixel) -> usize {
    usize::from(pixel.channel(GREEN)) % INDICES
}

#[inline(always)]
fn by_weight(
    isa: impl Isa,
    coder: &mut impl Coder,
    weights: Row,
    known: usize,
) -> Result<usize, Fault> {
    let sums = isa.running_sums(isa.max(isa.load(&weights), isa.splat(1e-7)));
    coder.lane(isa, isa.mul(sums, isa.splat(1.0 / isa.row(sums).0[LANES - 1])), known)
}

impl Indices {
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
    fn weights(&self, isa: impl Isa, voices: &[Voice], row: usize) -> Row {
        let mut sum = isa.splat(0.0);
        for &Voice { index, weight } in voices {
            sum = isa.add(sum, isa.mul(isa.load(&self.counts[index][row]), isa.splat(weight)));
        }
        isa.row(sum)
    }

    #[inline(always)]
    pub fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        around: &Around,
        refused: &[Pixel],
        known: Pixel,
    ) -> Result<Pixel, Fault> {
        let Around { w, ww, nw, n, ne, nn, .. } = *around;
        let near = [w, n, nw, ne, ww, nn].map(index_of);
        let mut voices = VOICES.map(|weight| Voice { index: ANY, weight });
        for (at, voice) in voices.iter_mut().enumerate() {
            voice.index = near.get(at).copied().unwrap_or(ANY);
            voice.weight /= self.totals[voice.index] + 8.0;
        }
        let (known, refused) = (index_of(known), refused.iter().map(|&pixel| index_of(pixel)));
        let mut highs = self.weights(isa, &voices, 0);
        for index in refused.clone() {
            highs.0[index / LANES] -=
                self.weights(isa, &voices, 1 + index / LANES).0[index % LANES];
        }
        let high = by_weight(isa, coder, highs, known / LANES)?;
        let mut lows = self.weights(isa, &voices, 1 + high);
        refused.filter(|index| index / LANES == high).for_each(|index| lows.0[index % LANES] = 0.0);
        let index = LANES * high + by_weight(isa, coder, lows, known % LANES)?;
        for &neighbour in &near[..NEAREST] {
            self.add(neighbour, index, 1.0);
            self.add(index, neighbour, 1.0);
        }
        self.add(ANY, index, 1.0);
        Ok(Pixel::new([0, index as u16, 0, 0]))
    }
}
