//! Detects the ASCII85 streams of PDF files that wrap a zlib stream or a JPEG file.

use super::Span;
use super::signature::is_zlib;
use crate::Fault;
use crate::recompress::ascii85::{ENDINGS, Lines, MAX_WIDTH};

/// A shorter stream would not be found in the child.
const MIN_PIECE: usize = 80;

pub fn detect(block: &[u8]) -> Result<Vec<Span<Lines>>, Fault> {
    let (mut pieces, mut from) = (Vec::new(), 0);
    while let Some(at) = memchr::memmem::find(&block[from..], b"stream") {
        from += at + b"stream".len();
        let [b'\r' | b'\n', ..] = block[from..] else { continue };
        let text = block[from..].trim_ascii_start();
        let text = text.strip_prefix(b"<~").unwrap_or(text);
        let first = text.first_chunk().and_then(group_value).unwrap_or_default();
        if !is_zlib(&first) && !first.starts_with(b"\xff\xd8\xff") {
            continue;
        }
        let (start, lines) = (block.len() - text.len(), lines_of(text));
        let len = read(text, lines, |_| ());
        from = start + len;
        if len >= MIN_PIECE {
            pieces.try_reserve(1)?;
            pieces.push(Span { range: start..from, format: lines });
        }
    }
    Ok(pieces)
}

/// As the first two lines of `text` show them.
fn lines_of(text: &[u8]) -> Lines {
    let line_len = |text: &[u8]| {
        text.iter().take(MAX_WIDTH).take_while(|byte| matches!(byte, b'!'..=b'z')).count()
    };
    let left = line_len(text);
    let found = ENDINGS.iter().position(|ending| text[left..].starts_with(ending));
    found.map_or(Lines::default(), |ending| {
        let width = line_len(&text[left + ENDINGS[ending].len()..]).max(left);
        Lines { width, left, ending }
    })
}

/// The value of five digits, unless they are invalid or have a shorter encoding.
fn group_value(letters: &[u8; 5]) -> Option<[u8; 4]> {
    let value = letters.iter().try_fold(0u32, |value, &letter| {
        let digit = letter.checked_sub(b'!').filter(|&digit| digit < 85)?;
        value.checked_mul(85)?.checked_add(digit.into())
    });
    value.filter(|&value| value > 0).map(u32::to_be_bytes)
}

/// Calls `take` with the groups that `text` starts with, for as long as the decoder would write
/// them identically. Returns how many bytes of `text` they take.
pub fn read(text: &[u8], mut lines: Lines, mut take: impl FnMut([u8; 4])) -> usize {
    let mut read_group = |rest: &mut &[u8]| {
        let mut letter = || {
            *rest = rest.strip_prefix(lines.before_letter())?;
            rest.split_off_first().copied()
        };
        match letter()? {
            b'z' => Some([0; 4]),
            first => group_value(&[first, letter()?, letter()?, letter()?, letter()?]),
        }
    };
    let (mut rest, mut len) = (text, 0);
    while let Some(group) = read_group(&mut rest) {
        take(group);
        len = text.len() - rest.len();
    }
    len
}
