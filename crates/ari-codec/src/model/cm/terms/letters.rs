//! The terms that read the letters apart from what lies between them, so that words still show
//! through markup, escapes and a typesetter's spacing.

use super::text::is_letter;
use super::{Term, Terms, extended};

/// A longer gap parts two words, even if it has no space.
const LONGEST_INNER_GAP: u32 = 5;

/// All since the last letter.
#[derive(Default)]
struct Gap {
    bytes: u32,
    /// With all digits alike, and a line break or any other white space as one space.
    shape: u32,
    len: u32,
    ends_in_space: bool,
    parts_words: bool,
}

#[derive(Default)]
pub struct Letters {
    /// The last four in lower case, with a space wherever words were parted.
    last: u32,
    /// The letters of the word in hand, then those of the one before.
    spellings: [u32; 2],
    /// How many letters, or else digits, came last.
    letters: u32,
    digits: u32,
    gap: Gap,
    /// The last word that began with a capital, and whether the one in hand does.
    name: u32,
    is_name: bool,
}

impl Letters {
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        if is_letter(byte) {
            self.is_name |= self.spellings[0] == 0 && byte.is_ascii_uppercase();
            let letter = byte.to_ascii_lowercase();
            self.last = self.last << 8 | u32::from(letter);
            self.spellings[0] = extended(self.spellings[0], letter);
            (self.letters, self.digits, self.gap) = (self.letters + 1, 0, Gap::default());
            return;
        }
        let (gap, is_digit) = (&mut self.gap, byte.is_ascii_digit());
        (self.letters, self.digits) = (0, if is_digit { self.digits + 1 } else { 0 });
        gap.bytes = extended(gap.bytes, byte);
        let is_space = byte <= b' ';
        if !(std::mem::replace(&mut gap.ends_in_space, is_space) && is_space) {
            gap.shape = extended(gap.shape, if is_digit { b'0' } else { byte.max(b' ') });
        }
        gap.len += 1;
        if !gap.parts_words && (is_space || gap.len > LONGEST_INNER_GAP) {
            gap.parts_words = true;
            self.last = self.last << 8 | u32::from(b' ');
            if std::mem::take(&mut self.is_name) {
                self.name = self.spellings[0];
            }
            self.spellings = [0, self.spellings[0]];
        }
    }

    #[inline(always)]
    pub fn describe(&self, terms: &mut Terms) {
        terms.set(Term::Letters1, self.last & 0xff);
        terms.set(Term::Letters2, self.last & 0xffff);
        terms.set(Term::Letters3, self.last & 0xff_ffff);
        terms.set(Term::Spelling, self.spellings[0]);
        terms.set(Term::Spelling2, self.spellings[1]);
        terms.set(Term::Name, self.name);
        terms.set(Term::Gap, self.gap.bytes);
        terms.set(Term::GapShape, self.gap.shape);
        let lengths = self.letters.min(7) | self.gap.len.min(7) << 3 | self.digits.min(3) << 6;
        terms.set(Term::Lengths, lengths);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_shows_through_short_gaps_and_ends_at_long_ones() {
        let spellings = |text: &str| {
            let mut letters = Letters::default();
            text.bytes().for_each(|byte| letters.push(byte));
            letters.spellings
        };
        assert_eq!(spellings("(T)83(w)27(o)-333(w)28(ords"), spellings("two words"));
        assert_ne!(spellings("two words"), spellings("twowords"));
    }
}
