//! The level options: `-0` to `-9`, and numbers of several digits, such as zstd's `-19`.

use std::ffi::{OsStr, OsString};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use clap_lex::OsStrExt;

use super::HEADING;

const HIGHEST: u32 = 9;
/// The hidden option that stands for several digits.
const NUMBER: &str = "level";
/// The ids of all options that give a level.
pub const LEVELS: [&str; 11] = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", NUMBER];

/// The last level that was given, so that a wrapper's default can be overridden.
pub struct Level(Option<u32>);

impl Level {
    pub fn get(&self) -> Option<u32> {
        self.0.map(|level| level.min(HIGHEST))
    }

    pub fn warning(&self) -> Option<String> {
        let level = self.0.filter(|&level| level > HIGHEST)?;
        Some(format!("there is no level {level}; using the highest, -{HIGHEST}"))
    }
}

impl Args for Level {
    fn augment_args(command: Command) -> Command {
        let digits = ('0'..='9').zip(LEVELS).map(|(digit, name)| {
            let level = Arg::new(name).short(digit).action(ArgAction::SetTrue);
            match digit {
                '0' => level.help("The fastest level, LZ77: the same as --model lz -1"),
                '1' => level.long("fast").help("The fastest BWT level; -2 to -6 compress more"),
                '5' => level.help("The default level, with a model for each type of data"),
                '9' => level.long("best").help("The smallest output; -7 to -9 use context mixing"),
                _ => level.hide(true),
            }
        });
        let number = Arg::new(NUMBER).long(NUMBER).value_parser(clap::value_parser!(u32));
        let levels = digits.chain([number.hide(true)]);
        command.args(levels.map(|level| level.help_heading(HEADING).overrides_with_all(LEVELS)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let digit = (0..=HIGHEST).find(|&digit| matches.get_flag(LEVELS[digit as usize]));
        Ok(Self(digit.or(matches.get_one(NUMBER).copied())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

/// Rewrites `-c19` as `-c --level=19`, since clap would take each digit for a switch.
pub fn join_digits(command: &Command, words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let has_levels = command.get_arguments().any(|option| option.get_id() == NUMBER);
    let is_switch = |letter: u8| {
        let mut options = command.get_arguments();
        options
            .any(|one| one.get_short() == Some(letter.into()) && !one.get_action().takes_values())
    };
    let (mut joined, mut among_options) = (Vec::new(), has_levels);
    for word in words {
        among_options &= word != "--";
        let letters = word.as_encoded_bytes().strip_prefix(b"-");
        let is_program = joined.is_empty();
        let Some(mut letters) = letters.filter(|_| among_options && !is_program) else {
            joined.push(word);
            continue;
        };
        let cluster = |letters: &OsStr| [OsStr::new("-"), letters].join(OsStr::new(""));
        let before = joined.len();
        loop {
            // What follows an option such as `-T` is its value.
            let switches = letters.iter().take_while(|&&letter| is_switch(letter)).count();
            let is_number = |pair: &[u8]| pair.iter().all(u8::is_ascii_digit);
            let Some(start) = letters[..switches].windows(2).position(is_number) else { break };
            let len = letters[start..].iter().take_while(|letter| letter.is_ascii_digit()).count();
            if letters.get(start + len) == Some(&b'-') {
                break;
            }
            let number = ascii(&letters[start..start + len]).parse();
            joined.extend((start > 0).then(|| cluster(ascii(&letters[..start]).as_ref())));
            joined.push(format!("--{NUMBER}={}", number.unwrap_or(u32::MAX)).into());
            letters = &letters[start + len..];
        }
        if !letters.is_empty() || joined.len() == before {
            let taken = ascii(&word.as_encoded_bytes()[..word.len() - letters.len()]);
            joined.extend(word.strip_prefix(taken).map(cluster));
        }
    }
    joined
}

/// Switches and digits as text. Only a value, which comes after them, may be anything else.
fn ascii(letters: &[u8]) -> &str {
    str::from_utf8(letters).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_digits_of_levels_are_joined() {
        let command = crate::file_jobs::compress_command("compress");
        for (typed, expected) in [
            ("-22 -9 -", "--level=22 -9 -"),
            ("-c19vT12", "-c --level=19 -vT12"),
            ("-1c9 -D12 -o19 -T 12 --12", "-1c9 -D12 -o19 -T 12 --12"),
            ("-10-f -99999999999", "-10-f --level=4294967295"),
            ("-05 -- -19", "--level=5 -- -19"),
        ] {
            let words = ["compress"].into_iter().chain(typed.split(' ')).map(OsString::from);
            assert_eq!(join_digits(&command, words)[1..].join(" ".as_ref()), *expected);
        }
    }
}
