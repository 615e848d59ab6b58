//! Between dates and days, in the Gregorian calendar. Day 0 is the first of March of 1600, so
//! that a leap day ends its year.

pub const MONTHS: [&[u8; 3]; 12] = [
    b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov", b"Dec",
];
/// From that of day 0.
pub const WEEKDAYS: [&[u8; 3]; 7] = [b"Wed", b"Thu", b"Fri", b"Sat", b"Sun", b"Mon", b"Tue"];

const FIRST_YEAR: u64 = 1600;
const DAYS_IN_400_YEARS: u64 = 146_097;

/// Months and days count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Date {
    pub year: u64,
    pub month: u64,
    pub day: u64,
}

fn days_before_year(year: u64) -> u64 {
    365 * year + year / 4 - year / 100 + year / 400
}

/// From March on, every five months have 153 days.
fn days_before_month(after_march: u64) -> u64 {
    (153 * after_march + 2) / 5
}

impl Date {
    pub fn of_day(days: u64) -> Self {
        let (era, days) = (days / DAYS_IN_400_YEARS, days % DAYS_IN_400_YEARS);
        let year = days / 365 - u64::from(days_before_year(days / 365) > days);
        let days = days - days_before_year(year);
        let after_march = (5 * days + 2) / 153;
        Self {
            year: FIRST_YEAR + 400 * era + year + after_march / 10,
            month: (after_march + 2) % 12 + 1,
            day: days - days_before_month(after_march) + 1,
        }
    }

    /// A day past the end of its month falls in the next.
    pub fn days(self) -> Option<u64> {
        let is_valid = self.year > FIRST_YEAR && (1..=12).contains(&self.month) && self.day > 0;
        is_valid.then(|| {
            let year = self.year - FIRST_YEAR - u64::from(self.month < 3);
            days_before_year(year) + days_before_month((self.month + 9) % 12) + self.day - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_and_dates_agree() {
        let days = |year, month, day| Date { year, month, day }.days().unwrap();
        assert_eq!(days(2001, 9, 9) - days(1970, 1, 1), 1_000_000_000 / 86_400);
        assert_eq!(WEEKDAYS[days(1970, 1, 1) as usize % 7], b"Thu");
        assert_eq!([1900, 2000, 2024].map(|year| days(year, 3, 1) - days(year, 2, 28)), [1, 2, 2]);
        assert!((306..300_000).all(|day| Date::of_day(day).days() == Some(day)));
    }
}
