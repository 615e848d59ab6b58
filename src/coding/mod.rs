//! The coding options that `compress`, `decompress` and `tester` share: parsed into
//! [`CodingArguments`], and resolved once into a [`Coding`].

mod arguments;
pub mod level;
mod prior;
mod reference;

use anyhow::Result;
use ari_stream::{Capacity, DecodeOptions, EncodeOptions, Method, classic};

pub use self::arguments::{COMPRESSING_ONLY, CodingArguments};
use self::prior::PriorFile;
use self::reference::ReferenceFile;

/// The heading of these options in `--help`.
const HEADING: &str = "Coding";

/// `.ari` with a level or model, or a headerless classic format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamFormat {
    Ari(Method),
    Classic(classic::Format),
}

/// The coding options, with the files that they name loaded.
pub struct Coding {
    pub prior: Option<PriorFile>,
    pub reference: Option<ReferenceFile>,
    /// All but the reference, which may have to be closed before the program ends.
    encoding: EncodeOptions,
    decoding: DecodeOptions,
    block_size: Option<usize>,
    threads: usize,
    memory_limit: u64,
}

impl Coding {
    /// Reads the prior, and opens and hashes the reference.
    pub fn load(arguments: &CodingArguments) -> Result<Self> {
        let CodingArguments { block_size, no_embedded, protect, long, .. } = *arguments;
        let threads = arguments.threads.unwrap_or(0);
        let memory_limit = arguments.memlimit.unwrap_or(u64::MAX);
        let mut encoding = EncodeOptions::new()
            .embedded(!no_embedded)
            .protect(protect.unwrap_or(0))
            .long(long)
            .threads(threads)
            .memory_limit(memory_limit)
            // A file that is coded beside others gets a lower limit, which must not change its bytes.
            .embedded_limit(memory_limit);
        encoding = block_size.into_iter().fold(encoding, EncodeOptions::block_size);
        let mut decoding =
            DecodeOptions::new().skip_padding(true).threads(threads).memory_limit(memory_limit);
        let prior = arguments.prior.as_deref().map(PriorFile::open).transpose()?;
        if let Some(PriorFile { prior, .. }) = &prior {
            (encoding, decoding) = (encoding.prior(prior), decoding.prior(prior));
        }
        let reference = arguments.patch_from.as_deref();
        let reference = reference.map(|path| ReferenceFile::open(path, &decoding)).transpose()?;
        Ok(Self { prior, reference, encoding, decoding, block_size, threads, memory_limit })
    }

    /// The threads and memory that the options and the system allow.
    pub fn capacity(&self) -> Capacity {
        Capacity::within(self.threads, self.memory_limit)
    }

    pub fn block_size(&self, method: Method) -> usize {
        self.block_size.unwrap_or(method.block_size())
    }

    pub fn encode_options(&self) -> EncodeOptions {
        let reference = self.reference.as_ref().and_then(ReferenceFile::content);
        reference.iter().fold(self.encoding.clone(), EncodeOptions::patch_from)
    }

    pub fn decode_options(&self) -> DecodeOptions {
        let reference = self.reference.as_ref().and_then(ReferenceFile::content);
        reference.iter().fold(self.decoding.clone(), DecodeOptions::patch_from)
    }
}
