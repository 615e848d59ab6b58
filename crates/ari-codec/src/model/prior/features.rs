//! Features of the position of the next byte, and the contexts that are hashed from them.

/// A feature. Priors store these by number, so the order is part of the format.
#[derive(Clone, Copy)]
pub enum Feature {
    Nothing,
    /// The last byte, the last two, and so on.
    Last1,
    Last2,
    Last3,
    Last4,
    Last6,
    /// The two bytes before the last.
    Sparse,
    /// The letters and digits since anything else; if there are none, the last byte.
    Word,
    PreviousWord,
    /// The word before the latest `:` or `=` that came after a letter.
    Key,
    /// The last four runs of digits, small letters and capitals, or other bytes.
    Shape,
    /// How many bytes the last of those runs has.
    Run,
    /// How many field separators the line has had.
    Field,
    /// The line so far.
    Line,
    /// The first word of this line, or until that ends, of the one before.
    FirstWord,
    /// How many bytes the message has had.
    Position,
}

pub const FEATURES: usize = Feature::Position as usize + 1;

/// The numbers of three features.
pub type Context = [u8; 3];

/// Adds `value` to a hash, of which the high bits are the best.
#[inline(always)]
fn mix(hash: u32, value: u32) -> u32 {
    (hash.rotate_left(13) ^ value).wrapping_mul(0x9e37_79b1)
}

/// Hashes the last `len` bytes of `recent`, whose lowest byte is the latest.
#[inline(always)]
pub fn hash_last(recent: u128, len: u32) -> u32 {
    let kept = recent & (u128::MAX >> (128 - 8 * len));
    let older = ((kept >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(32);
    ((kept as u64 ^ older).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// Every feature at one position in a message. At its start all are 0.
#[derive(Default)]
pub struct Features {
    values: [u32; FEATURES],
    recent: u128,
    in_word: bool,
    /// The last word to end, if it started with a letter and no key has been made of it.
    name: u32,
    starts_with_letter: bool,
    has_first_word: bool,
}

impl Features {
    /// The hash of `context`, which is the prior's context number `index`.
    #[inline(always)]
    pub fn hash(&self, index: usize, context: Context) -> u32 {
        let value = |feature: u8| self.values[usize::from(feature) % FEATURES];
        context.into_iter().map(value).fold(index as u32 + 1, mix)
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        use Feature::*;
        self.recent = self.recent << 8 | u128::from(byte);
        let lens = [(Last1, 1), (Last2, 2), (Last3, 3), (Last4, 4), (Last6, 6)];
        for (feature, len) in lens {
            self[feature] = hash_last(self.recent, len);
        }
        self[Sparse] = hash_last(self.recent >> 8, 2);
        self[Position] = self[Position].wrapping_add(1);
        self.follow_words(byte);

        let class = u32::from(class_of(byte));
        let goes_on = self[Shape] & 0xff == class;
        self[Run] = if goes_on { self[Run].wrapping_add(1) } else { 1 };
        self[Shape] = if goes_on { self[Shape] } else { self[Shape] << 8 | class };
        let is_separator = matches!(byte, b' ' | b'\t' | b',' | b';' | b'|' | b'/');
        self[Field] = self[Field].wrapping_add(is_separator.into());
        self[Line] = mix(self[Line], u32::from(byte) + 1);
        if byte == b'\n' {
            (self[Field], self[Line], self.has_first_word) = (0, 0, false);
        }
    }

    #[inline(always)]
    fn follow_words(&mut self, byte: u8) {
        use Feature::*;
        let is_letter = byte.is_ascii_alphabetic() || !byte.is_ascii();
        let in_word = is_letter || byte.is_ascii_digit();
        if self.in_word && !in_word {
            self[PreviousWord] = self[Word];
            self.name = if self.starts_with_letter { self[Word] } else { 0 };
            if !std::mem::replace(&mut self.has_first_word, true) {
                self[FirstWord] = self[Word];
            }
        }
        if matches!(byte, b':' | b'=') && self.name != 0 {
            self[Key] = std::mem::take(&mut self.name);
        }
        let goes_on = self.in_word && in_word;
        self.starts_with_letter = if goes_on { self.starts_with_letter } else { is_letter };
        let folded = u32::from(byte.to_ascii_lowercase()) + 1;
        self[Word] = mix(if goes_on { self[Word] } else { 0 }, folded);
        self.in_word = in_word;
    }
}

/// A representative of the byte's character class.
#[inline(always)]
fn class_of(byte: u8) -> u8 {
    static CLASSES: [u8; 256] = {
        let (mut classes, mut byte) = ([0; 256], 0);
        while byte < classes.len() {
            classes[byte] = match byte as u8 {
                b'0'..=b'9' => b'0',
                b'a'..=b'z' => b'a',
                b'A'..=b'Z' => b'A',
                0x80.. => 0x80,
                other => other,
            };
            byte += 1;
        }
        classes
    };
    CLASSES[usize::from(byte)]
}

impl std::ops::Index<Feature> for Features {
    type Output = u32;

    fn index(&self, feature: Feature) -> &u32 {
        &self.values[feature as usize]
    }
}

impl std::ops::IndexMut<Feature> for Features {
    fn index_mut(&mut self, feature: Feature) -> &mut u32 {
        &mut self.values[feature as usize]
    }
}
