//! Parses values as numbers or times, and infers the notation of a column.

mod decimal;
pub mod time;

use std::collections::{HashMap, HashSet};

use self::decimal::{Decimal, DecimalNotation, NumberShape, is_rounding_error};
use self::time::{Order, TimeNotation};
use crate::model::records::ParsedNumber;
use crate::model::records::format::{FormatBuffer, NumberFormat};
use crate::model::records::lookup::same;
use crate::model::records::recipe::MAX_DECIMALS;

/// A value that needs yet another form in its column is text.
const MAX_FORMATS: usize = 512;
/// A notation is chosen from this many values.
const SAMPLE: usize = 192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Decimal(DecimalNotation),
    Time(TimeNotation),
}

impl Notation {
    /// None if few of the values are numbers.
    pub fn of(values: &[&[u8]]) -> Option<Self> {
        let with_digits =
            || values.iter().copied().filter(|value| value.iter().any(u8::is_ascii_digit));
        let sample: Vec<_> =
            with_digits().step_by(values.len().div_ceil(SAMPLE).max(1) | 1).collect();
        let words: HashSet<_> = values
            .iter()
            .take(SAMPLE)
            .filter(|value| !value.iter().any(u8::is_ascii_digit))
            .collect();
        if sample.is_empty() || words.len() > 16 {
            return None;
        }
        of_times(&sample).map(Self::Time).or_else(|| of_decimals(&sample).map(Self::Decimal))
    }

    pub fn decimals(self) -> usize {
        match self {
            Self::Decimal(notation) => notation.decimals,
            Self::Time(notation) => notation.decimals,
        }
    }

    /// Parses `text`, and puts its format in `pattern`. That may not reproduce the text.
    pub fn read(self, text: &[u8], pattern: &mut Vec<u8>) -> Option<i64> {
        pattern.clear();
        match self {
            Self::Decimal(notation) => notation.read(text, pattern),
            Self::Time(notation) => notation.read(text, pattern),
        }
    }
}

fn is_most(count: usize, of: usize) -> bool {
    4 * count >= 3 * of
}

fn of_times(sample: &[&[u8]]) -> Option<TimeNotation> {
    let (mut notation, mut pattern) = (TimeNotation::default(), Vec::new());
    let stamp = |value: &&[u8]| {
        pattern.clear();
        notation.stamp_in(value, &mut pattern)
    };
    let stamps: Vec<_> = sample.iter().filter_map(stamp).collect();
    if !is_most(stamps.len(), sample.len()) {
        return None;
    }
    notation.decimals = stamps.iter().map(|stamp| stamp.decimals).max()?;
    notation.is_unpadded = stamps.iter().any(|stamp| stamp.is_unpadded);
    let is_zero = |&index: &usize| {
        stamps.len() > 16
            && stamps.iter().all(|stamp| stamp.clock[index] + stamp.decimals as u64 == 0)
    };
    notation.zeros = [2, 1].into_iter().take_while(is_zero).count();
    // The right order has the fewest impossible dates, and the shortest steps.
    let cost = |notation: &TimeNotation| {
        let (mut pattern, mut previous) = (Vec::new(), 0);
        let bits = |value: &&[u8]| {
            let number = Notation::Time(*notation).read(value, &mut pattern);
            number.map_or(100, |number| {
                (number.abs_diff(std::mem::replace(&mut previous, number)) | 1).ilog2()
            })
        };
        sample.iter().map(bits).sum::<u32>()
    };
    if !stamps.iter().any(|stamp| stamp.is_ambiguous) {
        return Some(notation);
    }
    [Order::Month, Order::Day, Order::Year]
        .map(|order| TimeNotation { order, ..notation })
        .into_iter()
        .min_by_key(cost)
}

