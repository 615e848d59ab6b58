//! `ari`, `compress` and `decompress`: from the command line to one job for each input.

mod action;
mod arguments;
mod destination;
mod diagnosis;
mod findings;
mod flaws;
mod help;
mod job;
mod list;
mod members;
mod output_directory;
mod parallel;
mod settings;
mod suffix;
mod train;
mod tree;

use std::process::ExitCode;

use anyhow::Result;

use self::arguments::Arguments;
pub use self::arguments::{compress_command, decompress_command};
use self::job::Job;
use self::settings::Mode;
use crate::program;
use crate::stream_coding::Compressor;

/// Runs `ari`, which differs from `compress` only in its name.
pub fn ari() -> ExitCode {
    compress_as("ari")
}

/// Runs `compress`.
pub fn compress() -> ExitCode {
    compress_as("compress")
}

fn compress_as(name: &'static str) -> ExitCode {
    let compressor: Compressor = |coder, options, input, output, unindexed| {
        coder.compress(options, input, output, unindexed)
    };
    program::run_command(name, compress_command(name), |arguments| {
        run(name, Some(compressor), arguments)
    })
}

/// Runs `decompress`.
pub fn decompress() -> ExitCode {
    program::run_command("decompress", decompress_command(), |arguments: Arguments| {
        run("decompress", None, Arguments { decompress: true, ..arguments })
    })
}

fn run(program: &'static str, compressor: Option<Compressor>, arguments: Arguments) -> Result<()> {
    let (mode, settings) = settings::resolve(program, compressor, arguments)?;
    // All inputs are found before any output is made, so that no output becomes an input.
    let names = settings.inputs.iter();
    let mut inputs = match settings.recursive {
        true => names.flat_map(|root| tree::inputs_under(root, mode.reads_compressed())).collect(),
        false => names.cloned().map(Ok).collect::<Vec<_>>(),
    };
    match mode {
        Mode::Code(action) => parallel::run(&Job::new(&settings, action, &mut inputs), inputs),
        Mode::List(style) => list::run(&settings, style, inputs),
        Mode::Members(style) => members::run(&settings, style, inputs),
        Mode::Train(training) => train::run(&settings, &training, inputs),
    }
}
