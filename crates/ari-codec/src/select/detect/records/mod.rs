//! Detects tables, JSON, SQL dumps and logs in text, from a short excerpt of each stretch of it.

pub mod csv;
pub mod json;

use std::collections::HashSet;
use std::ops::Range;

use self::json::JsonToken;
use super::Span;
use crate::Fault;

/// The model learns too little from shorter text.
const MIN_LEN: usize = 2 << 10;
/// Each stretch of this length is classified by an excerpt of that length.
const STRETCH: usize = 64 << 10;
const EXCERPT: usize = 2 << 10;
/// An excerpt of long lines is extended to this many lines, or this many bytes.
const MIN_LINES: usize = 6;
const MAX_EXCERPT: usize = 24 << 10;
/// The candidate separators. A space is one too, but only between numbers.
const SEPARATORS: &[u8] = b"\t,;|:!#$%&*=?@^`~\x01\x1c\x1d\x1e\x1f\xa6\xa7\xfe";
/// Texts shorter than a stretch, such as files in a tar, count only if a quarter of this many are
/// records.
const POLLED: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// CSV or similar, with this separator.
    Table(u8),
    Sql,
    Json,
    Log,
}

/// The stretches of records in `block`. None has a zero byte.
pub fn detect(block: &[u8]) -> Result<Vec<Span<Dialect>>, Fault> {
    let mut texts = texts(block)?;
    let short: Vec<_> = texts.iter().filter(|text| text.len() < STRETCH).collect();
    if short.len() > 1 {
        let polled = short.iter().step_by(short.len().div_ceil(POLLED));
        let is_records =
            |text: &&&Range<usize>| excerpt(&block[text.start..text.end], 0, 1).is_some();
        if 4 * polled.clone().filter(is_records).count() < polled.count() {
            texts.retain(|text| text.len() >= STRETCH);
        }
    }
    let mut pieces = Vec::new();
    for text in texts {
        let found = stretches(&block[text.clone()]);
        // A program or a book may have a list in it.
        if 3 * found.iter().map(|piece| piece.range.len()).sum::<usize>() < text.len() {
            continue;
        }
        pieces.try_reserve(found.len())?;
        pieces.extend(found.into_iter().map(|Span { range, format }| Span {
            range: text.start + range.start..text.start + range.end,
            format,
        }));
    }
    Ok(pieces)
}

/// Whether `pieces` are enough to be worth a copy of the `len` bytes that they lie in. Fewer are often
/// false positives.
pub fn are_enough(pieces: &[Span<Dialect>], len: usize) -> bool {
    pieces.iter().map(|piece| piece.range.len()).sum::<usize>() >= (len / 8).min(2 * STRETCH)
}

/// The position of the first of `bytes` from `at` on, or else the length of `text`. It compares a word
/// at a time (SWAR), since most tokens are too short to repay a call of `memchr`.
#[inline(always)]
fn find_any(text: &[u8], mut at: usize, bytes: [u8; 3]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    while let Some(&word) = text[at..].first_chunk() {
        let matches = bytes.iter().fold(0, |matches, &byte| {
            let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            matches | differences.wrapping_sub(ONES) & !differences & ONES << 7
        });
        if matches != 0 {
            return at + matches.trailing_zeros() as usize / 8;
        }
        at += word.len();
    }
    text[at..].iter().position(|byte| bytes.contains(byte)).map_or(text.len(), |gap| at + gap)
}

/// The long runs of bytes that are not zero.
fn texts(block: &[u8]) -> Result<Vec<Range<usize>>, Fault> {
    let (mut texts, mut start) = (Vec::new(), 0);
    while let Some(window) = block.get(start..start + MIN_LEN) {
        if let Some(zero) = memchr::memrchr(0, window) {
            start += zero + 1;
            continue;
        }
        let end = memchr::memchr(0, &block[start..]).map_or(block.len(), |len| start + len);
        texts.try_reserve(1)?;
        texts.push(start..end);
        start = end;
    }
    Ok(texts)
}

/// The dialect in the middle of one of `count` stretches of `text`.
fn excerpt(text: &[u8], stretch: usize, count: usize) -> Option<Dialect> {
    let middle = (2 * stretch + 1) as u64 * text.len() as u64 / (2 * count) as u64;
    dialect(&text[(middle as usize).saturating_sub(EXCERPT / 2)..])
}

