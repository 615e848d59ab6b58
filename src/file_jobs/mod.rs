//! `compress` and `decompress`: from the command line to a list of jobs.

mod action;
mod arguments;
mod destination;
mod findings;
mod job;
mod list;
mod side_by_side;
mod train;
mod tree;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};

use self::action::Action;
use self::arguments::Arguments;
pub use self::arguments::{compress_command, decompress_command};
use self::job::Job;
use crate::choice::Choice;
use crate::files::{Input, is_standard};
use crate::program;

const EXTENSION: &str = "ari";

/// Runs `compress`.
pub fn compress() -> ExitCode {
    program::run_command("compress", compress_command(), |arguments| run("compress", arguments))
}

/// Runs `decompress`.
pub fn decompress() -> ExitCode {
    program::run_command("decompress", decompress_command(), |arguments: Arguments| {
        run("decompress", Arguments { decompress: true, ..arguments })
    })
}

fn run(program: &str, mut arguments: Arguments) -> Result<()> {
    arguments.multiple |= arguments.recursive;
    let choice = arguments.coding.choice()?;
    check_format(&arguments, choice)?;
    let action = Action::of(&arguments)?;
    if arguments.files.is_empty() {
        ensure!(
            arguments.stdout || !Input::open(Path::new("-"))?.is_unconnected(),
            "no input. Usage: {program} [OPTIONS] [IN [OUT]]; see '{program} --help'"
        );
        arguments.files.push("-".into());
    }
    if let Some(path) = &arguments.train {
        return train::run(&arguments, path, inputs(&arguments));
    }
    if arguments.list {
        return list::run(program, &arguments, inputs(&arguments));
    }
    let job = Job { arguments: &arguments, action, choice };
    match &arguments.files[..] {
        names if arguments.multiple || arguments.test || names.len() == 1 => {
            side_by_side::run(program, &job, inputs(&arguments))
        }
        [_, output] if arguments.stdout && !is_standard(output) => {
            bail!("-c and OUT contradict each other; with several inputs, add -m")
        }
        [input, output] => job.run(input, Some(output)),
        _ => bail!("more than IN and OUT were named; use -m to take every name as an input"),
    }
}

/// Every name as an input. All are found before any output is made.
fn inputs(arguments: &Arguments) -> Vec<Result<PathBuf>> {
    let names = arguments.files.iter();
    if !arguments.recursive {
        return names.cloned().map(Ok).collect();
    }
    let compressed = arguments.decompress || arguments.test || arguments.list;
    names.flat_map(|root| tree::inputs_under(root, compressed)).collect()
}

fn check_format(arguments: &Arguments, choice: Choice) -> Result<()> {
    if let Choice::Ari(_) = choice {
        ensure!(arguments.trace.is_none(), "--trace needs a classic --format");
        return Ok(());
    }
    let needs_blocks = arguments.list || arguments.recover || arguments.range.is_some();
    ensure!(
        !needs_blocks,
        "-l, --range and --recover need the ari format; a classic stream has no blocks"
    );
    ensure!(
        !arguments.pass_through && arguments.flush_timeout.is_none(),
        "--pass-through and --flush-timeout need the ari format; a classic stream has no header or blocks"
    );
    let joins = arguments.multiple
        && arguments.stdout
        && !arguments.decompress
        && (arguments.files.len() > 1 || arguments.recursive);
    ensure!(!joins, "classic streams cannot be joined; drop -c or -m");
    let several = arguments.test && arguments.files.len() > 1;
    ensure!(!several || arguments.trace.is_none(), "--trace takes one input");
    Ok(())
}

fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case(EXTENSION))
}
