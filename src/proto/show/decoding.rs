//! The trace of a decoder, and the check of a round trip.

use anyhow::{Result, ensure};

use super::report::{Report, Table};
use crate::proto::decimal::Digits;
use crate::proto::decode::{self, Decoder, ExactDecoder, FloatDecoder};
use crate::proto::integer::IntegerDecoder;
use crate::proto::job::{Job, Task};
use crate::proto::model::{Model, Step, SymbolRange};
use crate::proto::number::Number;
use crate::proto::symbol;

const VALUE_DIGITS: usize = 9;
const RANGE_DIGITS: usize = 6;

/// A decoder that can print its state before each symbol.
pub trait TracedDecoder: Decoder {
    const EXPLANATION: &'static str = "Decoding: the share that holds the value names a symbol. Stretching \
                               that share\nto [0, 1) gives the next value.";
    const HEADINGS: &'static [&'static str] = &["value"];

    /// One cell for each heading.
    fn state(&self, model: &Model) -> Result<Vec<String>>;

    fn range(range: SymbolRange) -> String {
        let [low, high] =
            [range.low(), range.high()].map(|end| Digits::Exact.significant(&end, RANGE_DIGITS));
        format!("[{low}, {high})")
    }
}

impl TracedDecoder for FloatDecoder {
    fn state(&self, _: &Model) -> Result<Vec<String>> {
        Ok(vec![Digits::Rounded.significant(&self.value.to_fraction(), VALUE_DIGITS)])
    }
}

impl TracedDecoder for ExactDecoder {
    fn state(&self, _: &Model) -> Result<Vec<String>> {
        Ok(vec![Digits::Exact.significant(&self.0, VALUE_DIGITS)])
    }
}

impl TracedDecoder for IntegerDecoder<'_> {
    const EXPLANATION: &'static str = "Decoding: V is a window on the code. The count ((V - L + 1) * total \
                               - 1) / R\nnames a symbol. L and R move as in the encoder, and each\n\
                               doubling shifts a bit into V.";
    const HEADINGS: &'static [&'static str] = &["V", "(L, R)", "count"];

    fn state(&self, model: &Model) -> Result<Vec<String>> {
        Ok(vec![
            self.value().to_string(),
            format!("({}, {})", self.registers.low, self.registers.range),
            self.target(model.total)?.to_string(),
        ])
    }

    fn range(SymbolRange { start, end, total }: SymbolRange) -> String {
        format!("[{start}, {end}) of {total}")
    }
}

/// Decodes a value of `value_bits` bits. The table is shown even if that fails part of the way.
pub fn show<D: TracedDecoder>(
    mut decoder: D,
    job: &Job,
    value_bits: u64,
    report: &mut Report,
) -> Result<Vec<Step>> {
    let mut table = Table::new(&[&["step"], D::HEADINGS, &["lies in", "symbol"]].concat());
    let next = |model: &Model, position: usize| {
        let mut cells = vec![position.to_string()];
        cells.extend(decoder.state(model)?);
        let step = decoder.next(model, position);
        cells.extend(match &step {
            Ok(step) => [D::range(step.range), symbol::name(step.symbol)],
            Err(_) => ["?".to_owned(), "?".to_owned()],
        });
        table.add(position, cells);
        step
    };
    let decoded = match &job.task {
        Task::Decode(_) => decode::decode(&job.model, job.ending, value_bits, next),
        // This value has an end, so it need not be given up on before the message's length.
        Task::RoundTrip(steps) => {
            decode::decode(&job.model, job.ending, value_bits + steps.len() as u64, next)
        }
    };
    report.table(D::EXPLANATION, table);

    let decoded = decoded?;
    if let Task::RoundTrip(encoded) = &job.task {
        ensure!(decoded == *encoded, "decoding gave another message; please report this as a bug");
    }
    Ok(decoded)
}
