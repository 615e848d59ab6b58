//! A tokenizer for CSV and similar formats, with any separator, that accepts any text.

use super::find_any;

/// All further fields of a row are one value.
pub const MAX_WIDTH: usize = 1024;
/// A quote that is not closed this soon is an ordinary character.
const MAX_QUOTED: usize = 16 << 10;

/// The end of the quoted text that starts at `start`, or else `start`. Only a quote before one of
/// the `stops` can close it, so text that begins inside quotes soon resynchronizes.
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
pub fn field_end(text: &[u8], start: usize, stops: [u8; 3]) -> usize {
    let from = skip_quoted(
        text,
        start + usize::from(text.get(start) == Some(&b' ') && stops[0] != b' '),
        stops,
    );
    find_any(text, from, stops)
}

/// Calls `field` with the index, start and end of each field. Returns where the next row starts.
pub fn row(
    text: &[u8],
    mut at: usize,
    separator: u8,
    mut field: impl FnMut(usize, usize, usize),
) -> usize {
    for index in 0.. {
        let separator = if index + 1 < MAX_WIDTH { separator } else { b'\n' };
        let end = field_end(text, at, [separator, b'\n', b'\r']);
        field(index, at, end);
        at = end + 1;
        match text.get(end..) {
            Some([b'\r', b'\n', ..]) => return at + 1,
            Some([b'\r' | b'\n', ..] | []) | None => break,
            _ => {}
        }
    }
    at.min(text.len())
}
