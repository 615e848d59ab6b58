//! Some of the values of each column, and which others stand near them.

use super::super::parse::Notation;
use super::super::split::Fields;
use super::contexts::Counts;
use crate::model::common::hashing::{hash_bytes, hash_combine};
use crate::model::records::recipe::{ATTRIBUTES, Attribute};
use crate::model::records::{ColumnState, NO_VALUE};

/// The sample is this many strips, as the rows of a sorted table change along the way.
const STRIPS: usize = 4;
/// Neighbours are looked for this many fields back, from this many values.
const REACH: usize = 96;
const PROBES: usize = 8;
const MANY_COLUMNS: usize = 256;

/// How often, and how shortly, one column has come before another.
#[derive(Clone, Copy, Default)]
struct Nearness {
    score: u16,
    last_probe: u16,
}

/// The sampled values of one column.
#[derive(Default)]
pub struct Series<'a> {
    /// Where each stands among all the sampled fields.
    places: Vec<u32>,
    pub texts: Vec<&'a [u8]>,
    pub hashes: Vec<u32>,
    pub notation: Option<Notation>,
    pub numbers: Vec<Option<i64>>,
    /// What the column tells before its first value, and after each.
    pub facts: Vec<ColumnState>,
    pub is_constant: bool,
    /// Whether most of its values have come before.
    pub repeats: bool,
    /// Those that vary, repeat, and say what no other does.
    pub aspects: Vec<Attribute>,
}

pub struct Sample<'a> {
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
        self.places.len()
    }

    fn read(&mut self) {
        self.hashes = self.texts.iter().map(|text| (hash_bytes(text) >> 32) as u32).collect();
        self.is_constant = self.hashes.iter().all(|&hash| hash == self.hashes[0]);
        let mut seen = Counts::default();
        seen.reset(self.len());
        self.repeats =
            3 * self.hashes.iter().filter(|&&hash| seen.add(hash_combine(1, hash)) > 0).count()
                > self.len();
        self.notation = Notation::of(
            &self.texts[..if self.is_constant { self.len().min(1) } else { self.len() }],
        );
        let mut pattern = Vec::new();
        self.numbers =
            self.texts.iter().map(|text| self.notation?.read(text, &mut pattern)).collect();
        self.work_out_facts(&vec![0; self.len()]);
    }

    pub fn work_out_facts(&mut self, predictions: &[i64]) {
        let mut facts = ColumnState::default();
        self.facts.clear();
        self.facts.push(facts);
        for ((&hash, &number), &predicted) in self.hashes.iter().zip(&self.numbers).zip(predictions)
        {
            match number {
                Some(number) => facts.note_number(hash, number, predicted),
                None => facts.note_text(hash),
            }
            self.facts.push(facts);
        }
    }

    pub fn choose_aspects(&mut self) {
        let (facts, mut seen) = (&self.facts[1..], Counts::default());
        let counts = ATTRIBUTES.map(|attribute| {
            seen.reset(facts.len());
            facts
                .iter()
                .filter(|facts| seen.add(hash_combine(1, facts.attribute(attribute))) == 0)
                .count()
        });
        for (place, attribute) in ATTRIBUTES.into_iter().enumerate() {
            let count = counts[place];
            let is_twin = self.aspects.contains(&Attribute::Value)
                && count == counts[0]
                && attribute != Attribute::Surprise;
            if count > 1 && 10 * count < 9 * facts.len() && !is_twin {
                self.aspects.push(attribute);
            }
        }
    }
}

impl<'a> Sample<'a> {
    /// Of at most `len` fields.
    pub fn new(fields: &Fields<'a>, len: usize) -> Self {
        let mut sample = Self {
            series: Vec::new(),
            scale: (fields.len() as f32 / len as f32).max(1.0),
            columns: Vec::new(),
        };
        sample.series.resize_with(fields.columns, Series::default);
        let stride = fields.len().div_ceil(STRIPS);
        let places =
            (0..STRIPS).flat_map(|strip| (strip * stride..).take(stride.min(len / STRIPS)));
        for field in
            places.filter_map(|place| fields.get(place)).filter(|field| field.column != NO_VALUE)
        {
            let series = &mut sample.series[field.column];
            series.places.push(sample.columns.len() as u32);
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
        let (mut nearness, mut near) = (vec![Nearness::default(); self.series.len()], vec![column]);
        nearness[column].score = u16::MAX / 2;
        let probes = own.places.iter().rev().step_by(own.len().div_ceil(PROBES).max(1));
        for (probe, &place) in (1..).zip(probes) {
            let mut score = 2 * REACH as u16;
            for other in
                self.columns[..place as usize].iter().rev().take(REACH).map(|&it| usize::from(it))
            {
                let nearness = &mut nearness[other];
                if nearness.last_probe != probe && !self.series[other].is_constant {
                    near.extend((nearness.score == 0).then_some(other));
                    *nearness = Nearness { score: nearness.score + score, last_probe: probe };
                    score -= 1;
                }
            }
        }
        near.sort_by_key(|&other| std::cmp::Reverse(nearness[other].score));
        near.into_iter().take(most).map(|other| self.neighbour(column, other)).collect()
    }

    fn neighbour(&self, own: usize, column: usize) -> Neighbour {
        let (places, mut count) = (&self.series[column].places, 0);
        let counts = self.series[own].places.iter().map(|&place| {
            while places.get(count + 15).is_some_and(|&other| other < place) {
                count += 16;
            }
            while places.get(count).is_some_and(|&other| other < place) {
                count += 1;
            }
            count as u32
        });
        Neighbour { column, counts: counts.collect() }
    }

    /// What `neighbour` tells before each value.
    pub fn facts<'s>(
        &'s self,
        neighbour: &'s Neighbour,
    ) -> impl Iterator<Item = &'s ColumnState> + Clone {
        let facts = &self.series[neighbour.column].facts;
        neighbour.counts.iter().map(|&count| &facts[count as usize])
    }
}
