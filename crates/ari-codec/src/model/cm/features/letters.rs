//! Features that separate the letters from what lies between them, so that words are recognized
//! through markup, escapes and a typesetter's kerning.

use super::text::is_letter;
use super::{Feature, Features, hash32};

/// A longer gap separates two words, even if it has no space.
const LONGEST_INNER_GAP: u32 = 5;

/// The bytes since the last letter.
#[derive(Default)]
struct Gap {
    bytes: u32,
    /// A hash in which all digits are equal, and any run of white space is one space.
    shape: u32,
    len: u32,
    ends_in_space: bool,
    separates_words: bool,
}

#[derive(Default)]
pub struct LetterState {
    /// The last four letters in lower case, with a space between words.
    last: u32,
    /// Hashes of the letters of the current word and of the one before.
    words: [u32; 2],
    /// How many letters, or else digits, came last.
    letters: u32,
    digits: u32,
    gap: Gap,
    /// The last word that began with a capital, and whether the current one does.
    name: u32,
    is_name: bool,
}

impl LetterState {
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        if is_letter(byte) {
            self.is_name |= self.words[0] == 0 && byte.is_ascii_uppercase();
            let letter = byte.to_ascii_lowercase();
            self.last = self.last << 8 | u32::from(letter);
            self.words[0] = hash32(self.words[0], letter);
            (self.letters, self.digits, self.gap) = (self.letters + 1, 0, Gap::default());
            return;
        }
        let (gap, is_digit) = (&mut self.gap, byte.is_ascii_digit());
        (self.letters, self.digits) = (0, if is_digit { self.digits + 1 } else { 0 });
        gap.bytes = hash32(gap.bytes, byte);
        let is_space = byte <= b' ';
        if !(std::mem::replace(&mut gap.ends_in_space, is_space) && is_space) {
            gap.shape = hash32(gap.shape, if is_digit { b'0' } else { byte.max(b' ') });
        }
        gap.len += 1;
        if !gap.separates_words && (is_space || gap.len > LONGEST_INNER_GAP) {
            gap.separates_words = true;
            self.last = self.last << 8 | u32::from(b' ');
            if std::mem::take(&mut self.is_name) {
                self.name = self.words[0];
            }
            self.words = [0, self.words[0]];
        }
    }

    #[inline(always)]
    pub fn set_features(&self, features: &mut Features) {
        features.set(Feature::Letters1, self.last & 0xff);
        features.set(Feature::Letters2, self.last & 0xffff);
        features.set(Feature::Letters3, self.last & 0xff_ffff);
        features.set(Feature::LetterWord, self.words[0]);
        features.set(Feature::LetterWord2, self.words[1]);
        features.set(Feature::Name, self.name);
        features.set(Feature::Gap, self.gap.bytes);
        features.set(Feature::GapShape, self.gap.shape);
        let lengths = self.letters.min(7) | self.gap.len.min(7) << 3 | self.digits.min(3) << 6;
        features.set(Feature::Lengths, lengths);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_shows_through_short_gaps_and_ends_at_long_ones() {
        let words = |text: &str| {
            let mut letters = LetterState::default();
            text.bytes().for_each(|byte| letters.push(byte));
            letters.words
        };
        assert_eq!(words("(T)83(w)27(o)-333(w)28(ords"), words("two words"));
        assert_ne!(words("two words"), words("twowords"));
    }
}
