//! `compress` and `decompress`: from the command line to a list of jobs.

mod arguments;
mod job;
mod list;

use std::ffi::OsStr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};

use self::arguments::Arguments;
pub use self::arguments::{compress_command, decompress_command};
use self::job::Job;
use crate::choice::Choice;
use crate::files::{self, Input, Replace, is_standard};
use crate::program;

const EXTENSION: &str = "ari";

/// What is done to each input.
#[derive(Clone, PartialEq, Eq)]
enum Action {
    Compress,
    Decompress,
    Test,
    Range(Range<u64>),
    Recover,
}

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
    let choice = arguments.coding.choice()?;
    check_format(&arguments, choice)?;
    let action = action(&arguments)?;
    files::survive_size_limit();
    if arguments.files.is_empty() {
        ensure!(
            arguments.stdout || !Input::open(Path::new("-"))?.is_unconnected(),
            "no input. Usage: {program} [OPTIONS] [IN [OUT]]; see '{program} --help'"
        );
        arguments.files.push("-".into());
    }
    if arguments.list {
        return list::run(program, &arguments);
    }
    let job = Job { arguments: &arguments, action, choice };
    match &arguments.files[..] {
        inputs if arguments.multiple || arguments.test || inputs.len() == 1 => {
            program::for_each(program, inputs, |input| job.run(input, None))
        }
        [_, output] if arguments.stdout && !is_standard(output) => {
            bail!("-c and OUT contradict each other; with several inputs, add -m")
        }
        [input, output] => job.run(input, Some(output)),
        _ => bail!("more than IN and OUT were named; use -m to take every name as an input"),
    }
}

fn action(arguments: &Arguments) -> Result<Action> {
    let partial =
        arguments.range.clone().map(Action::Range).or(arguments.recover.then_some(Action::Recover));
    Ok(match partial {
        Some(_) if !arguments.decompress => {
            bail!("--range and --recover are for decompressing; add -d")
        }
        Some(partial) => partial,
        None if arguments.test => Action::Test,
        None if arguments.decompress => Action::Decompress,
        None => Action::Compress,
    })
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
    let joins = arguments.multiple
        && arguments.stdout
        && !arguments.decompress
        && arguments.files.len() > 1;
    ensure!(!joins, "classic streams cannot be joined; drop -c or -m");
    let several = arguments.test && arguments.files.len() > 1;
    ensure!(!several || arguments.trace.is_none(), "--trace takes one input");
    Ok(())
}

/// Where an output goes, and what it may replace there.
struct Destination {
    path: PathBuf,
    replace: Replace,
}

impl Job<'_> {
    fn destination(&self, input: &Input, named: Option<&Path>) -> Result<Destination> {
        let compressing = self.action == Action::Compress;
        let replace = match (named, self.choice) {
            _ if self.arguments.force => Replace::Anything,
            (None, _) => Replace::Nothing,
            _ if !compressing => Replace::NotAri,
            (_, Choice::Ari(_)) => Replace::OnlyAri,
            (_, Choice::Classic(_)) => Replace::Anything,
        };
        let path = match (named, input.path.as_deref().filter(|_| !self.arguments.stdout)) {
            (Some(named), _) => named.to_owned(),
            (None, None) => "-".into(),
            (None, Some(path)) if compressing => {
                [path.as_os_str(), OsStr::new(EXTENSION)].join(OsStr::new(".")).into()
            }
            (None, Some(path))
                if path.extension().is_some_and(|end| end.eq_ignore_ascii_case(EXTENSION)) =>
            {
                // `-.ari` names a file called `-`, not stdout.
                let stem = path.with_extension("");
                if is_standard(&stem) { Path::new(".").join(stem) } else { stem }
            }
            (None, Some(_)) => {
                bail!("{}: the name does not end in .ari; name an output, or use -c", input.name)
            }
        };
        Ok(Destination { path, replace })
    }
}
