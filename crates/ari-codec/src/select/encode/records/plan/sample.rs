//! A sample of each column's values, and the columns that occur near them.

use super::super::parse::Notation;
use super::super::split::Fields;
use super::contexts::HashCounts;
use crate::model::common::hashing::{hash_bytes, hash_combine};
use crate::model::records::recipe::{ATTRIBUTES, Attribute};
use crate::model::records::{ColumnState, NO_VALUE};

/// The sample is this many strips, as the rows of a sorted table change along the way.
const STRIPS: usize = 4;
/// It is this many if those miss the columns of one field in so many, as where logs were joined.
const MORE_STRIPS: usize = 16;
const MISSED_SHARE: usize = 16;
/// Neighbours are looked for this many fields back, from this many values.
const REACH: usize = 96;
const PROBES: usize = 8;
const MANY_COLUMNS: usize = 256;

/// How often, and how shortly, one column has come before another.
#[derive(Clone, Copy, Default)]
struct Proximity {
    score: u16,
    last_probe: u16,
}

/// The sampled values of one column.
#[derive(Default)]
pub struct Series<'a> {
    /// The index of each value among all the sampled fields.
    indices: Vec<u32>,
    pub texts: Vec<&'a [u8]>,
    pub hashes: Vec<u32>,
    pub notation: Option<Notation>,
    pub numbers: Vec<Option<i64>>,
    /// The column's features before its first value, and after each.
    pub features: Vec<ColumnState>,
    pub is_constant: bool,
    /// How many of its values differ.
    pub distinct: usize,
    /// The features that vary, repeat, and are not redundant.
    pub aspects: Vec<Attribute>,
}

pub struct ColumnSample<'a> {
    pub series: Vec<Series<'a>>,
    /// How many fields there are for each sampled one.
    pub scale: f32,
    /// The column of each sampled field.
    columns: Vec<u16>,
}

/// Another column, seen from each value of one.
pub struct Neighbour {
    pub column: usize,
    /// How many values it has had by then.
    pub counts: Vec<u32>,
}

impl<'a> Series<'a> {
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether many of its values have come before.
    pub fn repeats(&self) -> bool {
        3 * (self.len() - self.distinct) > self.len()
    }

    fn read(&mut self) {
        self.hashes = self.texts.iter().map(|text| (hash_bytes(text) >> 32) as u32).collect();
        self.is_constant = self.hashes.iter().all(|&hash| hash == self.hashes[0]);
        let mut seen = HashCounts::default();
        seen.reset(self.len());
        self.distinct =
            self.hashes.iter().filter(|&&hash| seen.add(hash_combine(1, hash)) == 0).count();
        self.notation = Notation::of(
            &self.texts[..if self.is_constant { self.len().min(1) } else { self.len() }],
        );
        let mut pattern = Vec::new();
        self.numbers =
            self.texts.iter().map(|text| self.notation?.read(text, &mut pattern)).collect();
        self.compute_features(&vec![0; self.len()]);
    }

    pub fn compute_features(&mut self, predictions: &[i64]) {
        let mut features = ColumnState::default();
        self.features.clear();
        self.features.push(features);
        for ((&hash, &number), &predicted) in self.hashes.iter().zip(&self.numbers).zip(predictions)
        {
            match number {
                Some(number) => features.note_number(hash, number, predicted),
                None => features.note_text(hash),
            }
            self.features.push(features);
        }
    }

    pub fn choose_aspects(&mut self) {
        let (features, mut seen) = (&self.features[1..], HashCounts::default());
        let counts = ATTRIBUTES.map(|attribute| {
            seen.reset(features.len());
            features
                .iter()
                .filter(|features| seen.add(hash_combine(1, features.attribute(attribute))) == 0)
                .count()
        });
        for (index, attribute) in ATTRIBUTES.into_iter().enumerate() {
            let count = counts[index];
            let is_twin = self.aspects.contains(&Attribute::Value)
                && count == counts[0]
                && attribute != Attribute::Surprise;
            if count > 1 && 10 * count < 9 * features.len() && !is_twin {
                self.aspects.push(attribute);
            }
        }
    }
}

impl<'a> ColumnSample<'a> {
    /// Of at most `len` fields.
    pub fn new(fields: &Fields<'a>, len: usize) -> Self {
        let mut sample = Self {
            series: Vec::new(),
            scale: (fields.len() as f32 / len as f32).max(1.0),
            columns: Vec::new(),
        };
        sample.series.resize_with(fields.columns, Series::default);
        let spread = |strips: usize| {
            let stride = fields.len().div_ceil(strips);
            let indices = (0..strips)
                .flat_map(move |strip| (strip * stride..).take(stride.min(len / strips)));
            indices.filter_map(|index| fields.get(index))
        };
        let mut missed = fields.counts();
        spread(STRIPS).for_each(|field| missed[field.column] = 0);
        let is_varied = MISSED_SHARE * missed.iter().sum::<usize>() > fields.len();
        let strips = if is_varied { MORE_STRIPS } else { STRIPS };
        for field in spread(strips).filter(|field| field.column != NO_VALUE) {
            let series = &mut sample.series[field.column];
            series.indices.push(sample.columns.len() as u32);
            series.texts.push(field.value);
            sample.columns.push(field.column as u16);
        }
        sample.series.iter_mut().for_each(Series::read);
        sample
    }

    /// Up to `most` columns that vary, and often come shortly before `column`. It is the first itself.
    pub fn neighbours(&self, column: usize, most: usize) -> Vec<Neighbour> {
        let own = &self.series[column];
        // Each of very many columns has few values, which are not worth a long search.
        let most =
            if self.series.len() > MANY_COLUMNS { most.min(2 + own.len() / 16) } else { most };
        let (mut proximity, mut near) =
            (vec![Proximity::default(); self.series.len()], vec![column]);
        proximity[column].score = u16::MAX / 2;
        let probes = own.indices.iter().rev().step_by(own.len().div_ceil(PROBES).max(1));
        for (probe, &index) in (1..).zip(probes) {
            let mut score = 2 * REACH as u16;
            for other in
                self.columns[..index as usize].iter().rev().take(REACH).map(|&it| usize::from(it))
            {
                let proximity = &mut proximity[other];
                if proximity.last_probe != probe && !self.series[other].is_constant {
                    near.extend((proximity.score == 0).then_some(other));
                    *proximity = Proximity { score: proximity.score + score, last_probe: probe };
                    score -= 1;
                }
            }
        }
        near.sort_by_key(|&other| std::cmp::Reverse(proximity[other].score));
        near.into_iter().take(most).map(|other| self.neighbour(column, other)).collect()
    }

    fn neighbour(&self, own: usize, column: usize) -> Neighbour {
        let (indices, mut count) = (&self.series[column].indices, 0);
        let counts = self.series[own].indices.iter().map(|&index| {
            while indices.get(count + 15).is_some_and(|&other| other < index) {
                count += 16;
            }
            while indices.get(count).is_some_and(|&other| other < index) {
                count += 1;
            }
            count as u32
        });
        Neighbour { column, counts: counts.collect() }
    }

    /// The features of `neighbour` before each value.
    pub fn features<'s>(
        &'s self,
        neighbour: &'s Neighbour,
    ) -> impl Iterator<Item = &'s ColumnState> + Clone {
        let features = &self.series[neighbour.column].features;
        neighbour.counts.iter().map(|&count| &features[count as usize])
    }
}
