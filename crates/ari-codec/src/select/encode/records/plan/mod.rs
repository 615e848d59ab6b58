//! Chooses each column's predictor and contexts (its *recipe*), by trials on a sample.

mod contexts;
mod free_text;
mod identifiers;
mod numbers;
mod sample;

use self::contexts::{ContextSearch, FeatureColumn};
use self::sample::{ColumnSample, Neighbour};
use super::parse::Notation;
use super::split::Fields;
use crate::Fault;
use crate::entropy::nibble::approximate::scalar_log2;
use crate::model::common::hashing::hash_combine;
use crate::model::records::Depth;
use crate::model::records::recipe::{ColumnKind, Feature, MAX_CONTEXTS, Recipe, log_quantize};
use crate::model::records::symbols::MAX_DIGITS;
use crate::model::records::template::Template;

/// The effort of the search.
#[derive(Clone, Copy)]
pub struct SearchEffort {
    /// The sample has this many fields, and one in `sampled` of the others.
    pub fields: usize,
    pub sampled: usize,
    /// Likewise, trials take this many values of a column, and one in `sampled` of the others.
    pub rows: usize,
    pub neighbours: usize,
    pub contexts: usize,
    /// How many features are tried after the first context.
    pub breadth: usize,
    /// How many bits a value may cost more, to spare the time of a context.
    pub waste: f32,
}

impl SearchEffort {
    pub fn of(depth: Depth) -> Self {
        match depth {
            Depth::Usual => Self {
                fields: 24_000,
                sampled: 32,
                rows: 320,
                neighbours: 18,
                contexts: 3,
                breadth: 5,
                waste: 0.1,
            },
            Depth::Thorough => Self {
                fields: 1 << 17,
                sampled: 8,
                rows: 4096,
                neighbours: 32,
                contexts: MAX_CONTEXTS,
                breadth: 14,
                waste: 0.02,
            },
        }
    }

    fn sample_len(self, fields: usize) -> usize {
        (self.fields + fields / self.sampled).min(MAX_SAMPLE)
    }

    /// How many values of `column` its contexts are tried on.
    fn rows(self, sample: &ColumnSample, column: usize) -> usize {
        let len = sample.series[column].len();
        len.min(self.rows + (len as f32 * sample.scale) as usize / self.sampled)
    }
}

const MAX_SAMPLE: usize = 1 << 18;
/// Contexts say little about further digits, unless the same residuals keep coming.
const ROUGH_DIGITS: usize = 2;
/// A column with fewer values in the sample gets no contexts.
const MIN_VALUES: usize = 24;

#[derive(Default)]
pub struct ColumnPlan {
    pub recipe: Recipe,
    pub notation: Option<Notation>,
    pub template: Template,
    pub is_free_text: bool,
}

/// A logarithm to within 0.01, and the same on every machine.
fn log2(value: f32) -> f32 {
    let rough = scalar_log2(value);
    let fraction = (value.to_bits() & 0x7f_ffff) as f32 / (1 << 23) as f32;
    rough + 0.346 * fraction * (1.0 - fraction)
}

/// The memory of [`plan`] for `len` fields: the sample, the features for its longest column, and a
/// bitmap of the values.
pub fn memory(len: usize, budget: SearchEffort) -> usize {
    len.min(budget.sample_len(len)) * 256 + len
}

/// Free text is marked only if the caller `sets_aside` any.
pub fn plan(
    fields: &Fields,
    budget: SearchEffort,
    sets_aside: bool,
) -> Result<Vec<ColumnPlan>, Fault> {
    let mut sample = ColumnSample::new(fields, budget.sample_len(fields.len()));
    let mut plans: Vec<ColumnPlan> = Vec::new();
    let mut predictions = Vec::new();
    // A column's features depend on its predictor, so the predictors come first.
    for column in 0..fields.columns {
        let series = &sample.series[column];
        let mut plan = ColumnPlan { notation: series.notation, ..ColumnPlan::default() };
        let mut predicted = Vec::new();
        if let Some(notation) = series.notation {
            plan.recipe = Recipe {
                kind: ColumnKind::ListedNumbers,
                decimals: notation.decimals(),
                precision: ROUGH_DIGITS,
                ..Recipe::default()
            };
            if !series.is_constant {
                let formula = numbers::formula(
                    &sample,
                    column,
                    &sample.neighbours(column, budget.neighbours),
                    budget.rows(&sample, column),
                );
                (plan.recipe.base, plan.recipe.terms, predicted) =
                    (formula.base, formula.terms, formula.predictions);
                sample.series[column].compute_features(&predicted);
            }
        }
        sample.series[column].choose_aspects();
        plans.push(plan);
        predictions.push(predicted);
    }
    for (column, (plan, predicted)) in plans.iter_mut().zip(predictions).enumerate() {
        if sample.series[column].is_constant {
            plan.recipe.is_steady = true;
        } else {
            complete(&mut plan.recipe, &sample, column, &predicted, budget);
            plan.template =
                identifiers::template(&sample, column, plan.recipe.source).unwrap_or_default();
        }
    }
    if sets_aside {
        free_text::choose(fields, &sample, &mut plans)?;
    }
    Ok(plans)
}

