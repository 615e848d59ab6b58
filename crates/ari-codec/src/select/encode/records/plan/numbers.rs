//! Finds a linear predictor for a column's numbers, from its own earlier ones and those of other
//! columns.

use super::log2;
use super::sample::{ColumnSample, Neighbour};
use crate::model::common::hashing::{hash_combine, slot_index};
use crate::model::records::recipe::{
    Attribute, Base, Feature, MAX_TERMS, Operand, Term, UNIT, log_quantize,
};

/// Terms are tried on this many numbers and one in 32 of the others, and pairs of them on this many.
const ROWS: usize = 128;
const ROWS_FOR_PAIRS: usize = 12;
/// The approximate cost of a term or a feature in a recipe.
const BITS_PER_TERM: f32 = 24.0;
/// Contexts do better with plain numbers, so a base or a term has to save this many bits on each.
const LEAST_GAIN: f32 = 0.125;
/// With fewer numbers, a keyed base or a pair of terms would fit by chance.
const MIN_FOR_SEARCH: usize = 64;

#[derive(Clone, Default)]
pub struct Formula {
    pub base: Base,
    pub terms: Vec<Term>,
    /// For each value of the sample.
    pub predictions: Vec<i64>,
}

/// The bits per residual, if size classes are entropy-coded and the low bits are raw.
pub fn bits_each(residuals: impl Iterator<Item = i64>) -> f32 {
    let (mut counts, mut met) = ([0u16; 512], Vec::with_capacity(64));
    let (mut raw, mut total) = (0, 0);
    for residual in residuals {
        let class = log_quantize(residual, 1) as usize % counts.len();
        if counts[class] == 0 {
            met.push(class);
        }
        counts[class] = counts[class].saturating_add(1);
        (raw, total) = (raw + (class >> 2).saturating_sub(1), total + 1);
    }
    let total = total.max(1) as f32;
    let bits = met
        .iter()
        .map(|&class| f32::from(counts[class]))
        .map(|count| 1.5 + count * (log2(total) - log2(count)));
    (bits.sum::<f32>() + raw as f32) / total
}

/// A term without its factor, at each tried row.
struct TermCandidate<'a> {
    neighbour: &'a Neighbour,
    operand: Operand,
    values: Vec<i64>,
}

struct PredictorSearch<'a> {
    sample: &'a ColumnSample<'a>,
    numbers: &'a [Option<i64>],
    /// The indices of the values that are tried.
    rows: Vec<usize>,
    candidates: Vec<TermCandidate<'a>>,
    /// What a term has to save on each number.
    margin: f32,
}

/// A predictor under test: a base, and terms as indices of candidates with their factors.
struct LinearPredictor {
    base: Base,
    terms: Vec<(usize, i64)>,
    residuals: Vec<i64>,
    bits: f32,
}

fn times(factor: i64, value: i64) -> i64 {
    Term { column: 0, operand: Operand::Latest, factor }.of(value)
}

