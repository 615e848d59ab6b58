//! The trace of a renormalizing encoder: each E1, E2 or E3 step, and the bits that it writes.

use anyhow::Result;

use super::range_cell;
use super::report::{Report, Table};
use crate::proto::code::Code;
use crate::proto::decimal::{self, Digits};
use crate::proto::fraction::Fraction;
use crate::proto::integer::Registers;
use crate::proto::interval::Interval;
use crate::proto::model::{Model, Step, SymbolRange};
use crate::proto::renormalize::{Half, Output, RenormalizingEncoder};
use crate::proto::symbol;

const RULES: &str = "  E1  lower half   write 0, then a 1 for each pending bit
  E2  upper half   write 1, then a 0 for each pending bit
  E3  middle half  the next bit is not known yet: count one more as pending";

/// The text in which the two coders' traces differ.
struct TraceFormat<'a, Coder> {
    explanation: &'a str,
    state_heading: &'a str,
    state: &'a dyn Fn(&Coder) -> String,
    range: &'a dyn Fn(SymbolRange) -> String,
}

pub fn with_fractions(
    model: &Model,
    steps: &[Step],
    as_fractions: bool,
    report: &mut Report,
) -> Code {
    let format = TraceFormat {
        explanation: "Encoding: each symbol keeps its share of the interval. While a half of \
                      [0, 1)\nholds the interval, that half is doubled.",
        state_heading: "interval",
        state: &|interval: &Interval<Fraction>| {
            let fractions = as_fractions.then(|| decimal::fractions(interval)).flatten();
            fractions.unwrap_or_else(|| Digits::Exact.interval(interval))
        },
        range: &|range| range_cell(model, range),
    };
    trace(Interval::whole(), steps, &format, report)
}

pub fn with_integers(steps: &[Step], bits: u32, report: &mut Report) -> Result<Code> {
    let registers = Registers::new(bits);
    // A total never falls, so the last one decides.
    if let Some(last) = steps.last() {
        registers.check_total(last.range.total)?;
    }
    let format = TraceFormat {
        explanation: &format!(
            "Encoding: each symbol keeps its share of [L, L + R), rounded down. While\n\
             R <= {}, the half of [0, {}) that holds the interval is doubled.",
            registers.quarter(),
            2 * registers.half()
        ),
        state_heading: "(L, R)",
        state: &|registers: &Registers| format!("({}, {})", registers.low, registers.range),
        range: &|SymbolRange { start, end, total }| format!("[{start}, {end}) of {total}"),
    };
    Ok(trace(registers, steps, &format, report))
}

fn trace<Coder: RenormalizingEncoder>(
    mut coder: Coder,
    steps: &[Step],
    format: &TraceFormat<Coder>,
    report: &mut Report,
) -> Code {
    let mut table =
        Table::new(&["step", "symbol", "action", format.state_heading, "pending", "writes"]);
    let mut output = Output::default();
    // The row for an action that followed the first `earlier_bits` of the code.
    let row = |action: &str, state: String, output: &Output, earlier_bits: usize| {
        let written = Code(output.code.0[earlier_bits..].to_vec()).to_string();
        [String::new(), String::new(), action.into(), state, output.pending.to_string(), written]
    };

    table.add(0, row("start", (format.state)(&coder), &output, 0));
    for (position, step) in (1..).zip(steps) {
        let is_shown = report.shows(position, steps.len());
        coder.narrow(step.range);
        if is_shown {
            let action = format!("keep {}", (format.range)(step.range));
            let mut cells = row(&action, (format.state)(&coder), &output, output.code.0.len());
            (cells[0], cells[1]) = (position.to_string(), symbol::name(step.symbol));
            table.add(position, cells);
        }
        while let Some(half) = coder.double() {
            let earlier_bits = output.code.0.len();
            output.record(half);
            if is_shown {
                table.add(position, row(rule(half), (format.state)(&coder), &output, earlier_bits));
            }
        }
    }
    let earlier_bits = output.code.0.len();
    coder.flush(&mut output);
    table.add(steps.len(), row("flush", String::new(), &output, earlier_bits));

    report.table(&format!("{}\n{RULES}", format.explanation), table);
    output.code
}

fn rule(half: Half) -> &'static str {
    match half {
        Half::Lower => "E1",
        Half::Upper => "E2",
        Half::Middle => "E3",
    }
}