/// Chooses the kind, the source and the contexts.
fn complete(
    recipe: &mut Recipe,
    sample: &ColumnSample,
    column: usize,
    predicted: &[i64],
    budget: SearchEffort,
) {
    let (series, neighbours) =
        (&sample.series[column], sample.neighbours(column, budget.neighbours));
    let rows = budget.rows(sample, column);
    let hashes = &series.hashes[..rows];
    let candidates =
        if rows >= MIN_VALUES { candidates(sample, &neighbours, rows) } else { Vec::new() };
    let as_text = |row: usize| 6.0 + 4.0 * series.texts[row].len() as f32;
    if recipe.kind == ColumnKind::Words {
        recipe.source = source(sample, column, &neighbours);
        let mut search = ContextSearch::new(hashes.to_vec(), as_text);
        search.extend(&candidates, budget);
        recipe.is_steady = recipe.source.is_none() && search.is_steady(budget.waste);
        recipe.contexts = search.contexts;
        return;
    }

    let residuals: Vec<_> = series.numbers[..rows]
        .iter()
        .zip(predicted)
        .map(|(number, &predicted)| number.map(|it| it.wrapping_sub(predicted)))
        .collect();
    let each = numbers::bits_each(residuals.iter().flatten().copied());
    // The low bits of a residual, which its size class does not cover.
    let fine = |row: usize| {
        residuals[row]
            .map_or(0.0, |residual| (residual.unsigned_abs() | 1).ilog2().saturating_sub(2) as f32)
    };
    let symbols = |symbol: fn(i64) -> u32| {
        residuals
            .iter()
            .zip(&series.hashes)
            .map(|(residual, &hash)| residual.map_or(hash, symbol))
            .collect()
    };
    let price = |row: usize| {
        if residuals[row].is_some() { each.max(fine(row) + 3.0) } else { as_text(row) }
    };
    let exact = ContextSearch::new(
        symbols(|residual| (hash_combine(residual as u64, 0) >> 32) as u32),
        price,
    );
    let mut rough = ContextSearch::new(symbols(|residual| log_quantize(residual, 2)), |row| {
        if residuals[row].is_some() { 2.0 } else { as_text(row) }
    });
    rough.fixed += (0..rows).map(fine).sum::<f32>();
    let mut listed = ContextSearch::new(hashes.to_vec(), price);
    let is_exact = exact.total() < rough.total() * 0.95;
    let mut direct = if is_exact { exact } else { rough };
    // No context makes new values cheaper.
    if listed.fixed < direct.total() * 0.8 {
        listed.extend(&candidates, budget);
    }
    // A list is quicker.
    let slack = budget.waste * rows as f32;
    if listed.total() > slack {
        direct.extend(&candidates, budget);
    }
    let (kind, search) = match listed.total() < direct.total() + slack {
        true => (ColumnKind::ListedNumbers, listed),
        false => (ColumnKind::Numbers, direct),
    };
    recipe.precision = if is_exact { MAX_DIGITS } else { ROUGH_DIGITS };
    recipe.is_steady = (is_exact || kind == ColumnKind::ListedNumbers || each < 1.0)
        && search.is_steady(budget.waste);
    (recipe.kind, recipe.contexts) = (kind, search.contexts);
}

/// The candidate features, with their values before each of `rows` values.
fn candidates(sample: &ColumnSample, neighbours: &[Neighbour], rows: usize) -> Vec<FeatureColumn> {
    let mut candidates = Vec::new();
    for (rank, neighbour) in neighbours.iter().enumerate() {
        let most = if 3 * rank < neighbours.len() + 6 { usize::MAX } else { 1 };
        for &attribute in sample.series[neighbour.column].aspects.iter().take(most) {
            let values = sample
                .features(neighbour)
                .take(rows)
                .map(|features| features.attribute(attribute))
                .collect();
            candidates.push(FeatureColumn {
                feature: Feature { column: neighbour.column, attribute },
                values,
            });
        }
    }
    candidates
}

/// The neighbour that has the most in common with the column's new values, unless that is itself.
fn source(sample: &ColumnSample, column: usize, neighbours: &[Neighbour]) -> Option<usize> {
    let (series, mut seen) = (&sample.series[column], contexts::HashCounts::default());
    seen.reset(series.len());
    let new: Vec<_> = (0..series.len())
        .filter(|&row| seen.add(hash_combine(1, series.hashes[row])) == 0)
        .collect();
    let rows = || new.iter().copied().step_by(new.len() / 32 + 1);
    let score = |neighbour: &Neighbour| -> usize {
        let texts = &sample.series[neighbour.column].texts;
        let before = |row: usize| Some(texts[(neighbour.counts[row] as usize).checked_sub(1)?]);
        rows()
            .filter_map(|row| {
                Some(overlap(series.texts[row], before(row)?, series.texts[row.checked_sub(1)?]))
            })
            .sum()
    };
    let (best, column) = neighbours
        .iter()
        .skip(1)
        .rev()
        .map(|it| (score(it), it.column))
        .max_by_key(|&(score, _)| score)?;
    (best > 16 && best >= 2 * rows().count()).then_some(column)
}

/// About how many strings of three bytes the start of `text` shares with `other`, and not with `own`.
fn overlap(text: &[u8], other: &[u8], own: &[u8]) -> usize {
    fn trigrams(text: &[u8]) -> impl Iterator<Item = usize> {
        text.windows(3).take(128).map(|it| {
            (hash_combine(1, u32::from_le_bytes([it[0], it[1], it[2], 0])) >> 52) as usize
        })
    }
    if text == other {
        return text.len() + 2;
    }
    let mut present = [0u64; 64];
    trigrams(other).for_each(|hash| present[hash / 64] |= 1 << (hash % 64));
    trigrams(own).for_each(|hash| present[hash / 64] &= !(1 << (hash % 64)));
    trigrams(text).filter(|hash| present[hash / 64] >> (hash % 64) & 1 == 1).count()
}
