//! Resolves the raw [`Arguments`] once, into a [`Mode`] and the [`Settings`] that it runs under.
//! Every rule between options that clap cannot state is here, or in `coding`.

use std::mem;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use ari_stream::DecodeOptions;

use super::arguments::Arguments;
use crate::coding::{Coding, StreamFormat};
use crate::files::{Input, is_standard};
use crate::program;
use crate::progress::Progress;
use crate::stream_coding::Compressor;
use crate::system::process;
use crate::text::tar_unescaped;

/// What the program is asked to do.
pub enum Mode {
    /// The action is applied to each input, with an output for each.
    Code(Action),
    List(ListStyle),
    Members(ListStyle),
    Train(Training),
}

#[derive(Clone, PartialEq, Eq)]
pub enum Action {
    Compress(Compression),
    Decompress { pass_through: bool },
    Test,
    Range(Range<u64>),
    Recover,
    Repair,
    Extract(Vec<Vec<u8>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Compression {
    pub verify: bool,
    pub index: bool,
    pub flush_timeout: Option<Duration>,
    pub finish_on_signal: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListStyle {
    Text,
    Json,
}

pub struct Training {
    pub output: PathBuf,
    pub sample_per_line: bool,
    pub max_size: Option<u64>,
}

/// Where the outputs go.
#[derive(PartialEq, Eq)]
pub enum Placement {
    /// To OUT, for the only input.
    Named(PathBuf),
    Stdout,
    /// Under a name that is derived from the input's: beside it, or in the directory.
    Derived {
        directory: Option<PathBuf>,
    },
}

/// Whether an output may replace an existing file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overwrite {
    Never,
    /// Only a file that was named as OUT, and does not look like an input.
    Guarded,
    Always,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// What all modes share.
pub struct Settings {
    pub program: &'static str,
    /// `decompress` has none, so that the linker leaves the encoders out of it.
    pub compressor: Option<Compressor>,
    pub format: StreamFormat,
    pub coding: Coding,
    /// The names of the inputs; never empty.
    pub inputs: Vec<PathBuf>,
    /// Whether every name was taken as an input, as under `-m`.
    pub is_batch: bool,
    pub recursive: bool,
    pub placement: Placement,
    pub overwrite: Overwrite,
    pub remove_input: bool,
    pub sparse: bool,
    pub max_output: u64,
    pub trace: Option<PathBuf>,
    pub verbosity: Verbosity,
}

/// Checks all options before it loads any file that they name.
pub fn resolve(
    program: &'static str,
    compressor: Option<Compressor>,
    mut arguments: Arguments,
) -> Result<(Mode, Settings)> {
    arguments.files = process::expand_wildcards(mem::take(&mut arguments.files));
    let placement = take_placement(&mut arguments)?;
    let format = arguments.coding.format()?;
    check_format(&arguments, format)?;
    let mode = Mode::of(&arguments)?;
    let mut settings = Settings {
        program,
        compressor,
        format,
        coding: Coding::load(&arguments.coding)?,
        inputs: arguments.files,
        is_batch: arguments.multiple,
        recursive: arguments.recursive,
        placement,
        overwrite: match (arguments.force, arguments.no_clobber) {
            (true, _) => Overwrite::Always,
            (_, true) => Overwrite::Never,
            _ => Overwrite::Guarded,
        },
        remove_input: arguments.rm,
        sparse: !arguments.no_sparse,
        max_output: arguments.max_output.unwrap_or(u64::MAX),
        trace: arguments.trace,
        verbosity: match (arguments.quiet, arguments.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        },
    };
    if !(arguments.decompress || arguments.test || arguments.members) {
        arguments.coding.level.warning().inspect(|warning| settings.warn(warning));
    }
    if arguments.json && !matches!(mode, Mode::List(_) | Mode::Members(_)) {
        settings.warn("--json has no effect without -l or --members");
    }
    if settings.inputs.is_empty() {
        ensure!(
            !matches!(settings.placement, Placement::Derived { .. })
                || !Input::open(Path::new("-"))?.is_unconnected(),
            "no input. Usage: {program} [OPTIONS] [IN [OUT]]; see '{program} --help'"
        );
        settings.inputs.push("-".into());
    }
    Ok((mode, settings))
}

impl Mode {
    /// Clap has refused the combinations of two modes.
    fn of(arguments: &Arguments) -> Result<Self> {
        let action = Action::of(arguments)?;
        let style = if arguments.json { ListStyle::Json } else { ListStyle::Text };
        Ok(match arguments.train.clone() {
            Some(output) => {
                ensure!(!arguments.decompress, "--train is for compress");
                ensure!(
                    !arguments.coding.is_explicit(),
                    "--train takes no level, --model or --format"
                );
                let (sample_per_line, max_size) = (arguments.lines, arguments.prior_size);
                Self::Train(Training { output, sample_per_line, max_size })
            }
            None if arguments.list => Self::List(style),
            None if arguments.members => Self::Members(style),
            None => Self::Code(action),
        })
    }

    pub fn reads_compressed(&self) -> bool {
        !matches!(self, Self::Code(Action::Compress(_)) | Self::Train(_))
    }
}

impl Action {
    fn of(arguments: &Arguments) -> Result<Self> {
        let Arguments { decompress, pass_through, flush_timeout, .. } = *arguments;
        let names = arguments.extract.iter().map(|name| tar_unescaped(name.as_encoded_bytes()));
        let special = [
            arguments.range.clone().map(Self::Range),
            arguments.recover.then_some(Self::Recover),
            arguments.repair.then_some(Self::Repair),
            (names.len() > 0).then(|| Self::Extract(names.collect())),
        ];
        Ok(match special.into_iter().flatten().next() {
            Some(_) if !decompress => {
                bail!("--range, --recover, --repair and --extract are for decompressing; add -d")
            }
            Some(special) => special,
            None if arguments.test => Self::Test,
            None if decompress || arguments.members => Self::Decompress { pass_through },
            None if pass_through || arguments.max_output.is_some() => {
                bail!("--pass-through and --max-output are for decompressing; add -d")
            }
            None => Self::Compress(Compression {
                verify: arguments.verify || arguments.rm,
                index: arguments.index,
                flush_timeout: flush_timeout
                    .filter(|&millis| millis > 0)
                    .map(Duration::from_millis),
                finish_on_signal: arguments.finish_on_signal,
            }),
        })
    }

    pub fn writes_compressed(&self) -> bool {
        matches!(self, Self::Compress(_) | Self::Repair)
    }
}

impl Settings {
    pub fn decode_options(&self) -> DecodeOptions {
        self.coding.decode_options().output_limit(self.max_output)
    }

    pub fn warn(&self, warning: &str) {
        if self.verbosity != Verbosity::Quiet {
            program::warn(self.program, warning);
        }
    }

    /// The bar that `make` makes, or none under `-q`.
    pub fn progress(&self, make: impl FnOnce() -> Progress) -> Progress {
        if self.verbosity == Verbosity::Quiet { Progress::default() } else { make() }
    }
}

/// Leaves only inputs in `files`, and sets `multiple` wherever it is implied.
fn take_placement(arguments: &mut Arguments) -> Result<Placement> {
    let Arguments { stdout, recursive, test, list, members, .. } = *arguments;
    let Arguments { files, multiple, output, output_dir, train, .. } = arguments;
    if let Some(output) = output.take() {
        ensure!(
            files.len() <= 1 && !recursive,
            "-o takes one input; for several, use --output-dir or -c"
        );
        return Ok(Placement::Named(output));
    }
    *multiple |= recursive || output_dir.is_some();
    let has_no_output = test || list || members || train.is_some();
    match &files[..] {
        _ if *multiple || has_no_output => {}
        [] | [_] => {}
        // `-c IN -` names stdout twice.
        [_, last] if !stdout || is_standard(last) => return Ok(Placement::Named(files.remove(1))),
        _ if stdout => *multiple = true,
        _ => bail!("more than IN and OUT were named; use -m to take every name as an input"),
    }
    Ok(if stdout { Placement::Stdout } else { Placement::Derived { directory: output_dir.take() } })
}

/// Refuses the options that the format cannot serve.
fn check_format(arguments: &Arguments, format: StreamFormat) -> Result<()> {
    if let StreamFormat::Ari(_) = format {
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
    ensure!(
        !arguments.finish_on_signal,
        "--finish-on-signal needs the ari format; nothing can be appended to a classic stream"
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
