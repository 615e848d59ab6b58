//! A JSON tokenizer that accepts any text.

use std::ops::Range;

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
                while let Some(&byte) = text.get(at).filter(|&&byte| byte != b'\n') {
                    at = (at + 1 + usize::from(byte == b'\\')).min(text.len());
                    if byte == b'"' {
                        break;
                    }
                }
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
                at += text[at..].iter().take_while(|byte| !b" \t\r\n,]}\"".contains(byte)).count();
                token(JsonToken::Value, start..at);
            }
        }
    }
}
