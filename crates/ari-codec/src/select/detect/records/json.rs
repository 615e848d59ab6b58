//! A JSON tokenizer that accepts any text.

use std::ops::Range;

use super::find_any;

pub enum JsonToken {
    Key,
    Value,
    Open,
    Close,
}

/// Calls `token` for each token. A line break ends a string, so text that starts inside one soon
/// resynchronizes.
pub fn scan(text: &[u8], mut token: impl FnMut(JsonToken, Range<usize>)) {
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        let start = at;
        at += 1;
        match byte {
            b' ' | b'\t' | b'\r' | b'\n' | b',' | b':' => {}
            b'{' | b'[' => token(JsonToken::Open, start..at),
            b'}' | b']' => token(JsonToken::Close, start..at),
            b'"' => {
                at = string_end(text, at);
                match text[at..] {
                    [b':', ..] | [b' ', b':', ..] => token(JsonToken::Key, start..at),
                    // What follows is the inside of a string, so the quote opened it.
                    [next, ..]
                        if next.is_ascii_alphanumeric()
                            && at > start + 1
                            && text[at - 1] == b'"' =>
                    {
                        at -= 1
                    }
                    _ => token(JsonToken::Value, start..at),
                }
            }
            _ => {
                let ends_value = |byte: &u8| {
                    matches!(byte, b' ' | b'\t' | b'\r' | b'\n' | b',' | b']' | b'}' | b'"')
                };
                at += text[at..].iter().take_while(|byte| !ends_value(byte)).count();
                token(JsonToken::Value, start..at);
            }
        }
    }
}

/// The end of the string that goes on at `at`: past its closing quote, or at a line break.
#[inline]
fn string_end(text: &[u8], mut at: usize) -> usize {
    loop {
        at = find_any(text, at, [b'"', b'\\', b'\n']);
        match text.get(at) {
            Some(b'"') => return at + 1,
            Some(b'\\') => at = text.len().min(at + 2),
            _ => return at,
        }
    }
}
