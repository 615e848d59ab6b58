//! Keeps users' text as text, wherever it is shown.

/// Spells out characters that a terminal would obey rather than show.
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

pub fn is_printable(character: char) -> bool {
    let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let barred_from_xml = matches!(character, '\u{fffe}' | '\u{ffff}');
    !(character.is_control() || reorders || barred_from_xml)
}

/// Makes text safe as SVG content or as a quoted attribute.
pub fn xml_escaped(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("é\x1b[2J\n"), "é\\u{1b}[2J\\n");
    }

    #[test]
    fn markup_is_escaped() {
        assert_eq!(xml_escaped("<&>\"\0"), "&lt;&amp;&gt;&quot;\\u{0}");
    }
}
