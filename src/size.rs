//! Parses sizes and ranges, and formats ratios and speeds.

use std::ops::Range;
use std::time::Duration;

/// Reads `65536`, `64k`, `64KiB`, `16MB` or `1G`. All units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (digits, unit) = lower.split_at(lower.bytes().take_while(u8::is_ascii_digit).count());
    let prefix = match unit.trim_start().as_bytes() {
        [] | b"b" => Some(0),
        [prefix] | [prefix, b'b'] | [prefix, b'i', b'b'] => {
            b"kmgt".iter().position(|known| known == prefix).map(|place| place + 1)
        }
        _ => None,
    };
    let Some(prefix) = prefix.filter(|_| !digits.is_empty()) else {
        return Err("expected a whole size such as 65536, 64k, 16M or 1G".into());
    };
    let size = digits.parse::<u64>().ok().and_then(|number| number.checked_mul(1 << (10 * prefix)));
    size.ok_or_else(|| "the size is too large".into())
}

/// Reads `START:LEN`. Without a length the range runs to the end.
pub fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let (start, len) = text.split_once(':').ok_or("expected START:LEN, such as 1M:4k")?;
    let start = parse_size(start)?;
    let len = if len.is_empty() { u64::MAX } else { parse_size(len)? };
    Ok(start..start.saturating_add(len))
}

/// The length of some data, and that of its compressed form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    pub original: u64,
    pub compressed: u64,
}

impl Sizes {
    /// An empty original counts as 8, as in Nelson's `tester`.
    pub fn bits_per_byte(self) -> f64 {
        if self.original == 0 { 8.0 } else { 8.0 * self.compressed as f64 / self.original as f64 }
    }

    /// Millions of original bytes a second.
    pub fn speed(self, time: Duration) -> f64 {
        self.original as f64 / 1e6 / time.as_secs_f64().max(1e-9)
    }
}

impl std::ops::AddAssign for Sizes {
    fn add_assign(&mut self, other: Self) {
        self.original += other.original;
        self.compressed += other.compressed;
    }
}

/// Six significant digits with no trailing zeros, as C's `%g` prints them.
pub fn six_digits(value: f64) -> String {
    let trimmed = |digits: &str| match digits.contains('.') {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => digits.to_owned(),
    };
    let scientific = format!("{value:.5e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    match exponent.parse().unwrap_or(0i32) {
        exponent @ -4..=5 => trimmed(&format!("{value:.*}", (5 - exponent) as usize)),
        exponent => format!("{}e{exponent:+03}", trimmed(mantissa)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_every_spelling() {
        for text in ["65536", "64k", "64K", "64KiB", "64kB", "64 KB", "65536B"] {
            assert_eq!(parse_size(text), Ok(65_536), "{text}");
        }
        assert_eq!([parse_size("16MB"), parse_size("1G")], [Ok(16 << 20), Ok(1 << 30)]);
        for text in ["", "k", "-1", "1.5M", "1x", "1ki", "１k", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
        assert_eq!([parse_range("1k:2"), parse_range("5:")], [Ok(1024..1026), Ok(5..u64::MAX)]);
    }

    #[test]
    fn figures_are_printed_as_c_prints_them() {
        let printed =
            [8.0, 4.610724, 100.0, 0.03824, 9.9999999, 0.000012345678, 0.0].map(six_digits);
        assert_eq!(printed, ["8", "4.61072", "100", "0.03824", "10", "1.23457e-05", "0"]);
    }
}
