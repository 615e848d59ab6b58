//! Runs the coders and traces each of their steps.

mod decoding;
mod narrowing;
mod renormalization;
mod report;
mod svg;

use anyhow::{Result, bail};

pub use report::Report;
pub use svg::picture;

use super::cost;
use super::decimal::exact_number;
use super::decode::{Ending, ExactDecoder, FloatDecoder};
use super::fraction::Fraction;
use super::integer::IntegerDecoder;
use super::job::{Job, Method, Task};
use super::literal::Value;
use super::model::{Model, Notation, Step, SymbolRange};
use super::symbol;
use crate::text::printable;

/// A message, and the number that it was decoded from.
pub struct Coded {
    steps: Vec<Step>,
    value: Fraction,
}

/// Runs the job, and adds each step to `report`.
pub fn run_job(job: &Job, report: &mut Report) -> Result<Coded> {
    introduce(job, report);
    let coded = match &job.task {
        Task::RoundTrip(steps) => {
            let value = encode(job, steps, report)?;
            decode(job, &value, report)?
        }
        Task::Decode(value) => {
            let coded = decode(job, value, report)?;
            if let Method::Renormalized { .. } = job.method {
                // The doublings belong to the encoder, so they are shown by encoding again.
                encode(job, &coded.steps, report)?;
            }
            coded
        }
    };
    report.fact("decoded", printable(&text_of(&coded.steps)));
    Ok(coded)
}

fn introduce(job: &Job, report: &mut Report) {
    let model = &job.model;
    report.fact("model", describe(model));
    if model.unused() > 0 {
        let unused = exact_number(&Fraction::new(model.unused(), model.total));
        report.fact("unused", format!("{unused} of [0, 1) belongs to no symbol"));
    }
    if model.adaptive {
        let total = model.total;
        report.fact("adaptive", format!("the counts start at a total of {total}, and grow by 1"));
    }
    let ending = match job.ending {
        Ending::Symbol(end) => format!("at the symbol {}", symbol::name(end)),
        Ending::Length(length) => format!("after {}", counted(length, "symbol")),
    };
    report.fact("ends", ending);
    let arithmetic = match job.method {
        Method::Float => "f64".to_owned(),
        Method::Exact | Method::Renormalized { .. } => "exact fractions".to_owned(),
        Method::Integer { bits } => format!("{bits}-bit integers"),
    };
    report.fact("arithmetic", arithmetic);
}

fn encode(job: &Job, steps: &[Step], report: &mut Report) -> Result<Value> {
    let model = &job.model;
    let value = match job.method {
        Method::Float => Value::Number(narrowing::with_floats(model, steps, report)?),
        Method::Exact => Value::Bits(narrowing::with_fractions(model, steps, report)),
        Method::Renormalized { as_fractions } => {
            Value::Bits(renormalization::with_fractions(model, steps, as_fractions, report))
        }
        Method::Integer { bits } => {
            Value::Bits(renormalization::with_integers(steps, bits, report)?)
        }
    };
    if let Value::Bits(code) = &value {
        report.fact("code", format!("0b{code}"));
        report.fact("code length", counted(code.0.len(), "bit"));
    }
    report.fact("information", format!("{:.2} bits", cost::information(steps)));
    if let Some(bits) = cost::huffman_bits(model, steps) {
        report.fact("Huffman", counted(bits, "bit"));
    }
    Ok(value)
}

fn decode(job: &Job, value: &Value, report: &mut Report) -> Result<Coded> {
    let number = value.to_fraction();
    let size = number.denominator.bits();
    let steps = match (job.method, value) {
        (Method::Float, _) => decoding::show(FloatDecoder::new(number.clone()), job, size, report),
        (Method::Exact | Method::Renormalized { .. }, _) => {
            decoding::show(ExactDecoder(number.clone()), job, size, report)
        }
        (Method::Integer { bits }, Value::Bits(code)) => {
            decoding::show(IntegerDecoder::new(code, bits)?, job, size, report)
        }
        (Method::Integer { .. }, Value::Number(_)) => {
            bail!("the integer coder reads bits; give them as in --decode 0b0101")
        }
    }?;
    Ok(Coded { steps, value: number })
}

/// The model in the form that `--model` reads, unless it is the built-in one.
fn describe(model: &Model) -> String {
    let weight = |range: SymbolRange| match model.notation {
        Notation::Counts => range.count().to_string(),
        _ => exact_number(&Fraction::new(range.count(), range.total)),
    };
    match model.notation {
        Notation::Nelson => "Nelson's: A to Z 0.01 each from 0, a to z 0.02 each from 0.3".into(),
        _ => list(model, weight),
    }
}

fn list(model: &Model, weight: impl Fn(SymbolRange) -> String) -> String {
    let entry = |step: Step| format!("{}={}", symbol::name(step.symbol), weight(step.range));
    model.choices().map(entry).collect::<Vec<_>>().join(",")
}

/// A range in the model's own terms. Counts are not reduced, so that they can be read off.
fn range_cell(model: &Model, range: SymbolRange) -> String {
    if model.adaptive || model.notation == Notation::Counts {
        let SymbolRange { start, end, total } = range;
        return format!("[{start}/{total}, {end}/{total})");
    }
    format!("[{}, {})", exact_number(&range.low()), exact_number(&range.high()))
}

fn text_of(steps: &[Step]) -> String {
    steps.iter().map(|step| step.symbol).collect()
}

fn counted(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
