//! `tester`: round trips through temporary files, and what they measure.

mod entropy;
mod plot;
mod report;
mod round_trip;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Parser, ValueHint};

use self::entropy::Order0Bounds;
use self::report::Results;
use self::round_trip::Candidate;
use crate::coding::{Coding, CodingArguments};
use crate::files::{self, Input, Output, Replace};
use crate::program;
use crate::progress::Progress;
use crate::system::{Metadata, process};

const NAME: &str = "tester";

const EXAMPLES: &str = "\
Examples:
  tester corpus                           round-trip every file under corpus
  tester --format nelson notes.txt        as Nelson's 2014 tester does
  tester --compare --plot p.svg data.csv  find the best model for some data

The exit code is 0 if every file round-trips, and 255 otherwise.";

/// Compress, decompress and compare files, and report bits per byte
#[derive(Parser)]
#[command(name = NAME, version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Arguments {
    /// Files, or directories to walk in sorted order
    #[arg(value_name = "PATH", required = true, value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Tabulate the order-0 entropy, the size under a Huffman code, and each model's size and speeds
    #[arg(long)]
    compare: bool,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Plot size against speed; implies --compare unless a level, model or format is given
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    coding: CodingArguments,
}

/// Runs `tester`.
pub fn main() -> ExitCode {
    program::run(NAME, run)
}

fn run(mut arguments: Arguments) -> Result<()> {
    let (format, explicit) = (arguments.coding.format()?, arguments.coding.is_explicit());
    ensure!(
        !(arguments.compare && explicit),
        "--compare tries every model: drop the level, --model and --format"
    );
    arguments.coding.level.warning().inspect(|warning| program::warn(NAME, warning));
    let has_prior = arguments.coding.prior.is_some();
    ensure!(!(arguments.compare && has_prior), "--compare tries models without a prior: drop -D");
    let is_protected = arguments.coding.protect.is_some();
    ensure!(
        !(arguments.compare && is_protected),
        "--compare tries formats without parity: drop --protect"
    );
    arguments.compare |= arguments.plot.is_some() && !explicit && !has_prior && !is_protected;
    let candidates = if arguments.compare { Candidate::all() } else { vec![Candidate::of(format)] };
    let coding = Coding::load(&arguments.coding)?;

    arguments.paths = process::expand_wildcards(arguments.paths);
    let found: Vec<_> = arguments.paths.iter().flat_map(|path| walk(path)).collect();
    ensure!(!found.is_empty(), "{}: no file was found", arguments.paths[0].display());
    let plot = arguments.plot.as_deref().map(|path| open_plot(path, &found)).transpose()?;
    let bytes: u64 =
        found.iter().flatten().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
    let progress = Progress::new("testing", Some(2 * bytes * candidates.len() as u64));

    let (several, mut passed, mut failures) = (found.len() > 1, Vec::new(), Vec::new());
    let outcome = program::for_each(NAME, found, |path| {
        let results =
            path.and_then(|path| test(&path, &candidates, &arguments, &coding, &progress));
        progress.suspend(|| match results {
            Ok(results) => {
                let shown = arguments.show(&results, Results::line);
                passed.push(results);
                shown
            }
            Err(error) => {
                failures.push(format!("{error:#}"));
                program::report(NAME, &error);
                Err(program::Reported.into())
            }
        })
    });
    progress.clear();

    let total = Results::total(&passed, &candidates);
    if arguments.json {
        program::print(&format!("{}\n", report::json(&passed, &total, &failures)))?;
    } else if several {
        arguments.show(&total, |total| total.total_line(passed.len(), failures.len()))?;
    }
    if let Some(mut plot) = plot.filter(|_| !passed.is_empty()) {
        let subject = if let [only] = &passed[..] {
            only.name.clone()
        } else {
            format!("{} files", passed.len())
        };
        plot.write_all(plot::svg(&subject, &total.measurements).as_bytes())
            .context(plot.name.clone())?;
        plot.commit()?;
    }
    outcome
}

impl Arguments {
    fn show(&self, results: &Results, line: impl FnOnce(&Results) -> String) -> Result<()> {
        match self {
            Self { json: true, .. } => Ok(()),
            Self { compare: true, .. } => program::print(&results.table()),
            _ => program::print(&line(results)),
        }
    }
}

/// The regular files at or under `root`. Links to files count.
fn walk(root: &Path) -> impl Iterator<Item = Result<PathBuf>> {
    files::walk(root).filter_map(|entry| {
        let examine = |entry: walkdir::DirEntry| {
            let name = entry.path().display().to_string();
            match entry.path().metadata() {
                Ok(found) if found.is_file() => Ok(Some(entry.into_path())),
                Ok(_) if entry.depth() > 0 => Ok(None),
                Ok(_) => Err(anyhow!("{name}: not a regular file or a directory")),
                // A link to nothing holds no data to test.
                Err(error) if error.kind() == ErrorKind::NotFound && entry.path_is_symlink() => {
                    program::say(&format!("{NAME}: {name}: skipped, as the link leads nowhere"));
                    Ok(None)
                }
                Err(error) => Err(error).context(name),
            }
        };
        entry.and_then(examine).transpose()
    })
}

/// The plot is opened before the tests run, so that a bad name is reported at once.
fn open_plot(path: &Path, inputs: &[Result<PathBuf>]) -> Result<Output> {
    ensure!(!files::is_standard(path), "--plot needs a file name: stdout carries the results");
    if let Ok(existing) = Metadata::of(path) {
        let mut inputs = inputs.iter().flatten().filter_map(|input| Metadata::of(input).ok());
        let clashes = inputs.any(|input| input.is_same_file(&existing));
        ensure!(!clashes, "{}: is one of the files to test; plot to another name", path.display());
        // `--plot *.txt` takes the first of the files for the plot.
        let is_svg = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg"));
        ensure!(
            is_svg || existing.len() == 0,
            "{}: exists and is not an .svg file",
            path.display()
        );
    }
    Output::create(path, None, Replace::Anything)
}

fn test(
    path: &Path,
    candidates: &[Candidate],
    arguments: &Arguments,
    coding: &Coding,
    progress: &Progress,
) -> Result<Results> {
    // A file that is really called `-` must not be taken for stdin.
    let path = if files::is_standard(path) { &Path::new(".").join(path) } else { path };
    let input = Input::open(path)?;
    let bounds = arguments.compare.then(|| Order0Bounds::of(&input.file));
    let bounds = bounds.transpose().context(input.name.clone())?;
    let measurements = candidates.iter().map(|candidate| {
        let measurement = candidate.round_trip(&input, coding, progress);
        if arguments.compare { measurement.context(candidate.name.clone()) } else { measurement }
    });
    let measurements = measurements.collect::<Result<_>>().context(input.name.clone())?;
    Ok(Results { name: input.name, bounds, measurements })
}
