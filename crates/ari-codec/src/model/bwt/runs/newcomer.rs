//! Codes a byte that is not among the candidates.
//!
//! Its probability is a blend of several tables of counts, with the candidates struck out. The
//! blend follows whichever tables have predicted such bytes best. The 256 bytes form a square:
//! first the column is coded, then the row.

use super::recency::{Candidates, cell};
use super::tuning::Rates;
use crate::Fault;
use crate::base::simd::{ByteTable, Isa, LANES, Row, outlined};
use crate::entropy::nibble;
use crate::entropy::nibble::NibbleCoder;

const MAX_SOURCES: usize = 6;

/// A table of counts, and what turns them into shares.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub counts: &'a ByteTable,
    pub to_share: f32,
}

pub struct Newcomers {
    /// 1 for each byte that can be a newcomer, else 0.
    eligible: ByteTable,
    /// Each source's weight against an even chance for every byte.
    trust: [f32; MAX_SOURCES],
}

impl Newcomers {
    /// The first run can be of any byte, so the first candidate starts out eligible.
    pub fn new(rates: &Rates) -> Self {
        let mut eligible = [Row([1.0; LANES]); 16];
        Candidates::FIRST.bytes()[1..].iter().for_each(|&byte| *cell(&mut eligible, byte) = 0.0);
        Self { eligible, trust: [rates.first_trust; MAX_SOURCES] }
    }

    /// Codes the byte under a mixture of the first `N` of `sources`.
    pub fn code<const N: usize>(
        &mut self,
        isa: impl Isa,
        coder: &mut impl NibbleCoder,
        sources: &[Source; 5],
        rates: &Rates,
        known: u8,
    ) -> Result<u8, Fault> {
        outlined!(isa, |isa| self.code_on(isa, coder, &sources[..N], rates, known))
    }

    #[inline(always)]
    fn code_on<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl NibbleCoder,
        sources: &[Source],
        rates: &Rates,
        known: u8,
    ) -> Result<u8, Fault> {
        let mut weights = [0.0; MAX_SOURCES];
        for (place, source) in sources.iter().enumerate() {
            weights[place] = self.trust[place] * source.to_share;
        }
        let mut blend = [Row::default(); 16];
        let mut masses = [isa.splat(0.0); MAX_SOURCES];
        let mut columns = isa.splat(0.0);
        for (row, blended) in blend.iter_mut().enumerate() {
            let eligible = isa.load(&self.eligible[row]);
            let mut sum = eligible;
            for (place, source) in sources.iter().enumerate() {
                let counts = isa.mul(isa.load(&source.counts[row]), eligible);
                masses[place] = isa.add(masses[place], counts);
                sum = isa.add(sum, isa.mul(counts, isa.splat(weights[place])));
            }
            *blended = isa.row(sum);
            columns = isa.add(columns, sum);
        }

        let column =
            nibble::by_weight(isa, coder, columns, usize::from(known) % LANES)?.lane % LANES;
        let mut rows = [0.0; LANES];
        for row in 0..16 {
            rows[row] = blend[row].0[column];
        }
        // Damaged data can choose a column with no eligible byte, whose weights would sum to zero.
        let rows = isa.max(isa.load(&Row(rows)), isa.splat(1e-6));
        let row = nibble::by_weight(isa, coder, rows, usize::from(known) / LANES)?.lane % LANES;

        // A source gains trust if it gave this byte more of its weight than it gave them all.
        let per_own = 1.0 / blend[row].0[column].max(1.0);
        let per_total = 1.0 / isa.row(isa.running_sums(columns)).0[LANES - 1];
        for (place, source) in sources.iter().enumerate() {
            let mass = isa.row(isa.running_sums(masses[place])).0[LANES - 1];
            let lead = weights[place] * (source.counts[row].0[column] * per_own - mass * per_total);
            let trust = self.trust[place] * (1.0 + rates.trust * lead.clamp(-1.0, 1.0));
            self.trust[place] = trust.clamp(rates.min_trust, 1e6);
        }
        Ok((row * LANES + column) as u8)
    }

    /// `byte` joins the candidates, and pushes the last of them out.
    #[inline(always)]
    pub fn admit(&mut self, byte: u8, candidates: Candidates) {
        *cell(&mut self.eligible, candidates.at(LANES - 1)) = 1.0;
        *cell(&mut self.eligible, byte) = 0.0;
    }
}
