//! Parses a date, a time of day, or both, into one number.

use super::decimal::count_digits;
use crate::model::records::calendar::{Date, MONTHS, WEEKDAYS};
use crate::model::records::format::*;
use crate::model::records::symbols::POWERS_OF_TEN;

/// What comes first in a date that does not start with a year of four digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Month,
    Day,
    Year,
}

/// How the times of a column are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeNotation {
    pub order: Order,
    pub decimals: usize,
    /// How many of the seconds and the minutes are always zero.
    pub zeros: usize,
    /// Whether parts have no leading zeros.
    pub is_unpadded: bool,
}

pub const MAX_DECIMALS: usize = 9;

/// `Y` and `y` are years, `M` and `N` a month's number and name, and `D` a day. `1`, `2` and `3` go
/// by the order. A hyphen is also a slash or a dot. Capitals after `=` have a fixed width.
const DATES: [&[u8]; 10] = [
    b"Y-M-D", b"1-2-Y", b"1-2-3", b"N D Y", b"N D, Y", b"N D", b"D-N-Y", b"D N Y", b"D-N-y",
    b"=YMD",
];

/// A time as it was read.
#[derive(Clone, Copy, Default)]
pub struct Stamp {
    pub len: usize,
    date: Option<Date>,
    /// Hours, minutes and seconds, and how many of them there were.
    pub clock: [u64; 3],
    pub parts: usize,
    pub decimals: usize,
    fraction: u64,
    /// Whether an hour, minute or second had one digit.
    pub is_unpadded: bool,
    /// Whether the date depends on the notation's order.
    pub is_ambiguous: bool,
}

struct TimeParser<'a> {
    text: &'a [u8],
    notation: TimeNotation,
    pattern: &'a mut Vec<u8>,
    stamp: Stamp,
    padding: u8,
}

impl TimeParser<'_> {
    fn rest(&self) -> &[u8] {
        &self.text[self.stamp.len..]
    }

    /// Runs `attempt`, and backtracks if it fails.
    fn attempt(&mut self, attempt: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let (stamp, len, padding) = (self.stamp, self.pattern.len(), self.padding);
        attempt(self).or_else(|| {
            (self.stamp, self.padding) = (stamp, padding);
            self.pattern.truncate(len);
            None
        })
    }

    fn literal(&mut self, any_of: &[u8]) -> Option<()> {
        let byte = *self.rest().first().filter(|byte| any_of.contains(byte))?;
        self.pattern.push(byte);
        self.stamp.len += 1;
        Some(())
    }

    fn digits(&mut self, len: usize) -> Option<u64> {
        let digits = self.rest().get(..len).filter(|digits| count_digits(digits) == len)?;
        let number = digits.iter().fold(0, |number, &digit| 10 * number + u64::from(digit - b'0'));
        self.stamp.len += len;
        Some(number)
    }

    fn pad(&mut self, padding: u8) {
        if std::mem::replace(&mut self.padding, padding) != padding {
            self.pattern.push(padding);
        }
    }

    /// One of up to `width` digits.
    fn part(&mut self, code: u8, width: usize) -> Option<u64> {
        let is_spaced = matches!(self.rest(), [b' ', b'0'..=b'9', ..]) && code == DAY;
        self.stamp.len += usize::from(is_spaced);
        let len = count_digits(self.rest());
        let is_zeroed = len == width && (self.rest()[0] == b'0' || !self.notation.is_unpadded);
        self.pad(if is_spaced {
            SPACED
        } else if is_zeroed {
            ZEROED
        } else {
            UNPADDED
        });
        self.pattern.push(code);
        self.stamp.is_unpadded |= len < width && !is_spaced;
        (1..=width).contains(&len).then(|| self.digits(len))?
    }

    fn name(&mut self, code: u8, names: &[&[u8; 3]]) -> Option<u64> {
        let name = self.rest().first_chunk().filter(|name| name[0].is_ascii_uppercase())?;
        let index = names.iter().position(|&known| known == name)?;
        self.pattern.push(code);
        self.stamp.len += 3;
        Some(index as u64)
    }

    fn year(&mut self, code: u8) -> Option<u64> {
        self.pattern.push(code);
        if code == YEAR { self.digits(4) } else { Some(1970 + (self.digits(2)? + 30) % 100) }
    }

    fn date(&mut self, layout: &[u8]) -> Option<()> {
        // A leap year has room for any day.
        let mut date = Date { year: 2000, ..Date::default() };
        let (has_year, is_packed) = (layout.contains(&b'Y'), layout[0] == b'=');
        let ordered = match self.notation.order {
            Order::Day => b"DMy",
            Order::Year if !has_year => b"yMD",
            _ => b"MDy",
        };
        for &item in &layout[usize::from(is_packed)..] {
            match if item.is_ascii_digit() { ordered[usize::from(item - b'1')] } else { item } {
                b'Y' => date.year = self.year(YEAR)?,
                b'y' => date.year = self.year(SHORT_YEAR)?,
                b'M' if is_packed => {
                    self.pattern.push(MONTH);
                    date.month = self.digits(2)?;
                }
                b'M' => date.month = self.part(MONTH, 2)?,
                b'N' => date.month = self.name(MONTH_NAME, &MONTHS)? + 1,
                b'D' => date.day = self.part(DAY, 2)?,
                b'-' => self.literal(b"-/.")?,
                other => self.literal(&[other])?,
            }
        }
        (self.stamp.date, self.stamp.is_ambiguous) = (Some(date), layout[0] == b'1');
        // "Jul 14 1530" has no year, and an address is no date.
        (count_digits(self.rest()) == 0 && !matches!(self.rest(), [b'.', b'0'..=b'9', ..]))
            .then_some(())
    }

    fn clock(&mut self) -> Option<()> {
        let marks: &[u8] = if self.stamp.date.is_some() { b":." } else { b":" };
        self.stamp.clock[0] = self.part(HOUR, 2)?;
        self.stamp.parts = 1;
        for (index, code) in [(1, MINUTE), (2, SECOND)] {
            let read = self.attempt(|reader| {
                reader.literal(marks)?;
                if index + reader.notation.zeros > 2 && reader.rest().starts_with(b"00") {
                    reader.pattern.extend_from_slice(b"00");
                    return reader.digits(2).map(|_| ());
                }
                reader.stamp.clock[index] = reader.part(code, 2)?;
                Some(())
            });
            self.stamp.parts += usize::from(read.is_some());
        }
        if self.stamp.parts == 3 {
            self.attempt(Self::fraction);
            let hidden = self.notation.decimals.saturating_sub(self.stamp.decimals);
            self.pattern.resize(self.pattern.len() + hidden, HIDDEN);
        }
        (self.stamp.parts > 1).then_some(())
    }

    fn fraction(&mut self) -> Option<()> {
        if self.literal(b":").is_some() {
            (self.stamp.fraction, self.stamp.decimals) = (self.part(MILLISECOND, 3)?, 3);
            return Some(());
        }
        self.literal(b".,")?;
        let len = Some(count_digits(self.rest())).filter(|len| (1..=MAX_DECIMALS).contains(len))?;
        (self.stamp.fraction, self.stamp.decimals) = (self.digits(len)?, len);
        self.pattern.resize(self.pattern.len() + len, DIGIT);
        Some(())
    }

    fn stamp(&mut self) -> Option<()> {
        self.attempt(|reader| {
            reader.name(WEEKDAY, &WEEKDAYS)?;
            reader.literal(b",");
            reader.literal(b" ")
        });
        let layouts = match (count_digits(self.rest()), self.rest()) {
            (0, [b'A'..=b'S', ..]) => &DATES[3..6],
            (1, [_, b':', ..]) | (2, [_, _, b':', ..]) => return self.clock(),
            (1 | 2, [_, b'-' | b'/' | b'.' | b' ', ..] | [_, _, b'-' | b'/' | b'.' | b' ', ..]) => {
                &DATES[1..9]
            }
            (4, _) => &DATES[..1],
            (8, _) => &DATES[9..],
            _ => return None,
        };
        let layout =
            layouts.iter().find(|layout| self.attempt(|reader| reader.date(layout)).is_some())?;
        let clock = self.attempt(|reader| {
            reader.literal(b",");
            reader.literal(b" T_-:")?;
            reader.clock()
        });
        if *layout == b"N D" && self.pattern.contains(&WEEKDAY) {
            self.attempt(|reader| {
                reader.literal(b" ")?;
                let year = reader.year(YEAR)?;
                reader.stamp.date.as_mut()?.year = year;
                Some(())
            });
        }
        clock.or((layout[0] != b'=').then_some(()))
    }
}

