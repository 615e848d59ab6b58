//! `--members`: the names in compressed tar archives.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ari_stream::Method;

use super::arguments::Arguments;
use super::flaws::Flaws;
use crate::choice::Choice;
use crate::files::Input;
use crate::program;
use crate::stream_coding::Adviser;
use crate::text::is_printable;

/// Names are printed in batches of about this many bytes.
const BATCH: usize = 32 << 10;

pub fn run(program: &str, arguments: &Arguments, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    let adviser = Adviser::new(Choice::Ari(Method::default()), &arguments.coding);
    program::for_each(program, inputs, |path| {
        let (input, flaws) = (Input::open(&path?)?, Flaws::default());
        let options = arguments.coding.decode_options().on_flaw(flaws.listener());
        let options = options.output_limit(arguments.max_output.unwrap_or(u64::MAX));
        let (mut lines, mut printed) = (String::new(), Ok(()));
        let file = input.seekable().context(input.name.clone())?;
        let outcome = ari_stream::members(file, &options, |name| {
            lines += &quoted(name);
            lines.push('\n');
            if lines.len() > BATCH {
                printed = program::print(&std::mem::take(&mut lines));
            }
            if printed.is_ok() { Ok(()) } else { Err(std::io::ErrorKind::Other.into()) }
        });
        printed.and_then(|()| program::print(&lines))?;
        outcome.map_err(|error| adviser.explain(error)).context(input.name.clone())?;
        if let Some(warning) = flaws.warning().filter(|_| !arguments.quiet) {
            program::warn(program, &format!("{}: {warning}", input.name));
        }
        Ok(())
    })
}

/// A name as GNU tar prints it: with the escapes of C for all that a terminal would not just show.
pub fn quoted(name: &[u8]) -> String {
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

/// The name that [`quoted`] shows as `text`. A backslash that starts no escape stands for itself.
pub fn unquoted(mut text: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    while let Some((&first, rest)) = text.split_first() {
        let lettered = |letter| b"abtnvfr".iter().position(|&known| known == letter);
        let (byte, len) = match *rest {
            _ if first != b'\\' => (first, 1),
            [b'\\', ..] => (first, 2),
            [high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ((high & 7) << 6 | (middle & 7) << 3 | low & 7, 4)
            }
            [letter, ..] => lettered(letter).map_or((first, 1), |place| (7 + place as u8, 2)),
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
    fn a_name_is_shown_as_text_and_can_be_typed_as_shown() {
        let name = ["é \\n\n\x1b[2J\u{202e}".as_bytes(), b"\xff"].concat();
        assert_eq!(quoted(&name), r"é \\n\n\033[2J\342\200\256\377");
        assert_eq!(unquoted(quoted(&name).as_bytes()), name);
        assert_eq!(unquoted(br"a\x2d\"), br"a\x2d\");
    }
}
