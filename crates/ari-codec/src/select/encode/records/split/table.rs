//! Splits CSV and similar tables, and the rows of SQL's `INSERT`, into fields.

use super::{Key, Sink};
use crate::model::common::hashing::{hash_bytes, hash_combine};
use crate::select::detect::records::csv::{MAX_WIDTH, field_end, row};

/// So many rows of another width start another table.
const ANOTHER_TABLE: usize = 32;

pub fn split(text: &[u8], separator: u8, sink: &mut impl Sink) {
    let header = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let name = if header.iter().any(u8::is_ascii_digit) { 0 } else { hash_bytes(header) };
    let (mut at, mut width, mut last_width, mut run) = (0, 0, 0, 0);
    // A title is narrower than the table.
    for _ in 0..8 {
        at = row(text, at, separator, |index, _, _| width = width.max(index));
    }
    at = 0;
    while at < text.len() {
        let (table, mut found): (Key, _) = (hash_combine(name, width as u32), 0);
        if matches!(text[at], b'\r' | b'\n') {
            at += 1;
            sink.end_literal(at);
            continue;
        }
        at = row(text, at, separator, |index, start, end| {
            sink.value(hash_combine(table, index as u32), start..end);
            found = index;
        });
        run = if found == last_width { run + 1 } else { 1 };
        last_width = found;
        if run == ANOTHER_TABLE {
            width = found;
        }
    }
}

/// Rows are in brackets, any number on a line.
pub fn split_sql(text: &[u8], sink: &mut impl Sink) {
    let (mut at, mut table) = (0, 0);
    while let Some(gap) = memchr::memchr2(b'(', b'\n', &text[at..]) {
        let between = &text[at..at + gap];
        at += gap + 1;
        if text[at - 1] == b'\n' {
            if between.len() > 4 {
                sink.end_literal(at);
            }
            continue;
        }
        if between.len() > 8 && !between.starts_with(b")") {
            table = hash_bytes(between);
        }
        // The names of the columns come before the word.
        let is_row = between.len() <= 8
            || between.trim_ascii_end().to_ascii_uppercase().ends_with(b"VALUES");
        for index in (0..MAX_WIDTH).take_while(|_| is_row) {
            let end = field_end(text, at, [b',', b')', b'\n']);
            sink.value(hash_combine(table, index as u32), at..end);
            at = end;
            if text.get(at) != Some(&b',') {
                break;
            }
            at += 1;
        }
    }
}