impl TimeNotation {
    /// Reads what `text` starts with, and appends its form to `pattern`. It may be no real time.
    pub fn stamp(self, text: &[u8], pattern: &mut Vec<u8>) -> Option<Stamp> {
        let mut reader =
            TimeParser { text, notation: self, pattern, stamp: Stamp::default(), padding: ZEROED };
        reader.stamp().map(|()| reader.stamp)
    }

    /// The same, after any quotes or brackets, and with whatever follows.
    pub fn stamp_in(self, text: &[u8], pattern: &mut Vec<u8>) -> Option<Stamp> {
        let (prefix, text) = text.split_at(text.iter().position(u8::is_ascii_alphanumeric)?);
        pattern.extend_from_slice(prefix);
        let stamp = self.stamp(text, pattern)?;
        pattern.extend_from_slice(&text[stamp.len..]);
        (text.len() - stamp.len <= 8).then_some(stamp)
    }

    /// Returns the number, and appends its form to `pattern`.
    pub fn read(self, text: &[u8], pattern: &mut Vec<u8>) -> Option<i64> {
        let Stamp { date, clock, parts, decimals, fraction, .. } = self.stamp_in(text, pattern)?;
        let mut number = date.map_or(Some(0), Date::days)?;
        for (index, (code, base)) in
            [(HOUR, 24), (MINUTE, 60), (SECOND, 60)].into_iter().enumerate()
        {
            if index < parts && (index + self.zeros < 3 || pattern.contains(&code)) {
                number = number * base + clock[index];
            }
        }
        let scale = if parts == 3 { self.decimals.max(decimals) } else { 0 };
        let fraction = fraction * POWERS_OF_TEN[scale - decimals];
        Some(number.checked_mul(POWERS_OF_TEN[scale])?.checked_add(fraction)? as i64)
    }
}
