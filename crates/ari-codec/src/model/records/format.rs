//! Number formats. A format is a pattern like `printf`'s or `strftime`'s, in which some control
//! characters stand for the digits of a number, or for the fields of the time that it counts. Every
//! other byte stands for itself.

use super::calendar::{Date, MONTHS, WEEKDAYS};

/// The first of these also takes all higher digits, and a minus sign before them.
pub const DIGIT: u8 = 14;
/// A digit in base 6, as for the tens of minutes.
pub const SENARY: u8 = 15;
/// A digit that is left out, as the last of 1.50 is in "1.5". As the first, it takes only the sign
/// and the digits that are not zero.
pub const HIDDEN: u8 = 16;
/// The printed number is one nearer to zero: "1.4999" may go with 150.
pub const ROUNDED_UP: u8 = 17;

// With any of these, the number has no sign and counts the smallest unit in the format. Digits are
// then decimals of that unit.
pub const YEAR: u8 = 18;
pub const SHORT_YEAR: u8 = 19;
pub const MONTH: u8 = 20;
pub const MONTH_NAME: u8 = 21;
pub const WEEKDAY: u8 = 22;
pub const DAY: u8 = 23;
pub const HOUR: u8 = 24;
pub const MINUTE: u8 = 25;
pub const SECOND: u8 = 26;
/// Three decimals, as a whole number.
pub const MILLISECOND: u8 = 27;
/// From here on, those parts are padded with nothing, or with a space, instead of a zero.
pub const UNPADDED: u8 = 28;
pub const SPACED: u8 = 29;
pub const ZEROED: u8 = 30;

pub const MAX_LEN: usize = 96;
/// A format prints at most three bytes for each of its own, besides the higher digits.
const MAX_TEXT_LEN: usize = 4 * MAX_LEN + 32;

#[derive(Clone, Default)]
pub struct NumberFormat {
    pattern: Vec<u8>,
    /// Where the first digit is. A time has no higher digits.
    first_digit: Option<usize>,
    scale: Option<TimeScale>,
    rounds_up: bool,
}

#[derive(Clone, Copy)]
struct TimeScale {
    /// How many seconds its smallest part has, and how many counts.
    seconds: u64,
    counts: u64,
    has_date: bool,
    /// Whether anything but zeros pads its parts.
    pads: bool,
}

/// A buffer that is filled from the end backward.
pub struct FormatBuffer {
    bytes: [u8; MAX_TEXT_LEN],
    start: usize,
}

impl Default for FormatBuffer {
    fn default() -> Self {
        Self { bytes: [0; MAX_TEXT_LEN], start: MAX_TEXT_LEN }
    }
}

impl FormatBuffer {
    #[inline(always)]
    fn prepend(&mut self, byte: u8) {
        self.start -= 1;
        self.bytes[self.start] = byte;
    }

    /// Nothing for 0.
    fn prepend_digits(&mut self, mut number: u64) {
        while number > 0 {
            self.prepend(b'0' + (number % 10) as u8);
            number /= 10;
        }
    }

    fn prepend_name(&mut self, name: &[u8; 3]) {
        name.iter().rev().for_each(|&letter| self.prepend(letter));
    }

    /// `number` is less than 10 to the power of `width`.
    #[inline(always)]
    fn prepend_padded(&mut self, number: u64, width: usize, padding: Option<u8>) {
        let end = self.start;
        self.prepend(b'0' + (number % 10) as u8);
        self.prepend_digits(number / 10);
        if let Some(padding) = padding {
            (end - self.start..width).for_each(|_| self.prepend(padding));
        }
    }
}

