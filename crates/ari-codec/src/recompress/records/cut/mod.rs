//! Cuts text into fields. Any cut gives the text back, so a wrong guess costs only size.

mod fields;
pub mod json;
mod refine;
pub mod table;
mod words;

use std::ops::Range;

use self::fields::FieldsBuilder;
pub use self::fields::{Fields, max_fields};
use self::refine::{Refined, Refinements};
use self::words::Splitter;
use crate::Fault;

/// Values with the same key are of one column.
type Key = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// With this separator.
    Table(u8),
    Sql,
    Json,
    Log,
}

/// Takes the values of some text, in order. What lies between them is glue.
pub trait Sink {
    fn value(&mut self, key: Key, range: Range<usize>);
    /// The glue up to `end` is worth knowing again by itself.
    fn end_glue(&mut self, end: usize);
}

/// Text of one dialect.
#[derive(Clone)]
pub struct Passage {
    pub len: usize,
    pub dialect: Dialect,
}

impl Dialect {
    fn cut(self, text: &[u8], sink: &mut impl Sink) {
        match self {
            Self::Table(separator) => table::cut(text, separator, sink),
            Self::Sql => table::cut_sql(text, sink),
            Self::Json => json::cut(text, sink),
            Self::Log => cut_log(text, sink),
        }
    }
}

fn cut_log(text: &[u8], sink: &mut impl Sink) {
    let (mut splitter, mut start) = (Splitter::default(), 0);
    let breaks =
        memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n"));
    for end in breaks.map(|at| at + 1).chain([text.len()]) {
        splitter.split(&text[start..end], 0, |key, range| {
            sink.value(key, start + range.start..start + range.end)
        });
        sink.end_glue(end);
        start = end;
    }
}

/// What [`cut`] takes for `len` bytes.
pub fn memory(len: usize) -> usize {
    FieldsBuilder::memory(len) + len / 8
}

/// `text` is the `passages`, end to end.
pub fn cut<'a>(text: &'a [u8], passages: &[Passage]) -> Result<Fields<'a>, Fault> {
    let (mut builder, mut start) = (FieldsBuilder::new(text)?, 0);
    for &Passage { len, dialect } in passages {
        let passage = &text[start..start + len];
        let refinements = Refinements::of(passage, dialect);
        dialect.cut(passage, &mut Refined::new(passage, start, &refinements, &mut builder));
        start += len;
        builder.end_glue(start);
    }
    builder.finish()
}