pub fn formula(
    sample: &ColumnSample,
    column: usize,
    neighbours: &[Neighbour],
    rows: usize,
) -> Formula {
    let all = &sample.series[column].numbers;
    let numbers = &all[..rows];
    let numeric: Vec<_> = (0..numbers.len()).filter(|&row| numbers[row].is_some()).collect();
    let tried: Vec<_> = numeric
        .iter()
        .copied()
        .skip(1)
        .step_by(numeric.len().div_ceil(ROWS + rows / 32) | 1)
        .collect();
    let mut search = PredictorSearch {
        sample,
        numbers,
        rows: tried,
        candidates: Vec::new(),
        margin: BITS_PER_TERM
            / (numeric.len().max(1) as f32 * sample.scale * all.len() as f32 / rows as f32)
            + LEAST_GAIN,
    };
    for neighbour in neighbours.iter().filter(|it| sample.series[it.column].notation.is_some()) {
        let features = &sample.series[neighbour.column].features;
        for operand in [Operand::Latest, Operand::Difference] {
            let values = search
                .rows
                .iter()
                .map(|&row| features[neighbour.counts[row] as usize].operand(operand));
            search.candidates.push(TermCandidate { neighbour, operand, values: values.collect() });
        }
    }

    let previous: Vec<_> =
        sample.features(&neighbours[0]).map(|features| features.operand(Operand::Latest)).collect();
    let mut predictors = vec![
        search.predictor(Base::Zero, vec![0; numbers.len()]),
        search.predictor(Base::Previous, previous[..rows].to_vec()),
    ];
    predictors[1].bits += LEAST_GAIN;
    if numeric.len() >= MIN_FOR_SEARCH {
        predictors.extend(search.keyed(
            neighbours,
            &previous[..rows],
            predictors[0].bits.min(predictors[1].bits),
        ));
        predictors.extend(search.sum_of_two());
    }
    let predictors = predictors.into_iter().map(|predictor| search.with_terms(predictor));
    let Some(best) = predictors.min_by(|one, other| one.bits.total_cmp(&other.bits)) else {
        return Formula::default();
    };

    let predictions = match &best.base {
        Base::Zero => vec![0; all.len()],
        Base::Previous => previous,
        Base::Keyed(context) => {
            let parents = context
                .iter()
                .filter_map(|feature| neighbours.iter().find(|it| it.column == feature.column));
            let keys = parents.fold(vec![1; all.len()], |keys, parent| join(&keys, sample, parent));
            last_by_key(&keys, all, &previous)
        }
    };
    let mut formula = Formula { base: best.base, terms: Vec::new(), predictions };
    for (index, factor) in best.terms {
        let TermCandidate { neighbour, operand, .. } = search.candidates[index];
        let term = Term { column: neighbour.column, operand, factor };
        for (prediction, features) in formula.predictions.iter_mut().zip(sample.features(neighbour))
        {
            *prediction = prediction.wrapping_add(term.of(features.operand(operand)));
        }
        formula.terms.push(term);
    }
    formula
}

impl PredictorSearch<'_> {
    fn predictor(&self, base: Base, bases: Vec<i64>) -> LinearPredictor {
        let residuals: Vec<_> = self
            .rows
            .iter()
            .map(|&row| self.numbers[row].unwrap_or(0).wrapping_sub(bases[row]))
            .collect();
        LinearPredictor {
            base,
            terms: Vec::new(),
            bits: bits_each(residuals.iter().copied()),
            residuals,
        }
    }

    /// The best base that goes by the values of one or two other columns, if it beats `bits`.
    fn keyed(
        &self,
        neighbours: &[Neighbour],
        previous: &[i64],
        mut bits: f32,
    ) -> Option<LinearPredictor> {
        let (mut best, mut keys, mut context) = (None, vec![1; previous.len()], Vec::new());
        for _ in 0..2 {
            let mut chosen = None;
            if bits < 1.0 {
                break;
            }
            for neighbour in &neighbours[1..] {
                let repeats = self.sample.series[neighbour.column].repeats();
                if !repeats
                    || context.iter().any(|feature: &Feature| feature.column == neighbour.column)
                {
                    continue;
                }
                let joined = join(&keys, self.sample, neighbour);
                let feature = Feature { column: neighbour.column, attribute: Attribute::Value };
                let mut predictor = self.predictor(
                    Base::Keyed([&context[..], &[feature]].concat()),
                    last_by_key(&joined, self.numbers, previous),
                );
                predictor.bits += (context.len() + 1) as f32 * self.margin + LEAST_GAIN;
                if predictor.bits < bits {
                    (bits, best, chosen) =
                        (predictor.bits, Some(predictor), Some((feature, joined)));
                }
            }
            let Some((feature, joined)) = chosen else { break };
            context.push(feature);
            keys = joined;
        }
        best
    }

    /// The sum or difference of two columns, of which neither need be of use alone.
    fn sum_of_two(&self) -> Option<LinearPredictor> {
        let mut predictor = self.predictor(Base::Zero, vec![0; self.numbers.len()]);
        let stride = self.rows.len() / ROWS_FOR_PAIRS;
        let latest = || (0..self.candidates.len()).step_by(2);
        let pairs = latest().flat_map(|one| {
            latest().flat_map(move |other| [(one, other, UNIT), (one, other, -UNIT)])
        });
        let pairs = pairs.filter(|&(one, other, factor)| one < other || one > other && factor < 0);
        let (one, other, factor) = pairs.min_by_key(|&(one, other, factor)| {
            let [one, other] = [one, other].map(|index| &self.candidates[index].values);
            let residual = |row: usize| {
                predictor.residuals[row]
                    .wrapping_sub(one[row])
                    .wrapping_sub(other[row].wrapping_mul(factor.signum()))
            };
            (0..ROWS_FOR_PAIRS)
                .map(|row| 64 - residual(row * stride).unsigned_abs().leading_zeros())
                .sum::<u32>()
        })?;
        self.add(&mut predictor, one, UNIT);
        self.add(&mut predictor, other, factor);
        Some(predictor)
    }

    fn add(&self, predictor: &mut LinearPredictor, index: usize, factor: i64) {
        let overhead = predictor.bits - bits_each(predictor.residuals.iter().copied());
        for (residual, &value) in predictor.residuals.iter_mut().zip(&self.candidates[index].values)
        {
            *residual = residual.wrapping_sub(times(factor, value));
        }
        predictor.terms.push((index, factor));
        predictor.bits = bits_each(predictor.residuals.iter().copied()) + overhead + self.margin;
    }

    /// Adds the best term for as long as one pays.
    fn with_terms(&self, mut predictor: LinearPredictor) -> LinearPredictor {
        while predictor.terms.len() < MAX_TERMS && predictor.bits > 0.5 {
            let mut best = (bits_each(predictor.residuals.iter().copied()) - self.margin, None);
            for (index, candidate) in self.candidates.iter().enumerate() {
                for factor in factors(&predictor.residuals, &candidate.values) {
                    let rest = predictor.residuals.iter().zip(&candidate.values);
                    let bits = bits_each(
                        rest.map(|(residual, &value)| residual.wrapping_sub(times(factor, value))),
                    );
                    if bits < best.0 {
                        best = (bits, Some((index, factor)));
                    }
                }
            }
            let (_, Some((index, factor))) = best else { break };
            self.add(&mut predictor, index, factor);
        }
        predictor
    }
}

