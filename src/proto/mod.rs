//! `fp_proto`: a step-by-step trace of arithmetic coding, in floating point, fractions or integers.
//!
//! To learn the method, read these in order:
//!
//! 1. [`model`] gives each symbol a cumulative probability range in [0, 1).
//! 2. [`interval`] narrows an interval by those ranges, in either kind of [`number`].
//! 3. [`decode`] finds the symbols again from a number in the last interval.
//! 4. [`renormalize`] writes bits as soon as they are settled, which keeps the interval wide.
//! 5. [`integer`] does that in machine words, as real coders do.
//!
//! The other modules read the command line and [`show`] the work.

mod arguments;
mod code;
mod cost;
mod decimal;
mod decode;
mod fraction;
mod integer;
mod interval;
mod job;
mod literal;
mod model;
mod model_text;
mod number;
mod renormalize;
mod show;
mod symbol;

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};

pub use arguments::Arguments;
use job::Job;
use show::Report;

use crate::program::{self, print};

/// Runs `fp_proto` on the command line of this process.
pub fn main() -> ExitCode {
    program::run("fp_proto", run)
}

fn run(arguments: Arguments) -> Result<()> {
    let job = Job::new(&arguments)?;
    let mut report = Report::new(arguments.all_steps);
    let outcome = show::run_job(&job, &mut report);

    if let (Ok(coded), Some(path)) = (&outcome, &arguments.svg) {
        let picture = show::picture(&job.model, coded);
        if path == Path::new("-") {
            return print(&picture);
        }
        fs::write(path, picture).with_context(|| format!("cannot write {}", path.display()))?;
    }
    // The steps that led up to a failure explain it, so they are printed too.
    let printed = print(report.text());
    outcome.and(printed)
}
