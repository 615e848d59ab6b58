//! The syntax of symbols in arguments and tables. Whatever [`name`] prints, [`parse`] accepts.

use anyhow::{Context, Result};
use unicode_width::UnicodeWidthChar;

use crate::text::printable;

/// Symbols that cannot be seen, or that mean something else in a model.
const NAMES: [(&str, char); 5] =
    [("comma", ','), ("equals", '='), ("space", ' '), ("tab", '\t'), ("newline", '\n')];

/// Reads one character, a name such as `space`, or a code point such as `U+00A0`.
pub fn parse(text: &str) -> Result<char> {
    let named = || NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    let numbered = || {
        let hex = text.strip_prefix("U+").or_else(|| text.strip_prefix("u+"))?;
        char::from_u32(u32::from_str_radix(hex, 16).ok()?)
    };
    let symbol = text.parse().ok().or_else(|| Some(named()?.1)).or_else(numbered);
    symbol.with_context(|| {
        format!(
            "'{text}' is not a symbol; write one character, comma, equals, space, tab, newline \
             or a code point such as U+00A0"
        )
    })
}

/// The symbol itself if it can be seen and typed in a model, or else its name.
pub fn name(symbol: char) -> String {
    if let Some((name, _)) = NAMES.iter().find(|(_, named)| *named == symbol) {
        return (*name).to_owned();
    }
    let text = symbol.to_string();
    let is_blank = symbol.is_whitespace() || symbol.width() == Some(0);
    if is_blank || printable(&text) != text { format!("U+{:04X}", u32::from(symbol)) } else { text }
}

/// The name as it stands in a sentence.
pub fn quoted(symbol: char) -> String {
    format!("'{}'", name(symbol))
}
