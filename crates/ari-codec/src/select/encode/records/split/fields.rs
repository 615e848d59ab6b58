//! The list of a text's fields, with their edges and columns numbered within the model's limits.

use std::collections::HashMap;
use std::ops::Range;

use super::{Key, Sink};
use crate::Fault;
use crate::model::common::hashing::{hash_bytes, hash_combine};
use crate::model::records::lookup::{HashIndex, same};
use crate::model::records::recipe::MAX_COLUMNS;
use crate::model::records::{Field, MAX_EDGES, MAX_TEXT_LEN, NO_VALUE};

/// The key of the overflow column, for text that gets no edge or column of its own.
const OVERFLOW: Key = Key::MAX;
/// Fewer values are not worth a column.
const MIN_VALUES: usize = 6;

/// Text of `len` bytes with more fields is nearly all separators.
pub fn max_fields(len: usize) -> usize {
    len / 8 * 5 + 16
}

struct EdgeEntry<'a> {
    literal: &'a [u8],
    /// None if no value follows.
    key: Option<Key>,
    column: usize,
    count: usize,
    /// The edge that came next last time.
    successor: usize,
}

#[derive(Clone, Copy)]
struct FieldEnd {
    edge: u32,
    end: u32,
}

pub struct Fields<'a> {
    pub text: &'a [u8],
    edges: Vec<EdgeEntry<'a>>,
    marks: Vec<FieldEnd>,
    pub columns: usize,
}

impl<'a> Fields<'a> {
    pub fn len(&self) -> usize {
        self.marks.len()
    }

    /// How many fields each column has.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.columns];
        self.edges.iter().for_each(|edge| counts[edge.column] += edge.count);
        counts
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Field<'a>> {
        let start = index
            .checked_sub(1)
            .and_then(|before| self.marks.get(before))
            .map_or(0, |mark| mark.end);
        let FieldEnd { edge, end } = *self.marks.get(index)?;
        let EdgeEntry { literal, column, .. } = self.edges[edge as usize];
        Some(Field {
            edge: edge as usize,
            literal,
            column,
            value: &self.text[start as usize + literal.len()..end as usize],
        })
    }
}

pub struct FieldsBuilder<'a> {
    fields: Fields<'a>,
    directory: HashIndex,
    end: usize,
    overflow_edge: Option<usize>,
    /// Whether fields have been dropped for want of room.
    is_full: bool,
}

impl<'a> FieldsBuilder<'a> {
    pub fn memory(len: usize) -> usize {
        max_fields(len) * size_of::<FieldEnd>() + len.min(MAX_EDGES) * 3 * size_of::<EdgeEntry>()
    }

    pub fn new(text: &'a [u8]) -> Result<Self, Fault> {
        let mut fields = Fields { text, edges: Vec::new(), marks: Vec::new(), columns: 0 };
        fields.marks.try_reserve_exact(max_fields(text.len()))?;
        let directory = HashIndex::new((text.len() / 32).clamp(1 << 10, 2 * MAX_EDGES))?;
        Ok(Self { fields, directory, end: 0, overflow_edge: None, is_full: false })
    }

    /// Finds or adds an edge, unless the table is full. Its last entry is reserved for overflow.
    #[inline]
    fn edge(&mut self, literal: &'a [u8], key: Option<Key>) -> Option<usize> {
        let Fields { edges, marks, .. } = &mut self.fields;
        let is_it = |&edge: &usize| {
            edges.get(edge).is_some_and(|edge| edge.key == key && same(edge.literal, literal))
        };
        let last = marks.last().map(|mark| mark.edge as usize);
        if let Some(edge) = last.map(|last| edges[last].successor).filter(is_it) {
            return Some(edge);
        }
        let hash = hash_combine(hash_bytes(literal) ^ key.unwrap_or(1), 0);
        let edge = self.directory.get(hash).filter(is_it).or_else(|| {
            (edges.len() < MAX_EDGES - 1).then(|| {
                edges.push(EdgeEntry { literal, key, column: NO_VALUE, count: 0, successor: 0 });
                self.directory.set(hash, edges.len() - 1);
                edges.len() - 1
            })
        })?;
        if let Some(last) = last {
            edges[last].successor = edge;
        }
        Some(edge)
    }

    fn mark(&mut self, edge: usize, end: usize) {
        let marks = &mut self.fields.marks;
        self.is_full |= marks.len() == marks.capacity();
        if !self.is_full {
            marks.push(FieldEnd { edge: edge as u32, end: end as u32 });
        }
        self.fields.edges[edge].count += 1;
        self.end = end;
    }

    #[inline]
    fn field(&mut self, key: Option<Key>, value: Range<usize>) {
        if value.end == self.end {
            return;
        }
        let literal = &self.fields.text[self.end..value.start];
        if literal.len().max(value.len()) <= MAX_TEXT_LEN
            && let Some(edge) = self.edge(literal, key)
        {
            return self.mark(edge, value.end);
        }
        let edges = &mut self.fields.edges;
        let overflow = *self.overflow_edge.get_or_insert_with(|| {
            edges.push(EdgeEntry {
                literal: &[],
                key: Some(OVERFLOW),
                column: NO_VALUE,
                count: 0,
                successor: 0,
            });
            edges.len() - 1
        });
        while self.end < value.end {
            self.mark(overflow, value.end.min(self.end + MAX_TEXT_LEN));
        }
    }

    pub fn finish(self) -> Result<Fields<'a>, Fault> {
        let Self { mut fields, is_full: false, .. } = self else {
            return Err(Fault::Incompressible);
        };
        let mut counts: HashMap<Key, usize> = HashMap::new();
        for edge in &fields.edges {
            edge.key.inspect(|&key| *counts.entry(key).or_default() += edge.count);
        }
        // The rarest keys go to the overflow column, until the others fit beside it and the column
        // without values.
        let mut sorted: Vec<_> = counts.values().copied().collect();
        sorted.sort_unstable_by(|one, other| other.cmp(one));
        let least = sorted.get(MAX_COLUMNS - 2).map_or(0, |count| count + 1).max(MIN_VALUES);
        let mut columns = HashMap::new();
        for edge in &mut fields.edges {
            let Some(key) = edge.key else { continue };
            let next = columns.len() + 1;
            edge.column =
                *columns.entry(if counts[&key] < least { OVERFLOW } else { key }).or_insert(next);
        }
        fields.columns = columns.len() + 1;
        Ok(fields)
    }
}

impl Sink for FieldsBuilder<'_> {
    #[inline]
    fn value(&mut self, key: Key, range: Range<usize>) {
        self.field(Some(key), range);
    }

    fn end_literal(&mut self, end: usize) {
        self.field(None, end..end);
    }
}
