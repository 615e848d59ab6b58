//! Refines some columns: the common prefix and suffix of their values become literal text, and
//! messages are split as the lines of a log are.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::words::LogSplitter;
use super::{Dialect, Key, Sink, split_as};
use crate::base::copy::common_len;
use crate::model::common::hashing::{hash_bytes, slot_index};

/// Columns are judged by this much of the text, and by up to this many values.
const SAMPLE: usize = 128 << 10;
const MAX_VALUES: usize = 256;
const MIN_VALUES: usize = 16;
const TABLE: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Refinement<'a> {
    key: Key,
    prefix: &'a [u8],
    suffix: &'a [u8],
    is_message: bool,
}

/// A hash table by key. A column that collides is not refined.
pub struct Refinements<'a>(Vec<Refinement<'a>>);

struct ValueSample<'a> {
    text: &'a [u8],
    columns: BTreeMap<Key, Vec<&'a [u8]>>,
}

impl Sink for ValueSample<'_> {
    fn value(&mut self, key: Key, range: Range<usize>) {
        let values = self.columns.entry(key).or_default();
        if values.len() < MAX_VALUES {
            values.push(&self.text[range]);
        }
    }

    fn end_literal(&mut self, _: usize) {}
}

impl<'a> Refinements<'a> {
    pub fn of(text: &'a [u8], dialect: Dialect) -> Self {
        if dialect == Dialect::Log {
            return Self(vec![Refinement::default()]);
        }
        let text = &text[..text.len().min(SAMPLE)];
        let mut sample = ValueSample { text, columns: BTreeMap::new() };
        split_as(dialect, text, &mut sample);
        let mut table = vec![Refinement::default(); TABLE];
        for (&key, values) in sample.columns.iter().filter(|(_, values)| values.len() >= MIN_VALUES)
        {
            // The first may be a header, and the last cut short.
            let values = &values[4..values.len() - 1];
            let prefix = prefix(values);
            let rests: Vec<_> = values.iter().map(|value| &value[prefix.len()..]).collect();
            table[slot_index(key, TABLE)] = Refinement {
                key,
                prefix,
                suffix: suffix(&rests),
                is_message: are_messages(&rests),
            };
        }
        Self(table)
    }
}

/// The common prefix, if it is a quote or words such as the start of a URL. The start of a number
/// or a date stays in the value.
fn prefix<'a>(values: &[&'a [u8]]) -> &'a [u8] {
    let common =
        values.iter().fold(values[0], |common, value| &common[..common_len(common, value)]);
    let has_words = common.iter().filter(|byte| byte.is_ascii_alphabetic()).count() >= 8
        && values.iter().collect::<HashSet<_>>().len() >= 4;
    let last_mark = common.iter().rposition(|byte| b"/=: ".contains(byte)).filter(|_| has_words);
    &common[..last_mark.map_or(usize::from(matches!(common, [b'"' | b'\'', ..])), |at| at + 1)]
}

fn suffix<'a>(values: &[&'a [u8]]) -> &'a [u8] {
    let common = values.iter().fold(values[0], |common, value| {
        let pairs = common.iter().rev().zip(value.iter().rev());
        &common[common.len()
            - pairs.take_while(|(one, other)| one == other && !one.is_ascii_digit()).count()..]
    });
    &common[common
        .iter()
        .position(|byte| {
            b"\"'".contains(byte) || *byte == b'.' && values[0].len() > common.len() + 4
        })
        .unwrap_or(common.len())..]
}

/// Whether the values are many, and fill in a few templates.
fn are_messages(values: &[&[u8]]) -> bool {
    let (mut splitter, mut templates, mut letters) = (LogSplitter::default(), HashSet::new(), 0);
    let different: HashSet<_> = values.iter().collect();
    if different.len() < values.len() / 4 || !values.iter().any(|value| value.contains(&b' ')) {
        return false;
    }
    for value in &different {
        let (mut template, mut end) = (Vec::new(), 0);
        splitter.split(value, 0, |_, range| {
            template.extend_from_slice(&value[end..range.start]);
            end = range.end;
        });
        template.extend_from_slice(&value[end..]);
        letters += template.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
        templates.insert(hash_bytes(&template));
    }
    5 * templates.len() < 2 * different.len() && letters >= 8 * different.len()
}

/// A sink that refines the fields of a passage that starts at `offset`, and passes them on.
pub struct Refined<'a, S> {
    text: &'a [u8],
    offset: usize,
    refinements: &'a [Refinement<'a>],
    splitter: LogSplitter,
    sink: &'a mut S,
}

impl<'a, S> Refined<'a, S> {
    pub fn new(
        text: &'a [u8],
        offset: usize,
        refinements: &'a Refinements,
        sink: &'a mut S,
    ) -> Self {
        Self { text, offset, refinements: &refinements.0, splitter: LogSplitter::default(), sink }
    }
}

impl<S: Sink> Sink for Refined<'_, S> {
    #[inline]
    fn value(&mut self, key: Key, range: Range<usize>) {
        let refinement = &self.refinements[slot_index(key, self.refinements.len())];
        let (mut start, mut value) = (self.offset + range.start, &self.text[range]);
        if refinement.key == key {
            if !refinement.prefix.is_empty()
                && let Some(rest) = value.strip_prefix(refinement.prefix)
            {
                (start, value) = (start + refinement.prefix.len(), rest);
            }
            if !refinement.suffix.is_empty() {
                value = value.strip_suffix(refinement.suffix).unwrap_or(value);
            }
            if refinement.is_message {
                self.splitter.split(value, key, |key, range| {
                    self.sink.value(key, start + range.start..start + range.end)
                });
                return self.sink.end_literal(start + value.len());
            }
        }
        self.sink.value(key, start..start + value.len());
    }

    fn end_literal(&mut self, end: usize) {
        self.sink.end_literal(self.offset + end);
    }
}
