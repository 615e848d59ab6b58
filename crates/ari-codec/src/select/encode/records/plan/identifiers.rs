//! Finds the template of a column of random identifiers.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::sample::{ColumnSample, Series};
use crate::model::records::template::{ALPHABETS, MAX_LEN, Template, admits};

/// A column is judged by this many values, of which so many must differ and fit.
const SAMPLE: usize = 256;
const MIN_VALUES: usize = 48;
/// Shorter values recur by chance. Two values that share so many digits are related.
const MIN_DIGITS: usize = 8;

/// The template of `column`, if its new values are mostly random and owe nothing to its `source`.
pub fn template(sample: &ColumnSample, column: usize, source: Option<usize>) -> Option<Template> {
    fn head<'a>(series: &'a Series) -> &'a [&'a [u8]] {
        &series.texts[..series.len().min(SAMPLE)]
    }
    let series = &sample.series[column];
    if series.notation.is_some() || series.len() < MIN_VALUES {
        return None;
    }
    let mut seen = HashSet::new();
    let rows = head(series).iter().zip(&series.hashes);
    let mut values: Vec<_> = rows.filter(|it| seen.insert(it.1)).map(|it| *it.0).collect();
    let mut lens: Vec<_> = values.iter().map(|value| value.len()).collect();
    let (len, least) = (*lens.select_nth_unstable(values.len() / 2).1, values.len() / 2);
    values.retain(|value| value.len() == len);
    if !(MIN_DIGITS..=MAX_LEN).contains(&len) || values.len() < least.max(MIN_VALUES) {
        return None;
    }
    let template = narrowest(&values)?;
    let others = source.map_or(&[][..], |source| head(&sample.series[source]));
    (is_uniform(&template, &values) && !has_repeats(&template, &values, others)).then_some(template)
}

fn alphabet(symbol: u8) -> Option<&'static [u8]> {
    ALPHABETS.get(usize::from(symbol)).copied()
}

/// The narrowest template that all `values` fit. They have the same length.
fn narrowest(values: &[&[u8]]) -> Option<Template> {
    // Some alphabets differ in only two digits, which one position may not show.
    let mut symbols: Vec<_> = (0..ALPHABETS.len() as u8).collect();
    symbols.sort_by_cached_key(|&symbol| {
        let bytes = values[..MIN_VALUES].iter().copied().flatten();
        (
            alphabet(symbol).map(<[u8]>::len),
            Reverse(bytes.filter(|it| admits(symbol, **it)).count()),
        )
    });
    let symbol = |(at, &first): (usize, &u8)| {
        let mut tried = [first].into_iter().chain(symbols.iter().copied());
        tried.find(|&symbol| values.iter().all(|value| admits(symbol, value[at])))
    };
    values[0].iter().enumerate().map(symbol).collect::<Option<_>>().map(Template)
}

/// The index of coincidence: whether consecutive values agree in hardly more digits than random ones
/// would. Counters, sorted values and narrower alphabets do.
fn is_uniform(template: &Template, values: &[&[u8]]) -> bool {
    let (mut digits, mut observed, mut expected) = (0, 0, 0.0);
    for (at, &symbol) in template.0.iter().enumerate() {
        let Some(alphabet) = alphabet(symbol) else { continue };
        digits += 1;
        observed += values.windows(2).filter(|pair| pair[0][at] == pair[1][at]).count();
        expected += (values.len() - 1) as f32 / alphabet.len() as f32;
    }
    digits >= MIN_DIGITS && observed as f32 <= 1.15 * expected + 2.5 * expected.sqrt()
}

/// Whether parts of `values` recur, among them or in the `others`. A match model gains from that.
fn has_repeats(template: &Template, values: &[&[u8]], others: &[&[u8]]) -> bool {
    let is_random = |at: &usize| {
        let symbols = &template.0[*at..][..MIN_DIGITS];
        symbols.iter().filter_map(|&symbol| alphabet(symbol)).count() >= MIN_DIGITS - 1
    };
    let starts: Vec<_> = (0..=template.0.len() - MIN_DIGITS).step_by(4).filter(is_random).collect();
    let grams = values.iter().flat_map(|value| starts.iter().map(|&at| &value[at..][..MIN_DIGITS]));
    let mut unique: HashSet<_> = grams.collect();
    for gram in others.iter().flat_map(|other| other.windows(MIN_DIGITS).take(MAX_LEN)) {
        unique.remove(gram);
    }
    32 * unique.len() < 31 * values.len() * starts.len()
}