impl NumberFormat {
    /// None if the pattern is too long.
    pub fn new(pattern: &[u8]) -> Option<Self> {
        let has = |code| pattern.contains(&code);
        let is_time = pattern.iter().any(|code| (YEAR..=MILLISECOND).contains(code));
        let units = [(SECOND, 1), (MINUTE, 60), (HOUR, 3600)];
        let unit = units.into_iter().find(|&(code, _)| has(code)).map_or(86_400, |(_, unit)| unit);
        let bases = pattern.iter().map(|&code| match code {
            DIGIT | HIDDEN => 10,
            SENARY => 6,
            MILLISECOND => 1000,
            _ => 1,
        });
        let scale = TimeScale {
            seconds: unit,
            counts: bases.fold(1, u64::saturating_mul),
            has_date: (YEAR..=DAY).any(has),
            pads: has(UNPADDED) || has(SPACED),
        };
        let first_digit = pattern.iter().position(|code| (DIGIT..=HIDDEN).contains(code));
        (pattern.len() <= MAX_LEN).then(|| Self {
            pattern: pattern.to_vec(),
            first_digit: first_digit.filter(|_| !is_time),
            scale: is_time.then_some(scale),
            rounds_up: has(ROUNDED_UP),
        })
    }

    pub fn pattern(&self) -> &[u8] {
        &self.pattern
    }

    pub fn print<'a>(&self, number: i64, buffer: &'a mut FormatBuffer) -> &'a [u8] {
        buffer.start = MAX_TEXT_LEN;
        let magnitude = if self.scale.is_some() { number as u64 } else { number.unsigned_abs() };
        let mut rest = magnitude.saturating_sub(self.rounds_up.into());
        let clock = self.scale.map(|scale| Clock::new(rest, scale));
        for (index, &code) in self.pattern.iter().enumerate().rev() {
            match code {
                DIGIT => buffer.prepend(b'0' + take(&mut rest, 10) as u8),
                SENARY => buffer.prepend(b'0' + take(&mut rest, 6) as u8),
                HIDDEN if self.first_digit == Some(index) => {}
                HIDDEN => rest /= 10,
                ROUNDED_UP | UNPADDED..=ZEROED => {}
                YEAR..=MILLISECOND => {
                    let Some(clock) = &clock else { continue };
                    let is_padding = |code: &&u8| (UNPADDED..=ZEROED).contains(code);
                    let padding =
                        match clock.pads.then(|| self.pattern[..index].iter().rfind(is_padding)) {
                            Some(Some(&UNPADDED)) => None,
                            Some(Some(&SPACED)) => Some(b' '),
                            _ => Some(b'0'),
                        };
                    match code {
                        MILLISECOND => buffer.prepend_padded(take(&mut rest, 1000), 3, padding),
                        _ => clock.prepend(code, padding, buffer),
                    }
                }
                _ => buffer.prepend(code),
            }
            if self.first_digit == Some(index) {
                buffer.prepend_digits(rest);
                if number < 0 {
                    buffer.prepend(b'-');
                }
            }
        }
        &buffer.bytes[buffer.start..]
    }
}

/// Removes the lowest digit in some `base`.
#[inline(always)]
fn take(rest: &mut u64, base: u64) -> u64 {
    let digit = *rest % base;
    *rest /= base;
    digit
}

struct Clock {
    seconds: u64,
    date: Date,
    pads: bool,
}

impl Clock {
    fn new(number: u64, scale: TimeScale) -> Self {
        let seconds = (number / scale.counts).wrapping_mul(scale.seconds);
        let date = if scale.has_date { Date::of_day(seconds / 86_400) } else { Date::default() };
        Self { seconds, date, pads: scale.pads }
    }

    fn prepend(&self, code: u8, padding: Option<u8>, buffer: &mut FormatBuffer) {
        let Self { seconds, date, .. } = *self;
        let part = match code {
            YEAR => return buffer.prepend_padded(date.year % 10_000, 4, Some(b'0')),
            SHORT_YEAR => return buffer.prepend_padded(date.year % 100, 2, Some(b'0')),
            MONTH_NAME => return buffer.prepend_name(MONTHS[date.month as usize - 1]),
            WEEKDAY => return buffer.prepend_name(WEEKDAYS[(seconds / 86_400 % 7) as usize]),
            MONTH => date.month,
            DAY => date.day,
            HOUR => seconds / 3600 % 24,
            MINUTE => seconds / 60 % 60,
            _ => seconds % 60,
        };
        buffer.prepend_padded(part, 2, padding);
    }
}
