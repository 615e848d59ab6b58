//! Finds the fields of CSV and its kin, and the rows of SQL's `INSERT`.

use super::{Key, Sink};
use crate::model::common::hashing::{hash_bytes, hash_combine};

/// All further fields of a row are one value.
pub const MAX_WIDTH: usize = 1024;
/// A quote that is not closed this soon is an ordinary character.
const MAX_QUOTED: usize = 16 << 10;
/// So many rows of another width start another table.
const ANOTHER_TABLE: usize = 32;

/// The end of the quoted text that starts at `start`, or else `start`. Only a quote before one of
/// the `stops` can close it, so text that begins inside quotes soon finds its feet.
fn skip_quoted(text: &[u8], start: usize, stops: [u8; 3]) -> usize {
    let Some(&quote @ (b'"' | b'\'')) = text.get(start) else { return start };
    let (mut at, end) = (start + 1, text.len().min(start + MAX_QUOTED));
    while let Some(gap) = text[at.min(end)..end].iter().position(|&byte| byte == quote) {
        at += gap + 1;
        match text.get(at) {
            Some(&next) if next == quote => at += 1,
            Some(next) if !stops.contains(next) && *next != b'\r' && text[at - 2] != b'\\' => {
                return start;
            }
            Some(next) if !stops.contains(next) && *next != b'\r' => {}
            _ => return at,
        }
    }
    start
}

/// The end of the field that starts at `start`.
#[inline]
fn field_end(text: &[u8], start: usize, stops: [u8; 3]) -> usize {
    let from = skip_quoted(
        text,
        start + usize::from(text.get(start) == Some(&b' ') && stops[0] != b' '),
        stops,
    );
    let is_stop = |&byte: &u8| byte == stops[0] || byte == stops[1] || byte == stops[2];
    text[from..].iter().position(is_stop).map_or(text.len(), |gap| from + gap)
}

/// Calls `field` with the place in the row and the extent of each field. Returns where the next row starts.
pub fn row(
    text: &[u8],
    mut at: usize,
    separator: u8,
    mut field: impl FnMut(usize, usize, usize),
) -> usize {
    for place in 0.. {
        let separator = if place + 1 < MAX_WIDTH { separator } else { b'\n' };
        let end = field_end(text, at, [separator, b'\n', b'\r']);
        field(place, at, end);
        at = end + 1;
        match text.get(end..) {
            Some([b'\r', b'\n', ..]) => return at + 1,
            Some([b'\r' | b'\n', ..] | []) | None => break,
            _ => {}
        }
    }
    at.min(text.len())
}

pub fn cut(text: &[u8], separator: u8, sink: &mut impl Sink) {
    let header = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let name = if header.iter().any(u8::is_ascii_digit) { 0 } else { hash_bytes(header) };
    let (mut at, mut width, mut last_width, mut run) = (0, 0, 0, 0);
    // A title is narrower than the table.
    for _ in 0..8 {
        at = row(text, at, separator, |place, _, _| width = width.max(place));
    }
    at = 0;
    while at < text.len() {
        let (table, mut found): (Key, _) = (hash_combine(name, width as u32), 0);
        if matches!(text[at], b'\r' | b'\n') {
            at += 1;
            sink.end_glue(at);
            continue;
        }
        at = row(text, at, separator, |place, start, end| {
            sink.value(hash_combine(table, place as u32), start..end);
            found = place;
        });
        run = if found == last_width { run + 1 } else { 1 };
        last_width = found;
        if run == ANOTHER_TABLE {
            width = found;
        }
    }
}

/// Rows are in brackets, any number on a line.
pub fn cut_sql(text: &[u8], sink: &mut impl Sink) {
    let (mut at, mut table) = (0, 0);
    while let Some(gap) = memchr::memchr2(b'(', b'\n', &text[at..]) {
        let between = &text[at..at + gap];
        at += gap + 1;
        if text[at - 1] == b'\n' {
            if between.len() > 4 {
                sink.end_glue(at);
            }
            continue;
        }
        if between.len() > 8 && !between.starts_with(b")") {
            table = hash_bytes(between);
        }
        // The names of the columns come before the word.
        let is_row = between.len() <= 8
            || between.trim_ascii_end().to_ascii_uppercase().ends_with(b"VALUES");
        for place in (0..MAX_WIDTH).take_while(|_| is_row) {
            let end = field_end(text, at, [b',', b')', b'\n']);
            sink.value(hash_combine(table, place as u32), at..end);
            at = end;
            if text.get(at) != Some(&b',') {
                break;
            }
            at += 1;
        }
    }
}
