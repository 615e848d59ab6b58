//! Shows the interval narrowing, symbol by symbol.

use anyhow::Result;

use super::report::{Report, Table};
use super::{list, share_cell};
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
    for (place, &step) in (1..).zip(steps) {
        interval = interval.narrowed(step.share);
        exact = exact.narrowed(step.share);
        rows.add(place, step, Some(&interval.to_fractions()));
        if !exact.is_tracked_by(&interval) {
            lost_at = Some(place);
            break;
        }
    }
    report.table(EXPLANATION, rows.table);

    let last = interval.to_fractions();
    let printed = decimal::midpoint(&interval.midpoint().to_fraction(), &last.width());
    let value = literal::number(&printed).expect("a printed decimal can be read");
    if let Some(place) = lost_at.or((!exact.contains(&value)).then_some(steps.len())) {
        return Err(lost_precision(place, steps[place - 1].symbol));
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
    for (place, &step) in (1..).zip(steps) {
        interval = interval.narrowed(step.share);
        rows.add(place, step, report.shows(place, steps.len()).then_some(&interval));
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

/// The table, with the model and the cost that run along it.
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
    fn add(&mut self, place: usize, step: Step, interval: Option<&Interval<Fraction>>) {
        self.information += step.share.information();
        if let Some(interval) = interval {
            let lists_counts =
                self.model.adaptive && self.model.choices().len() <= MAX_LISTED_COUNTS;
            let counts = lists_counts.then(|| list(&self.model, |share| share.count().to_string()));
            let cells = [
                place.to_string(),
                symbol::name(step.symbol),
                counts.unwrap_or_default(),
                share_cell(&self.model, step.share),
                format!("{:.2}", self.information),
                self.digits.interval(interval),
            ];
            self.table.add(place, cells);
        }
        self.model.learn(step.symbol);
    }
}
