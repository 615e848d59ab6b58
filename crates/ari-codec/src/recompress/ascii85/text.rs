//! Groups of four bytes as five digits of base 85, or as `z` if all are zero, in lines of one width.

use crate::varint;

const ENDINGS: [&[u8]; 3] = [b"\r\n", b"\n", b"\r"];
/// A longer line is taken for the only one.
const MAX_WIDTH: usize = 255;

/// Where the lines of a piece break.
#[derive(Clone, Copy, Default)]
pub struct Lines {
    /// The letters in each line but the first and the last. 0 if there is only one.
    width: usize,
    /// The letters still to come in this one.
    left: usize,
    /// One of the [`ENDINGS`].
    ending: usize,
}

impl Lines {
    /// As the first two lines of `text` show them.
    pub fn of(text: &[u8]) -> Self {
        let line_len = |text: &[u8]| {
            text.iter().take(MAX_WIDTH).take_while(|byte| matches!(byte, b'!'..=b'z')).count()
        };
        let left = line_len(text);
        let found = ENDINGS.iter().position(|ending| text[left..].starts_with(ending));
        found.map_or(Self::default(), |ending| {
            let width = line_len(&text[left + ENDINGS[ending].len()..]).max(left);
            Self { width, left, ending }
        })
    }

    pub fn to_numbers(self) -> Vec<usize> {
        if self.width == 0 { vec![0] } else { vec![self.width, self.left, self.ending] }
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let mut number = |max| varint::read_at_most(bytes, max);
        Some(match number(MAX_WIDTH)? {
            0 => Self::default(),
            width => Self { width, left: number(width)?, ending: number(ENDINGS.len() - 1)? },
        })
    }

    /// What comes before the next letter.
    fn before_letter(&mut self) -> &'static [u8] {
        let breaks = self.width > 0 && self.left == 0;
        self.left = if breaks { self.width } else { self.left }.saturating_sub(1);
        if breaks { ENDINGS[self.ending] } else { &[] }
    }
}

/// None if the letters are no number, or one that has a shorter spelling.
pub fn group_value(letters: &[u8; 5]) -> Option<[u8; 4]> {
    let value = letters.iter().try_fold(0u32, |value, &letter| {
        let digit = letter.checked_sub(b'!').filter(|&digit| digit < 85)?;
        value.checked_mul(85)?.checked_add(digit.into())
    });
    value.filter(|&value| value > 0).map(u32::to_be_bytes)
}

/// Passes on the groups that `text` starts with, for as long as [`write()`] would spell them so.
/// Returns how many bytes of `text` they take.
pub fn read(text: &[u8], mut lines: Lines, mut take: impl FnMut([u8; 4])) -> usize {
    let mut read_group = |rest: &mut &[u8]| {
        let mut letter = || {
            *rest = rest.strip_prefix(lines.before_letter())?;
            rest.split_off_first().copied()
        };
        match letter()? {
            b'z' => Some([0; 4]),
            first => group_value(&[first, letter()?, letter()?, letter()?, letter()?]),
        }
    };
    let (mut rest, mut len) = (text, 0);
    while let Some(group) = read_group(&mut rest) {
        take(group);
        len = text.len() - rest.len();
    }
    len
}

/// Fills `text` with whole groups, if they fit it exactly.
pub fn write(
    groups: &mut impl Iterator<Item = [u8; 4]>,
    mut lines: Lines,
    mut text: &mut [u8],
) -> Option<()> {
    while !text.is_empty() {
        let value = u32::from_be_bytes(groups.next()?);
        let digits = [4, 3, 2, 1, 0].map(|place| b'!' + (value / 85u32.pow(place) % 85) as u8);
        for &letter in if value == 0 { &b"z"[..] } else { &digits } {
            for &byte in lines.before_letter().iter().chain(&[letter]) {
                *text.split_off_first_mut()? = byte;
            }
        }
    }
    Some(())
}
