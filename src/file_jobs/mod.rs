//! `compress` and `decompress`: from the command line to a list of jobs.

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
mod side_by_side;
mod train;
mod tree;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};

use self::action::Action;
use self::arguments::Arguments;
pub use self::arguments::{compress_command, decompress_command};
use self::job::Job;
use self::output_directory::OutputDirectory;
use crate::choice::Choice;
use crate::files::{Input, is_standard};
use crate::program;
use crate::system::process;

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
    arguments.files = process::expand_wildcards(arguments.files);
    sort_names(&mut arguments)?;
    let choice = arguments.coding.choice()?;
    check_format(&arguments, choice)?;
    let action = Action::of(&arguments)?;
    if action == Action::Compress && !arguments.quiet {
        arguments.coding.level.warning().inspect(|warning| program::warn(program, warning));
    }
    if arguments.files.is_empty() {
        ensure!(
            arguments.stdout
                || arguments.output.is_some()
                || !Input::open(Path::new("-"))?.is_unconnected(),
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
    if arguments.members {
        return members::run(program, &arguments, inputs(&arguments));
    }
    let mut inputs = inputs(&arguments);
    let directory = arguments.output_dir.as_deref();
    let directory = directory.map(|path| OutputDirectory::plan(path, &arguments, &mut inputs));
    let job = Job { program, arguments: &arguments, action, choice, directory };
    match &arguments.output {
        Some(output) => job.run(&arguments.files[0], Some(output)),
        None => side_by_side::run(program, &job, inputs),
    }
}

/// Leaves only inputs in `files`, and OUT in `output`, however it was given.
fn sort_names(arguments: &mut Arguments) -> Result<()> {
    let Arguments { files, output, multiple, stdout, recursive, .. } = arguments;
    if output.is_some() {
        ensure!(
            files.len() <= 1 && !*recursive,
            "-o takes one input; for several, use --output-dir or -c"
        );
        return Ok(());
    }
    *multiple |= *recursive || arguments.output_dir.is_some();
    if *multiple
        || arguments.test
        || arguments.list
        || arguments.members
        || arguments.train.is_some()
    {
        return Ok(());
    }
    match &files[..] {
        [] | [_] => {}
        // `-c IN -` has always named stdout twice.
        [_, last] if !*stdout || is_standard(last) => *output = files.pop(),
        _ => {
            ensure!(
                *stdout,
                "more than IN and OUT were named; use -m to take every name as an input"
            );
            *multiple = true;
        }
    }
    Ok(())
}

/// Every name as an input. All are found before any output is made.
fn inputs(arguments: &Arguments) -> Vec<Result<PathBuf>> {
    let names = arguments.files.iter();
    if !arguments.recursive {
        return names.cloned().map(Ok).collect();
    }
    let compressed = arguments.decompress || arguments.test || arguments.list || arguments.members;
    names.flat_map(|root| tree::inputs_under(root, compressed)).collect()
}

fn check_format(arguments: &Arguments, choice: Choice) -> Result<()> {
    if let Choice::Ari(_) = choice {
        ensure!(arguments.trace.is_none(), "--trace needs a classic --format");
        ensure!(
            arguments.coding.protect.is_none()
                || arguments.flush_timeout.is_none_or(|millis| millis == 0),
            "--protect and --flush-timeout contradict each other: a reader checks whole frames, and parity comes only at the end"
        );
        return Ok(());
    }
    let needs_blocks = arguments.list || arguments.recover || arguments.range.is_some();
    ensure!(
        !needs_blocks,
        "-l, --range and --recover need the ari format; a classic stream has no blocks"
    );
    ensure!(
        !(arguments.repair || arguments.index || arguments.members) && arguments.extract.is_empty(),
        "--repair, --index, --members and --extract need the ari format"
    );
    ensure!(
        !arguments.pass_through && arguments.flush_timeout.is_none(),
        "--pass-through and --flush-timeout need the ari format; a classic stream has no header or blocks"
    );
    let joins = arguments.multiple
        && arguments.stdout
        && !arguments.decompress
        && (arguments.files.len() > 1 || arguments.recursive);
    ensure!(!joins, "classic streams cannot be joined; drop -c");
    let several = (arguments.test || arguments.multiple) && arguments.files.len() > 1;
    ensure!(!several || arguments.trace.is_none(), "--trace takes one input");
    Ok(())
}

fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case(EXTENSION))
}