fn of_decimals(sample: &[&[u8]]) -> Option<DecimalNotation> {
    let split =
        |point| sample.iter().filter_map(|value| Decimal::split(value, point)).collect::<Vec<_>>();
    let (mut point, mut numbers) = (b'.', split(b'.'));
    if sample.iter().any(|value| value.contains(&b',')) && split(b',').len() > numbers.len() {
        (point, numbers) = (b',', split(b','));
    }
    let affixes: HashSet<_> = numbers
        .iter()
        .map(|number| {
            (
                number.prefix.trim_ascii(),
                number.suffix.iter().filter(|it| !it.is_ascii_digit()).count(),
                number.suffix.first(),
            )
        })
        .collect();
    if !is_most(numbers.len(), sample.len()) || affixes.len() > 3 + numbers.len() / 16 {
        return None;
    }
    // A value that does not fit is coded as text, which costs about as much as 30 needless zeros.
    let misfits = |decimals: usize| {
        let fits = |it: &&Decimal| {
            it.whole.len() + decimals <= 19
                && is_rounding_error(it.fraction.get(decimals..).unwrap_or_default())
        };
        numbers.len() - numbers.iter().filter(fits).count()
    };
    let most = numbers.iter().map(|number| number.fraction.len()).max()?.min(MAX_DECIMALS);
    let decimals =
        (0..=most).min_by_key(|&decimals| 200 * misfits(decimals) + decimals * numbers.len())?;

    let wholes: HashSet<_> = numbers.iter().map(|number| number.whole).collect();
    let counts_to_60 = |pair: &usize| {
        let tens: Vec<_> = wholes
            .iter()
            .filter_map(|whole| {
                whole.iter().nth_back(2 * pair + 1).filter(|_| whole.len() > 2 * pair + 2)
            })
            .collect();
        tens.len() >= 32 && tens.iter().max() == Some(&&b'5') && tens.iter().min() == Some(&&b'0')
    };
    let sexagesimal = if most == 0 { (0..2).take_while(counts_to_60).count() } else { 0 };
    Some(DecimalNotation { point, decimals, sexagesimal })
}

/// Parses the values of one column, and numbers their formats.
pub struct ColumnParser {
    notation: Notation,
    formats: Vec<NumberFormat>,
    indices: HashMap<Vec<u8>, usize>,
    recent: [usize; 2],
    /// For each shape, one more than the index of its format, or 0 if that is unknown.
    by_shape: Vec<u16>,
    /// Times are slow to read, and often come twice.
    last_text: Vec<u8>,
    last_number: Option<i64>,
}

/// The buffers and the count of formats that all columns' parsers share.
#[derive(Default)]
pub struct ParserScratch {
    pattern: Vec<u8>,
    room: FormatBuffer,
    formats: usize,
}

impl ColumnParser {
    pub fn new(notation: Notation) -> Self {
        Self {
            notation,
            formats: Vec::new(),
            indices: HashMap::new(),
            recent: [0; 2],
            by_shape: vec![0; NumberShape::COUNT],
            last_text: Vec::new(),
            last_number: None,
        }
    }

    /// Parses `text`, if its format reproduces it exactly.
    #[inline(always)]
    pub fn read(&mut self, text: &[u8], scratch: &mut ParserScratch) -> Option<ParsedNumber<'_>> {
        let plain = if let Notation::Decimal(notation) = self.notation {
            notation.read_plain(text)
        } else {
            None
        };
        let (number, format) = match plain {
            Some((number, NumberShape(shape))) if self.by_shape[shape] > 0 => {
                (number, usize::from(self.by_shape[shape] - 1))
            }
            _ => (self.read_slowly(text, scratch)?, self.recent[0]),
        };
        if let Some((_, NumberShape(shape))) = plain {
            self.by_shape[shape] = format as u16 + 1;
        }
        Some(ParsedNumber { number, format, pattern: self.formats[format].pattern() })
    }

    /// The number, whose form is then the most recent.
    fn read_slowly(&mut self, text: &[u8], scratch: &mut ParserScratch) -> Option<i64> {
        if let Some(number) = self.last_number
            && self.last_text == text
        {
            return Some(number);
        }
        let number = self.notation.read(text, &mut scratch.pattern)?;
        let is_it = |&index: &usize| {
            self.formats.get(index).is_some_and(|format| same(format.pattern(), &scratch.pattern))
        };
        let index = self
            .recent
            .into_iter()
            .find(is_it)
            .or_else(|| self.indices.get(&scratch.pattern).copied());
        let index = match index {
            Some(index) => {
                (self.formats[index].print(number, &mut scratch.room) == text).then_some(index)?
            }
            None => {
                let has_room = self.formats.len() < MAX_FORMATS
                    && scratch.formats < crate::model::records::MAX_FORMATS;
                let format = NumberFormat::new(&scratch.pattern)
                    .filter(|format| has_room && format.print(number, &mut scratch.room) == text)?;
                self.indices.insert(scratch.pattern.clone(), self.formats.len());
                self.formats.push(format);
                scratch.formats += 1;
                self.formats.len() - 1
            }
        };
        if index != self.recent[0] {
            self.recent = [index, self.recent[0]];
        }
        if let Notation::Time(_) = self.notation {
            self.last_number = Some(number);
            text.clone_into(&mut self.last_text);
        }
        Some(number)
    }
}
