//! Features of the position of the next byte, from which the contexts are hashed.

use std::hint::select_unpredictable as select;

/// Adds `value` to a hash, of which the high bits are the best.
#[inline(always)]
pub fn mix(hash: u32, value: u32) -> u32 {
    (hash.rotate_left(13) ^ value).wrapping_mul(0x9e37_79b1)
}

/// Multiplicative hashing of a context. `number` tells it from the others, which share its tables.
#[inline(always)]
pub fn hash(context: u32, number: usize) -> u32 {
    let factor = 0x9e37_79b9_7f4a_7c15u64.wrapping_pow(number as u32 + 1);
    ((u64::from(context) + 1).wrapping_mul(factor) >> 32) as u32
}

/// At the start of the text, all are 0.
#[derive(Default)]
pub struct Features {
    /// The last eight bytes, the latest lowest.
    recent: u64,
    /// The character classes of the last four bytes.
    pub classes: u32,
    /// The same for the last four runs of one class, with capitals counted as small letters.
    pub shape: u32,
    /// The case-folded hash of the word so far, or 0, and those of the two before. A word is a run
    /// of letters, which camel case ends too.
    pub word: u32,
    pub previous_words: [u32; 2],
    /// The byte in this column of the previous line, or 0.
    pub above: u8,
    column: usize,
    line_start: usize,
    previous_line_start: usize,
    /// Whether the line has had anything but blanks.
    is_past_indent: bool,
    indent: usize,
    /// The indent of the last line that was not blank, and the last byte that was not.
    previous_indent: usize,
    last_visible: u8,
}

impl Features {
    /// The last `len` bytes, hashed if they are more than four.
    #[inline(always)]
    pub fn order(&self, len: u32) -> u32 {
        let kept = self.recent & u64::MAX >> (64 - 8 * len);
        if len <= 4 {
            kept as u32
        } else {
            mix((kept as u32).wrapping_mul(0x85eb_ca6b), (kept >> 32) as u32)
        }
    }

    /// The word so far, or else the last byte.
    #[inline(always)]
    pub fn token(&self) -> u32 {
        self.word ^ self.order(1)
    }

    /// The last byte, with the byte above or, in an indent, with what ended the line before.
    #[inline(always)]
    pub fn line(&self) -> u32 {
        let indent = u32::from_le_bytes([0, self.last_visible, self.layout(), 1]);
        select(self.is_past_indent, u32::from(self.above) << 8, indent) | self.order(1)
    }

    /// In an indent, its depth relative to the previous one. Past it, the column and whether the
    /// previous line ended there or before. It is below 128.
    #[inline(always)]
    pub fn layout(&self) -> u8 {
        let indent = (self.column + 9).saturating_sub(self.previous_indent).min(18);
        let ending = usize::from(self.above == b'\n') + 2 * usize::from(self.above == 0);
        let column = 32 * (ending + 1) + (self.column / 4).min(31);
        (if self.is_past_indent { column } else { indent }) as u8
    }

    /// Takes in `byte`, the last of `text`. Branches on it would often be mispredicted.
    #[inline(always)]
    pub fn push(&mut self, text: &[u8], byte: u8) {
        let class = CLASSES[usize::from(byte)];
        let is_letter = class | 0x20 == b'a' || class >= 0x80;
        let is_camel_case = class == b'A' && self.classes as u8 == b'a';
        self.recent = self.recent << 8 | u64::from(byte);
        self.classes = self.classes << 8 | u32::from(class);
        let run = if is_letter { b'a' } else { class };
        self.shape = select(self.shape as u8 == run, self.shape, self.shape << 8 | u32::from(run));

        let ends_word = (!is_letter | is_camel_case) & (self.word != 0);
        let [previous, before] = self.previous_words;
        self.previous_words =
            [select(ends_word, self.word, previous), select(ends_word, previous, before)];
        let folded = u32::from(byte | select(class == b'A', 0x20, 0));
        self.word = select(is_letter, mix(select(is_camel_case, 0, self.word), folded), 0);
        if byte == b'\n' {
            self.previous_line_start = std::mem::replace(&mut self.line_start, text.len());
            self.previous_indent = select(self.is_past_indent, self.indent, self.previous_indent);
            self.is_past_indent = false;
        }
        self.column = text.len() - self.line_start;
        self.is_past_indent |= byte > b' ';
        self.indent = select(self.is_past_indent, self.indent, self.column);
        self.last_visible = select(byte > b' ', byte, self.last_visible);
        let above = self.previous_line_start + self.column;
        self.above = select(above < self.line_start, text[above.min(text.len() - 1)], 0);
    }
}

const BRACKETS: usize = 16;

/// Features of the syntax, which only the full tuning follows.
#[derive(Default)]
pub struct Syntax {
    /// The word before the latest `:` or `=`.
    pub key: u32,
    /// The word before the innermost open bracket, and in the low byte that bracket.
    pub bracket: u32,
    outer_brackets: [u32; BRACKETS],
    depth: usize,
}

impl Syntax {
    /// Takes in `byte`, after the `features` have.
    #[inline(always)]
    pub fn push(&mut self, features: &Features, byte: u8) {
        let word = features.previous_words[0];
        self.key = select(matches!(byte, b':' | b'='), word, self.key);
        match features.classes as u8 {
            b'(' => {
                self.outer_brackets[self.depth % BRACKETS] = self.bracket;
                self.bracket = word << 8 | u32::from(byte);
                self.depth += 1;
            }
            b')' if byte == self.closing_bracket() && self.depth > 0 => {
                self.depth -= 1;
                self.bracket = self.outer_brackets[self.depth % BRACKETS];
            }
            _ => {}
        }
    }

    /// The partner of the innermost open bracket.
    #[inline(always)]
    pub fn closing_bracket(&self) -> u8 {
        self.bracket as u8 + 1 + u8::from(self.bracket as u8 != b'(')
    }
}

/// A representative of each byte's character class.
static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            b'0'..=b'9' => b'0',
            b'a'..=b'z' => b'a',
            b'A'..=b'Z' => b'A',
            b'(' | b'[' | b'{' | b'<' => b'(',
            b')' | b']' | b'}' | b'>' => b')',
            high @ 0x80.. => high & 0xc0,
            other => other,
        };
        byte += 1;
    }
    classes
};
