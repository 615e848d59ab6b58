//! The trace of an encoder without renormalization: the interval after each symbol.

use anyhow::Result;

use super::report::{Report, Table};
use super::{list, range_cell};
use crate::proto::code::Code;
use crate::proto::decimal::{self, Digits};
use crate::proto::decode::lost_precision;
use crate::proto::fraction::Fraction;
use crate::proto::interval::Interval;
use crate::proto::model::{Model, Step};
use crate::proto::number::Number;
use crate::proto::{literal, symbol};

const EXPLANATION: &str = "Encoding: each symbol keeps its share of the interval, from [0, 1).";
const WIDTH_DIGITS: usize = 6;
/// The most symbols whose counts fit in a column.
const MAX_LISTED_COUNTS: usize = 8;
/// Beyond this many characters the midpoint only repeats the code at length.
const MAX_VALUE_LENGTH: usize = 66;

/// Encodes with `f64`, and returns the value as printed, since that is what a user will decode.
pub fn with_floats(model: &Model, steps: &[Step], report: &mut Report) -> Result<Fraction> {
    let mut rows = Rows::new(model, Digits::Rounded);
    let mut interval = Interval::<f64>::whole();
    // Floats give no sign when they go wrong, so exact fractions run beside them.
    let mut exact = Interval::<Fraction>::whole();
    let mut lost_at = None;
    for (position, &step) in (1..).zip(steps) {
        interval = interval.narrowed(step.range);
        exact = exact.narrowed(step.range);
        rows.add(position, step, Some(&interval.to_fractions()));
        if !exact.is_tracked_by(&interval) {
            lost_at = Some(position);
            break;
        }
    }
    report.table(EXPLANATION, rows.table);

    let last = interval.to_fractions();
    let printed = decimal::midpoint(&interval.midpoint().to_fraction(), &last.width());
    let value = literal::number(&printed).expect("a printed decimal can be read");
    if let Some(position) = lost_at.or((!exact.contains(&value)).then_some(steps.len())) {
        return Err(lost_precision(position, steps[position - 1].symbol));
    }
    report.fact("interval", Digits::Rounded.interval(&last));
    report.fact("width", Digits::Rounded.significant(&last.width(), WIDTH_DIGITS));
    report.fact("value", printed);
    Ok(value)
}

/// Encodes with exact fractions, and returns the shortest code.
pub fn with_fractions(model: &Model, steps: &[Step], report: &mut Report) -> Code {
    let mut rows = Rows::new(model, Digits::Exact);
    let mut interval = Interval::<Fraction>::whole();
    for (position, &step) in (1..).zip(steps) {
        interval = interval.narrowed(step.range);
        rows.add(position, step, report.shows(position, steps.len()).then_some(&interval));
    }
    report.table(EXPLANATION, rows.table);

    let width = interval.width();
    report.fact("interval", Digits::Exact.interval(&interval));
    if let Some(fractions) = decimal::fractions(&interval) {
        report.fact("fractions", fractions);
    }
    report.fact("width", Digits::Exact.significant(&width, WIDTH_DIGITS));
    let value = decimal::midpoint(&interval.midpoint(), &width);
    if value.len() <= MAX_VALUE_LENGTH {
        report.fact("value", value);
    }
    interval.shortest_code()
}

/// The table, with the model and the total information after its last row.
struct Rows {
    table: Table,
    model: Model,
    digits: Digits,
    information: f64,
}

impl Rows {
    fn new(model: &Model, digits: Digits) -> Self {
        let table = Table::new(&["step", "symbol", "counts", "share", "bits", "interval"]);
        Self { table, model: model.clone(), digits, information: 0.0 }
    }

    /// Takes a step, and gives it a row if there is an interval to show.
    fn add(&mut self, position: usize, step: Step, interval: Option<&Interval<Fraction>>) {
        self.information += step.range.information();
        if let Some(interval) = interval {
            let lists_counts =
                self.model.adaptive && self.model.choices().len() <= MAX_LISTED_COUNTS;
            let counts = lists_counts.then(|| list(&self.model, |range| range.count().to_string()));
            let cells = [
                position.to_string(),
                symbol::name(step.symbol),
                counts.unwrap_or_default(),
                range_cell(&self.model, step.range),
                format!("{:.2}", self.information),
                self.digits.interval(interval),
            ];
            self.table.add(position, cells);
        }
        self.model.update(step.symbol);
    }
}
