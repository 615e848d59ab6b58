//! The options that say how to code, shared by `compress`, `decompress` and `tester`.

use std::path::PathBuf;
use std::sync::OnceLock;

use anyhow::{Context, Result, bail, ensure};
use ari_stream::classic::{Format, Precision};
use ari_stream::{
    Capacity, DecodeOptions, EncodeOptions, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, Method, OldVersion,
};
use clap::{Args, ValueEnum, ValueHint};

use crate::level::Level;
use crate::old_file::OldFile;
use crate::prior_file::PriorFile;
use crate::size::parse_size;
use crate::system::Metadata;

/// The options that only matter when compressing.
pub const COMPRESSING_ONLY: [&str; 10] = [
    "model",
    "order",
    "block_size",
    "no_embedded",
    "long",
    "verify",
    "flush_timeout",
    "no_name",
    "protect",
    "index",
];
pub const HEADING: &str = "Coding";

/// A format, and for `.ari` a level or model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Ari(Method),
    Classic(Format),
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ModelName {
    Order0,
    Adaptive,
    Ppm,
    Bwt,
    Cm,
    Lz,
}

impl ModelName {
    fn method(self) -> Result<Method> {
        let value = self.to_possible_value();
        let is_named =
            |model: &Method| value.as_ref().is_some_and(|value| value.get_name() == model.codec());
        Method::models().find(is_named).context("this build lacks the model")
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum FormatName {
    Ari,
    Nelson,
    Cacm87,
    Cacm87Fixed,
}

#[derive(Args)]
#[command(next_help_heading = HEADING)]
pub struct ChoiceArguments {
    #[command(flatten)]
    pub level: Level,
    /// Use one model in place of a level; with lz, -1 to -9 (the default) set its effort
    #[arg(long, value_name = "NAME", ignore_case = true)]
    model: Option<ModelName>,
    /// Bytes of context: 0 to 2 for adaptive (default 0), 1 to 16 for ppm (default 6)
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
    block_size: Option<usize>,
    /// Take archives, pictures, sound and tables as plain bytes: faster, but larger
    #[arg(long)]
    no_embedded: bool,
    /// Add parity, from which decompress mends damage: 1 to 100 percent (default: 4)
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, overrides_with = "protect")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "4")]
    pub protect: Option<u32>,
    /// Use a prior from 'compress --train', for small inputs; decompressing needs the same one
    #[arg(short = 'D', long, value_name = "PRIOR", value_hint = ValueHint::FilePath)]
    prior: Option<PathBuf>,
    #[arg(skip)]
    prior_file: OnceLock<PriorFile>,
    /// Store only what differs from OLD, which may be .ari; decompressing needs the same content
    #[arg(long, value_name = "OLD", value_hint = ValueHint::FilePath)]
    patch_from: Option<PathBuf>,
    #[arg(skip)]
    old_file: OnceLock<OldFile>,
    /// Find repeats at any distance; both directions then keep the original in a temporary file
    #[arg(long)]
    long: bool,
    /// Use up to N threads (default, or 0: one a core); never changes the output
    #[arg(short = 'T', long, value_name = "N", overrides_with = "threads")]
    threads: Option<usize>,
    /// Use fewer threads to fit this much memory; refuse if one will not fit
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memlimit: Option<u64>,
}

impl ChoiceArguments {
    /// Whether the user has named a level, model or format.
    pub fn is_explicit(&self) -> bool {
        self.level.get().is_some() || self.model.is_some() || self.format.is_some()
    }

