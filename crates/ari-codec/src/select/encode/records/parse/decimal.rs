//! Parses a decimal number, with any prefix and suffix.

use crate::model::records::format::{DIGIT, HIDDEN, ROUNDED_UP, SENARY};
use crate::model::records::symbols::POWERS_OF_TEN;

/// How the numbers of a column are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecimalNotation {
    pub point: u8,
    pub decimals: usize,
    /// How many pairs of digits at the end count to 60, as in 2359.
    pub sexagesimal: usize,
}

/// The parts of a number's text, in order.
pub struct Decimal<'a> {
    pub prefix: &'a [u8],
    is_negative: bool,
    /// It may have marks between the thousands.
    pub whole: &'a [u8],
    has_point: bool,
    pub fraction: &'a [u8],
    /// Of digits, it has only those of an exponent.
    pub suffix: &'a [u8],
}

pub fn count_digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// Whether these further decimals are what a binary float adds to a round number.
pub fn is_rounding_error(decimals: &[u8]) -> bool {
    decimals.iter().all(|&digit| digit == b'0')
        || matches!(decimals, [b'0', b'0' | b'1', _, _, ..] | [b'9', b'9' | b'8', _, _, ..])
}

impl<'a> Decimal<'a> {
    pub fn split(text: &'a [u8], point: u8) -> Option<Self> {
        let (mut prefix, mut rest) = text.split_at(text.iter().position(u8::is_ascii_digit)?);
        let starts_with_point = matches!(*prefix, [.., last] if last == point)
            && !matches!(prefix, [.., letter, _] if letter.is_ascii_alphabetic());
        let mut len = 0;
        if starts_with_point {
            (prefix, rest) = text.split_at(prefix.len() - 1);
        } else {
            len = count_digits(rest);
            let is_mark = |mark: u8| mark != point && b",. '".contains(&mark);
            while rest.get(len).is_some_and(|&mark| is_mark(mark))
                && count_digits(&rest[len + 1..]) == 3
            {
                len += 4;
            }
        }
        let whole = rest.split_off(..len)?;
        let has_point = matches!(*rest, [first, b'0'..=b'9', ..] if first == point);
        rest = &rest[usize::from(has_point)..];
        let (fraction, suffix) = rest.split_at(count_digits(rest));
        let after_exponent = match suffix {
            [b'e' | b'E', b'+' | b'-', after @ ..] => &after[count_digits(after).min(3)..],
            _ => suffix,
        };
        // In "a-1" it is a hyphen.
        let is_negative = prefix.ends_with(b"-")
            && !matches!(prefix, [.., letter, _] if letter.is_ascii_alphabetic());
        let prefix = &prefix[..prefix.len() - usize::from(is_negative)];
        let is_alone = !after_exponent.iter().any(u8::is_ascii_digit);
        is_alone.then_some(Self { prefix, is_negative, whole, has_point, fraction, suffix })
    }
}

/// What decides the form of a number that is nothing but digits, a sign and a point.
#[derive(Clone, Copy)]
pub struct NumberShape(pub usize);

impl NumberShape {
    pub const COUNT: usize = 2 * 16 * 16;
}

impl DecimalNotation {
    /// A short cut for the commonest numbers: what [`Self::read`] would return, and their shape.
    #[inline(always)]
    pub fn read_plain(self, text: &[u8]) -> Option<(i64, NumberShape)> {
        let digits = text.strip_prefix(b"-").unwrap_or(text);
        let (mut magnitude, mut whole) = (0, digits.len());
        if digits.len() + self.decimals > 15 {
            return None;
        }
        for (index, &byte) in digits.iter().enumerate() {
            let after = digits.len() - 1 - index;
            match byte.wrapping_sub(b'0') {
                digit @ 0..6 if after % 2 == 1 && after < 2 * self.sexagesimal => {
                    magnitude = 6 * magnitude + u64::from(digit)
                }
                _ if after % 2 == 1 && after < 2 * self.sexagesimal => return None,
                digit @ 0..10 => magnitude = 10 * magnitude + u64::from(digit),
                _ if byte == self.point && whole == digits.len() && after > 0 => whole = index,
                _ => return None,
            }
        }
        let fraction = digits.len().saturating_sub(whole + 1);
        let magnitude = (magnitude * POWERS_OF_TEN[self.decimals.checked_sub(fraction)?]) as i64;
        let (is_negative, is_zeroed) = (digits.len() < text.len(), *digits.first()? == b'0');
        let shape = NumberShape(usize::from(is_zeroed) << 8 | whole << 4 | fraction);
        (magnitude > 0 || !is_negative)
            .then_some((if is_negative { -magnitude } else { magnitude }, shape))
    }

    /// Returns the number, and appends its form to `pattern`.
    pub fn read(self, text: &[u8], pattern: &mut Vec<u8>) -> Option<i64> {
        let Decimal { prefix, is_negative, whole, has_point, fraction, suffix } =
            Decimal::split(text, self.point)?;
        let (kept, excess) = fraction.split_at(fraction.len().min(self.decimals));
        if !is_rounding_error(excess) {
            return None;
        }
        // The form's first digit stands for any number of them, if none is a leading zero.
        let is_plain = !whole.starts_with(b"0") && whole.iter().all(u8::is_ascii_digit);
        let written = if is_plain { 2 * self.sexagesimal + 1 } else { whole.len() };
        pattern.extend_from_slice(prefix);
        let sign_at = pattern.len();
        let mut magnitude = 0u64;
        for (index, &byte) in whole.iter().enumerate() {
            let after = whole.len() - 1 - index;
            let is_senary = after % 2 == 1 && after < 2 * self.sexagesimal;
            let (code, base) = if is_senary { (SENARY, 6) } else { (DIGIT, 10) };
            if byte.is_ascii_digit() {
                magnitude = magnitude.checked_mul(base)?.checked_add((byte - b'0').into())?;
            }
            if after < written {
                pattern.push(if byte.is_ascii_digit() { code } else { byte });
            }
        }
        pattern.extend(whole.is_empty().then_some(HIDDEN));
        pattern.extend(has_point.then_some(self.point));
        for &byte in kept {
            magnitude = magnitude.checked_mul(10)?.checked_add((byte - b'0').into())?;
            pattern.push(DIGIT);
        }
        magnitude = magnitude.checked_mul(POWERS_OF_TEN[self.decimals - kept.len()])?;
        pattern.resize(pattern.len() + self.decimals - kept.len(), HIDDEN);
        if excess.starts_with(b"9") {
            magnitude = magnitude.checked_add(1)?;
            pattern.push(ROUNDED_UP);
        }
        pattern.extend_from_slice(excess);
        pattern.extend_from_slice(suffix);
        if is_negative && magnitude == 0 {
            pattern.insert(sign_at, b'-');
        }
        i64::try_from(magnitude)
            .ok()
            .map(|magnitude| if is_negative { -magnitude } else { magnitude })
    }
}
