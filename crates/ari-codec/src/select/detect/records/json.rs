//! A JSON tokenizer that accepts any text.

use std::ops::Range;

pub enum Token {
    Key,
    Value,
    Open,
    Close,
}

/// Calls `token` for each. Any text is taken, and a line break ends a string, so that text which
/// starts inside one soon finds its feet.
pub fn scan(text: &[u8], mut token: impl FnMut(Token, Range<usize>)) {
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        let start = at;
        at += 1;
        match byte {
            b' ' | b'\t' | b'\r' | b'\n' | b',' | b':' => {}
            b'{' | b'[' => token(Token::Open, start..at),
            b'}' | b']' => token(Token::Close, start..at),
            b'"' => {
                while let Some(&byte) = text.get(at).filter(|&&byte| byte != b'\n') {
                    at = (at + 1 + usize::from(byte == b'\\')).min(text.len());
                    if byte == b'"' {
                        break;
                    }
                }
                match text[at..] {
                    [b':', ..] | [b' ', b':', ..] => token(Token::Key, start..at),
                    // What follows is the inside of a string, so the quote opened it.
                    [next, ..]
                        if next.is_ascii_alphanumeric()
                            && at > start + 1
                            && text[at - 1] == b'"' =>
                    {
                        at -= 1
                    }
                    _ => token(Token::Value, start..at),
                }
            }
            _ => {
                at += text[at..].iter().take_while(|byte| !b" \t\r\n,]}\"".contains(byte)).count();
                token(Token::Value, start..at);
            }
        }
    }
}