    /// The choice, unless the options contradict each other. Loads the prior and the older
    /// version, if they are named.
    pub fn choice(&self) -> Result<Choice> {
        check_simd_cap()?;
        let format = self.format.unwrap_or(FormatName::Ari);
        ensure!(
            self.precision.is_none() || format == FormatName::Nelson,
            "--precision needs --format nelson"
        );
        ensure!(
            self.protect.is_none() || format == FormatName::Ari,
            "--protect needs the ari format"
        );
        if let Some(path) = &self.prior {
            ensure!(format == FormatName::Ari, "-D needs the ari format");
            let file = PriorFile::open(path)?;
            self.prior_file.get_or_init(|| file);
        }
        let has_deltas = self.long || self.patch_from.is_some();
        ensure!(
            !has_deltas || format == FormatName::Ari,
            "--patch-from and --long need the ari format"
        );
        let classic = match format {
            FormatName::Ari => {
                let method = self.method()?;
                if let Some(path) = &self.patch_from {
                    let file = OldFile::open(path, &self.decode_options())?;
                    self.old_file.get_or_init(|| file);
                }
                return Ok(Choice::Ari(method));
            }
            FormatName::Nelson => Format::Nelson(self.precision.unwrap_or(Precision::CACM87)),
            FormatName::Cacm87 => Format::Cacm87,
            FormatName::Cacm87Fixed => Format::Cacm87Fixed,
        };
        let tuned = self.model.is_some() || self.order.is_some() || self.block_size.is_some();
        ensure!(
            !tuned && self.level.get().is_none(),
            "a classic --format has its own model: drop the level, --model, --order and --block-size"
        );
        Ok(Choice::Classic(classic))
    }

    fn method(&self) -> Result<Method> {
        Ok(match (self.level.get(), self.model, self.order) {
            (Some(level), Some(ModelName::Lz), None) => Method::lz(level.max(1))?,
            (Some(level), Some(model), _) if model != ModelName::Lz => {
                bail!("-{level} and --model contradict each other: give one of them")
            }
            (None, Some(ModelName::Adaptive), order) => Method::adaptive(order.unwrap_or(0))?,
            (None, Some(ModelName::Ppm), order) => order.map_or(Ok(Method::PPM), Method::ppm)?,
            (_, _, Some(_)) => bail!("--order needs --model adaptive or --model ppm"),
            (_, Some(model), None) => model.method()?,
            (Some(level), None, None) => Method::level(level)?,
            (None, None, None) => Method::default(),
        })
    }

    pub fn has_prior(&self) -> bool {
        self.prior.is_some()
    }

    /// Of the file that `-D` names.
    pub fn prior_metadata(&self) -> Option<&Metadata> {
        self.prior_file.get().map(|file| &file.metadata)
    }

    /// The file that `--patch-from` names.
    pub fn old_file(&self) -> Option<&OldFile> {
        self.old_file.get()
    }

    fn old_version(&self) -> Option<OldVersion> {
        self.old_file()?.version()
    }

    /// The threads and memory that the options and the system allow.
    pub fn capacity(&self) -> Capacity {
        Capacity::within(self.threads.unwrap_or(0), self.memlimit.unwrap_or(u64::MAX))
    }

    pub fn block_size(&self, method: Method) -> usize {
        self.block_size.unwrap_or(method.block_size())
    }

    pub fn encode_options(&self) -> EncodeOptions {
        let options =
            EncodeOptions::new().embedded(!self.no_embedded).threads(self.threads.unwrap_or(0));
        // A file that is coded beside others gets a lower limit, which must not change its bytes.
        let limit = self.memlimit.unwrap_or(u64::MAX);
        let options =
            options.memory_limit(limit).embedded_limit(limit).protect(self.protect.unwrap_or(0));
        let options =
            self.prior_file.get().iter().fold(options, |options, file| options.prior(&file.prior));
        let options = self.old_version().iter().fold(options, EncodeOptions::patch_from);
        self.block_size.into_iter().fold(options.long(self.long), EncodeOptions::block_size)
    }

    pub fn decode_options(&self) -> DecodeOptions {
        let options = DecodeOptions::new().skip_padding(true).threads(self.threads.unwrap_or(0));
        let options =
            self.prior_file.get().iter().fold(options, |options, file| options.prior(&file.prior));
        let options = self.old_version().iter().fold(options, DecodeOptions::patch_from);
        options.memory_limit(self.memlimit.unwrap_or(u64::MAX))
    }
}

/// The library passes over a name that it does not know; a user should hear of the typo.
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
        .filter(|percent| (1..=100).contains(percent))
        .ok_or("expected a whole percentage from 1 to 100")
}

fn parse_block_size(text: &str) -> Result<usize, String> {
    let size = usize::try_from(parse_size(text)?).ok();
    let size = size.filter(|size| (MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(size));
    size.ok_or_else(|| {
        format!("it must be from {}k to {}M", MIN_BLOCK_SIZE >> 10, MAX_BLOCK_SIZE >> 20)
    })
}