fn commonest<T: Copy + PartialEq>(items: &[T]) -> Option<T> {
    items.iter().copied().max_by_key(|&item| items.iter().filter(|&&other| other == item).count())
}

/// The stretches of `text` that are records of one dialect.
fn stretches(text: &[u8]) -> Vec<Span<Dialect>> {
    let count = text.len().div_ceil(STRETCH).max(if text.len() > 4 * EXCERPT { 3 } else { 1 });
    let excerpts: Vec<_> = (0..count).map(|stretch| excerpt(text, stretch, count)).collect();
    // A majority vote of the neighbours overrules one odd excerpt, such as a stack trace.
    let smoothed = |stretch: usize| {
        let near =
            &excerpts[stretch.saturating_sub(3).min(count.saturating_sub(7))..][..count.min(7)];
        let found: Vec<_> = near.iter().copied().flatten().collect();
        commonest(&found).filter(|_| 2 * found.len() >= near.len())
    };
    let dialects: Vec<_> = (0..count).map(smoothed).collect();
    let line_start = |stretch: usize| {
        let at = (stretch as u64 * text.len() as u64 / count as u64) as usize;
        let gap = memchr::memchr(b'\n', &text[at..text.len().min(at + EXCERPT / 2)]);
        at + gap.filter(|_| at > 0).map_or(0, |gap| gap + 1)
    };
    let (mut found, mut first) = (Vec::new(), 0);
    for run in dialects.chunk_by(|one, other| one == other) {
        found.extend(run[0].map(|format| Span {
            range: line_start(first)..line_start(first + run.len()),
            format,
        }));
        first += run.len();
    }
    found
}

/// The dialect at the start of `text`, if it is records. It may start in the middle of a line.
fn dialect(text: &[u8]) -> Option<Dialect> {
    let excerpt = &text[..text.len().min(EXCERPT)];
    // Binary data has its share of these.
    if excerpt.iter().map(|&byte| u16::from((2..9).contains(&byte))).sum::<u16>() > 8 {
        return None;
    }
    if is_json(excerpt) {
        // One long dictionary, as of translations, is only text.
        let is_records =
            [EXCERPT, MAX_EXCERPT].into_iter().any(|len| has_records(&text[..len.min(text.len())]));
        return is_records.then_some(Dialect::Json);
    }
    if is_sql(excerpt) {
        return Some(Dialect::Sql);
    }
    let breaks: Vec<_> = memchr::memchr2_iter(b'\n', b'\r', &text[..text.len().min(MAX_EXCERPT)])
        .filter(|&at| text.get(at + 1) != Some(&b'\n'))
        .enumerate()
        .take_while(|&(count, at)| count <= MIN_LINES || at < EXCERPT)
        .map(|(_, at)| at + 1)
        .collect();
    let lines = &text[*breaks.first()?..*breaks.get(2).and(breaks.last())?];
    separator(lines).map(Dialect::Table).or_else(|| is_log(lines).then_some(Dialect::Log))
}

fn is_json(excerpt: &[u8]) -> bool {
    if memchr::memchr3(b'"', b'[', b']', excerpt).is_none() {
        return false;
    }
    let (mut structure, mut strays) = (0, 0);
    json::scan(excerpt, |token, range| match (token, &excerpt[range]) {
        (JsonToken::Key, _) => structure += 2,
        (JsonToken::Open, _) => structure += 1,
        (JsonToken::Close, _)
        | (_, [b'"' | b'-' | b'0'..=b'9', ..] | b"true" | b"false" | b"null" | b"NaN") => {}
        _ => strays += 1,
    });
    structure >= 8 + 4 * strays
}

/// Whether some JSON has more than strings under keys that all differ.
fn has_records(text: &[u8]) -> bool {
    let (mut keys, mut again, mut others) = (HashSet::new(), 0, 0);
    json::scan(text, |token, range| match token {
        JsonToken::Key => again += usize::from(!keys.insert(&text[range])),
        JsonToken::Value => others += usize::from(text[range.start] != b'"'),
        JsonToken::Open | JsonToken::Close => {}
    });
    4 * (again + others) >= keys.len() + 16
}

