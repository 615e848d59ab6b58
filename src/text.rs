//! Escapes users' text for terminals, XML and JSON, and names as GNU tar does.

use std::fmt::Write;

/// Escapes the characters that a terminal would obey rather than show.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_printable(character) {
            shown.push(character);
        } else {
            shown.extend(character.escape_default());
        }
    }
    shown
}

fn is_printable(character: char) -> bool {
    let is_bidi_control = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let barred_from_xml = matches!(character, '\u{fffe}' | '\u{ffff}');
    !(character.is_control() || is_bidi_control || barred_from_xml)
}

/// Makes text safe as SVG content or as a quoted attribute.
pub fn xml_escaped(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Serializes JSON with `\u` escapes for the characters that a terminal would obey.
pub fn json(value: &serde_json::Value) -> String {
    let mut text = String::new();
    for character in value.to_string().chars() {
        match is_printable(character) {
            true => text.push(character),
            false => _ = write!(text, "\\u{:04x}", u32::from(character)),
        }
    }
    text
}

/// A name as GNU tar prints it: with the escapes of C for all that a terminal would not just show.
pub fn tar_escaped(name: &[u8]) -> String {
    let mut text = String::with_capacity(name.len());
    let in_octal = |bytes: &[u8], text: &mut String| {
        bytes.iter().for_each(|byte| _ = write!(text, "\\{byte:03o}"))
    };
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\\' => text += r"\\",
                '\x07'..='\r' => {
                    text.extend(['\\', char::from(b"abtnvfr"[character as usize - 7])])
                }
                _ if is_printable(character) => text.push(character),
                _ => in_octal(character.encode_utf8(&mut [0; 4]).as_bytes(), &mut text),
            }
        }
        in_octal(chunk.invalid(), &mut text);
    }
    text
}

/// The name that [`tar_escaped`] shows as `text`. A backslash that starts no escape stands for itself.
pub fn tar_unescaped(mut text: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    while let Some((&first, rest)) = text.split_first() {
        let escape_index = |letter| b"abtnvfr".iter().position(|&known| known == letter);
        let (byte, len) = match *rest {
            _ if first != b'\\' => (first, 1),
            [b'\\', ..] => (first, 2),
            [high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ((high & 7) << 6 | (middle & 7) << 3 | low & 7, 4)
            }
            [letter, ..] => escape_index(letter).map_or((first, 1), |place| (7 + place as u8, 2)),
            [] => (first, 1),
        };
        name.push(byte);
        text = &text[len..];
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\x1b[2J\n"), "é\\u{1b}[2J\\n");
    }

    #[test]
    fn markup_is_escaped() {
        assert_eq!(xml_escaped("<&>\"\0"), "&lt;&amp;&gt;&quot;\\u{0}");
    }

    #[test]
    fn a_name_is_shown_as_text_and_can_be_typed_as_shown() {
        let name = ["é \\n\n\x1b[2J\u{202e}".as_bytes(), b"\xff"].concat();
        assert_eq!(tar_escaped(&name), r"é \\n\n\033[2J\342\200\256\377");
        assert_eq!(tar_unescaped(tar_escaped(&name).as_bytes()), name);
        assert_eq!(tar_unescaped(br"a\x2d\"), br"a\x2d\");
    }
}