fn join(keys: &[u64], sample: &ColumnSample, parent: &Neighbour) -> Vec<u64> {
    keys.iter()
        .zip(sample.features(parent))
        .map(|(&key, features)| hash_combine(key, features.attribute(Attribute::Value)))
        .collect()
}

/// Before each of `numbers`, the last with the same key, or else the `previous`.
fn last_by_key(keys: &[u64], numbers: &[Option<i64>], previous: &[i64]) -> Vec<i64> {
    let mut memos = vec![(0, 0); 2 * keys.len()];
    let bases = keys.iter().zip(numbers).zip(previous).map(|((&key, number), &previous)| {
        let memo = &mut memos[slot_index(key, 2 * keys.len())];
        let base = if memo.0 == key { memo.1 } else { previous };
        *memo = number.map_or(*memo, |number| (key, number));
        base
    });
    bases.collect()
}

/// Factors that are worth a try: the median of the ratios, and the nearest power of ten.
fn factors(residuals: &[i64], values: &[i64]) -> Vec<i64> {
    let pairs = residuals.iter().zip(values).filter(|(_, value)| **value != 0);
    let pairs = pairs.step_by(residuals.len() / 64 + 1);
    let mut ratios: Vec<_> =
        pairs.map(|(&residual, &value)| residual as f32 / value as f32).collect();
    if ratios.len() < 2 {
        return Vec::new();
    }
    let middle = ratios.len() / 2;
    let median = *ratios.select_nth_unstable_by(middle, f32::total_cmp).1 * UNIT as f32;
    let agreeing = ratios.iter().filter(|&&ratio| ratio * median > 0.0).count();
    if median.abs() < 1.0 || 8 * agreeing < 5 * ratios.len() {
        return Vec::new();
    }
    let powers = (0..12).map(|exponent| UNIT * 10i64.pow(exponent));
    let round = powers.take_while(|&power| power as f32 <= 2.0 * median.abs()).last();
    let round = round
        .filter(|&power| 2.0 * power as f32 >= median.abs())
        .map(|power| power * median.signum() as i64);
    let mut factors: Vec<_> =
        round.into_iter().chain([(median + 0.5 * median.signum()) as i64]).collect();
    factors.dedup();
    factors
}