fn is_sql(excerpt: &[u8]) -> bool {
    let count = |needle: &[u8]| memchr::memmem::find_iter(excerpt, needle).count();
    let rows = count(b"),(") + count(b"),\n(") + count(b"),\r\n(") + count(b"),\n\t(");
    let has_rows = count(b"INSERT INTO ") + count(b"insert into ") >= 2
        || rows >= 4 && count(b";") < rows / 4 && count(b"=") < rows;
    // A log may quote statements, but there they do not start the lines.
    let lines = || excerpt.split(|&byte| byte == b'\n').skip(1).map(<[u8]>::trim_ascii_start);
    let starts_row = |line: &&[u8]| {
        let starts = |word: &&str| {
            line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
        };
        ["INSERT", "REPLACE", "VALUES", "(", ",", "'"].iter().any(starts)
    };
    has_rows && lines().filter(is_entry).count() <= 2 * lines().filter(starts_row).count()
}

/// The byte that splits most rows into the same number of fields.
fn separator(lines: &[u8]) -> Option<u8> {
    let mut counts = [0usize; 256];
    lines.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let count = |byte: u8| counts[usize::from(byte)];
    let (rows, spaces) = (count(b'\n').max(count(b'\r')), count(b' '));
    let digits: usize = (b'0'..=b'9').map(count).sum();

    let separators = SEPARATORS.iter().copied().filter(|&byte| 2 * count(byte) >= rows);
    let tables = separators.filter_map(|separator| Some((separator, width(lines, separator)?)));
    // Commas may be decimal ones, and colons those of a clock.
    let weight = |separator| match separator {
        b':' => 1,
        b',' => 4,
        _ => 9,
    };
    let best = tables.max_by_key(|&(separator, width)| (width - 1) * weight(separator));
    // Programs, prose and logs have their share of separators too.
    let best = best.filter(|&(separator, width)| match separator {
        b',' | b';' => {
            width >= 4 || spaces < rows * (width + 1) * 2 && !matches!(lines, [.., b',' | b';', _])
        }
        b'\t' | b'|' => width >= 4 || spaces < rows * 4 || digits >= rows * 4,
        _ => width >= 4 && spaces < rows * 2,
    });
    let is_spaced = || {
        let is_padded = memchr::memmem::find(lines, b"  ").is_some();
        2 * digits > lines.len() && !is_padded && width(lines, b' ').is_some()
    };
    best.map(|(separator, _)| separator).or_else(|| is_spaced().then_some(b' '))
}

/// How many fields most rows have, if that is more than one.
fn width(lines: &[u8], separator: u8) -> Option<usize> {
    let (mut at, mut widths) = (0, Vec::new());
    while at < lines.len() {
        // A leading tab is indentation, and no separator.
        let (start, mut width) = (at + usize::from(lines[at] == b'\t'), 0);
        at = csv::row(lines, start, separator, |index, _, _| width = index + 1);
        widths.extend((at > start + 2).then_some(width));
    }
    widths.sort_unstable();
    let usual = *widths.get(widths.len() / 2)?;
    let regular = widths.iter().filter(|&&width| width == usual).count();
    // Rows that leave out their last fields are still rows.
    let is_ragged = usual >= 5
        && 2 * widths[widths.len() / 4] >= usual
        && widths[widths.len() - 1] <= 2 * usual;
    (usual > 1 && 4 * regular >= widths.len() * if is_ragged { 1 } else { 3 }).then_some(usual)
}

/// Whether a line starts with numbers, or is one of a stack trace.
fn is_entry(line: &&[u8]) -> bool {
    let start = &line[..line.len().min(72)];
    let digits = start.iter().filter(|byte| byte.is_ascii_digit()).count();
    let numbers = start.windows(2).filter(|it| it[0].is_ascii_digit() && !it[1].is_ascii_digit());
    let is_frame =
        [&b"at "[..], b"File \""].iter().any(|word| line.trim_ascii_start().starts_with(word));
    digits >= 6 && numbers.count() >= 3 || 2 * digits > start.len() || is_frame && digits > 0
}

fn is_log(lines: &[u8]) -> bool {
    let each = || lines.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| line.len() > 1);
    if 5 * each().filter(is_entry).count() < 2 * each().count().max(3) {
        return false;
    }
    // Numbers alone have to stand in columns.
    let words =
        |line: &[u8]| line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
    let first = each().next().map(words);
    8 * lines.iter().filter(|byte| byte.is_ascii_alphabetic()).count() > lines.len()
        || each().all(|line| Some(words(line)) == first)
}
