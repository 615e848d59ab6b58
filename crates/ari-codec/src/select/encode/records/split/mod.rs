//! Splits text into fields. Any split round-trips, so a wrong guess costs only size.

mod fields;
mod json;
mod refine;
mod table;
mod words;

use std::ops::Range;

use self::fields::FieldsBuilder;
pub use self::fields::{Fields, max_fields};
#[cfg(test)]
pub use self::json::MAX_NESTING;
use self::refine::{Refined, Refinements};
use self::words::LogSplitter;
use crate::Fault;
use crate::select::detect::records::Dialect;

/// Values with the same key are of one column.
type Key = u64;

/// Receives the values of some text, in order. What lies between them is literal text.
pub trait Sink {
    fn value(&mut self, key: Key, range: Range<usize>);
    /// Ends the literal text at `end`, as an edge without a value.
    fn end_literal(&mut self, end: usize);
}

/// Text of one dialect.
#[derive(Clone)]
pub struct Passage {
    pub len: usize,
    pub dialect: Dialect,
}

fn split_as(dialect: Dialect, text: &[u8], sink: &mut impl Sink) {
    match dialect {
        Dialect::Table(separator) => table::split(text, separator, sink),
        Dialect::Sql => table::split_sql(text, sink),
        Dialect::Json => json::split(text, sink),
        Dialect::Log => split_log(text, sink),
    }
}

fn split_log(text: &[u8], sink: &mut impl Sink) {
    let (mut splitter, mut start) = (LogSplitter::default(), 0);
    let breaks =
        memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n"));
    for end in breaks.map(|at| at + 1).chain([text.len()]) {
        splitter.split(&text[start..end], 0, |key, range| {
            sink.value(key, start + range.start..start + range.end)
        });
        sink.end_literal(end);
        start = end;
    }
}

/// The memory of [`split`] for `len` bytes.
pub fn memory(len: usize) -> usize {
    FieldsBuilder::memory(len) + len / 8
}

/// `text` is the `passages`, end to end.
pub fn split<'a>(text: &'a [u8], passages: &[Passage]) -> Result<Fields<'a>, Fault> {
    let (mut builder, mut start) = (FieldsBuilder::new(text)?, 0);
    for &Passage { len, dialect } in passages {
        let passage = &text[start..start + len];
        let refinements = Refinements::of(passage, dialect);
        split_as(dialect, passage, &mut Refined::new(passage, start, &refinements, &mut builder));
        start += len;
        builder.end_literal(start);
    }
    builder.finish()
}
