//! The coding options as they are typed, and the rules between them.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use ari_stream::classic::{Format, Precision};
use ari_stream::{EncodeOptions, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, Method, MethodError};
use clap::builder::PossibleValuesParser;
use clap::{Args, ValueEnum, ValueHint};

use super::level::Level;
use super::{HEADING, StreamFormat};
use crate::size::parse_size;

/// The options that only matter when compressing.
pub const COMPRESSING_ONLY: [&str; 11] = [
    "model",
    "order",
    "block_size",
    "no_embedded",
    "long",
    "verify",
    "flush_timeout",
    "finish_on_signal",
    "no_name",
    "protect",
    "index",
];

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum FormatName {
    Ari,
    Nelson,
    Cacm87,
    Cacm87Fixed,
}

#[derive(Args)]
#[command(next_help_heading = HEADING)]
pub struct CodingArguments {
    #[command(flatten)]
    pub level: Level,
    /// Use one model in place of a level; with lz, -1 to -9 set the search effort (default: -9)
    #[arg(long, value_name = "NAME", ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(Method::models().map(Method::codec)))]
    model: Option<String>,
    /// The context order: 0 to 2 for adaptive (default 0), 1 to 16 for ppm (default 6)
    #[arg(long, value_name = "N")]
    order: Option<u32>,
    /// The container (default: ari), or a headerless classic format
    #[arg(long, value_name = "NAME", ignore_case = true)]
    format: Option<FormatName>,
    /// For nelson: bits for code values and for counts (default: 16/14)
    #[arg(long, value_name = "CODE/FREQ", value_parser = parse_precision)]
    precision: Option<Precision>,
    /// Override the level's block size, from 1k to 256M
    #[arg(long, value_name = "SIZE", value_parser = parse_block_size)]
    pub(super) block_size: Option<usize>,
    /// Do not recompress archives, images, audio and tables: faster, but larger
    #[arg(long)]
    pub(super) no_embedded: bool,
    /// Add Reed-Solomon parity for repairing damage: 1 to 100 percent (default: 4)
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, overrides_with = "protect")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "4")]
    pub protect: Option<u32>,
    /// Use a prior, a model trained on small inputs by --train; decompressing needs it too
    #[arg(short = 'D', long, value_name = "PRIOR", value_hint = ValueHint::FilePath)]
    pub prior: Option<PathBuf>,
    /// Make or apply a patch against the reference file OLD, which may itself be .ari
    #[arg(long, value_name = "OLD", value_hint = ValueHint::FilePath)]
    pub(super) patch_from: Option<PathBuf>,
    /// Find repeats at any distance; both directions then keep the original in a temporary file
    #[arg(long)]
    pub(super) long: bool,
    /// Use up to N threads (default, or 0: one a core); never changes the output
    #[arg(short = 'T', long, value_name = "N", overrides_with = "threads")]
    pub(super) threads: Option<usize>,
    /// Use fewer threads to fit this much memory; refuse if one will not fit
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(super) memlimit: Option<u64>,
}

impl CodingArguments {
    /// Whether the user has named a level, model or format.
    pub fn is_explicit(&self) -> bool {
        self.level.get().is_some() || self.model.is_some() || self.format.is_some()
    }

    /// The format that was asked for, unless the options contradict each other.
    pub fn format(&self) -> Result<StreamFormat> {
        check_simd_cap()?;
        let format = self.format.unwrap_or(FormatName::Ari);
        ensure!(
            self.precision.is_none() || format == FormatName::Nelson,
            "--precision needs --format nelson"
        );
        let classic = match format {
            FormatName::Ari => return self.method().map(StreamFormat::Ari),
            FormatName::Nelson => Format::Nelson(self.precision.unwrap_or(Precision::CACM87)),
            FormatName::Cacm87 => Format::Cacm87,
            FormatName::Cacm87Fixed => Format::Cacm87Fixed,
        };
        ensure!(self.protect.is_none(), "--protect needs the ari format");
        ensure!(self.prior.is_none(), "-D needs the ari format");
        ensure!(
            !self.long && self.patch_from.is_none(),
            "--patch-from and --long need the ari format"
        );
        let is_tuned = self.model.is_some() || self.order.is_some() || self.block_size.is_some();
        ensure!(
            !is_tuned && self.level.get().is_none(),
            "a classic --format has its own model: drop the level, --model, --order and --block-size"
        );
        Ok(StreamFormat::Classic(classic))
    }

    fn method(&self) -> Result<Method> {
        let model = self.model.as_deref().map(str::to_lowercase);
        Method::select(self.level.get(), model.as_deref(), self.order).map_err(
            |error| match error {
                MethodError::LevelWithModel(level) => {
                    anyhow!("-{level} and --model contradict each other: give one of them")
                }
                MethodError::OrderWithoutModel => {
                    anyhow!("--order needs --model adaptive or --model ppm")
                }
                other => other.into(),
            },
        )
    }
}

/// The library ignores an unknown name, but a user should be told of the typo.
fn check_simd_cap() -> Result<()> {
    let name = std::env::var_os("ARI_SIMD").unwrap_or_default();
    let name = name.to_string_lossy();
    ensure!(
        name.is_empty() || ari_core::Simd::from_name(&name).is_some(),
        "ARI_SIMD is '{name}', but must be scalar, avx2 or avx512"
    );
    Ok(())
}

fn parse_precision(text: &str) -> Result<Precision, String> {
    let bits = |part: &str| part.trim().parse().ok();
    let pair = text.split_once('/').and_then(|(code, count)| bits(code).zip(bits(count)));
    let (code_bits, count_bits) = pair.ok_or("expected CODE/FREQ, such as 17/15")?;
    let precision = Precision::new(code_bits, count_bits).map_err(|error| error.to_string())?;
    ari_core::classic::Nelson::new(precision).map_err(|error| error.to_string())?;
    Ok(precision)
}

fn parse_percent(text: &str) -> Result<u32, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().ok();
    percent
        .filter(|&percent| percent > 0 && EncodeOptions::new().protect(percent).validate().is_ok())
        .ok_or("expected a whole percentage from 1 to 100")
}

fn parse_block_size(text: &str) -> Result<usize, String> {
    let size = usize::try_from(parse_size(text)?).ok();
    let size = size.filter(|&size| EncodeOptions::new().block_size(size).validate().is_ok());
    size.ok_or_else(|| {
        format!("it must be from {}k to {}M", MIN_BLOCK_SIZE >> 10, MAX_BLOCK_SIZE >> 20)
    })
}
