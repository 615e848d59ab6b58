//! `ari_options`: the settings of both directions.

use std::ffi::c_int;

use ari_stream::{DecodeOptions, EncodeOptions, Error, Method, OldVersion, Prior};

use crate::status::Status;

const LEVEL: c_int = 1;
const LZ_EFFORT: c_int = 2;
const BLOCK_SIZE: c_int = 3;
const EMBEDDED: c_int = 4;
const LONG: c_int = 5;
const PROTECT: c_int = 6;
const INDEX: c_int = 7;
const VERIFY: c_int = 8;
const THREADS: c_int = 20;
const MEMORY_LIMIT: c_int = 21;
const OUTPUT_LIMIT: c_int = 40;
const SINGLE_STREAM: c_int = 41;

#[derive(Clone)]
pub struct Options {
    pub encoding: EncodeOptions,
    pub decoding: DecodeOptions,
}

impl Default for Options {
    fn default() -> Self {
        // Zeros after a stream are padding, as they are to the programs.
        let decoding = DecodeOptions::new().skip_padding(true).always_read_ahead(true);
        Self { encoding: EncodeOptions::new(), decoding }
    }
}

impl Options {
    pub fn at_level(level: c_int) -> Result<Self, Status> {
        Self::default().with(LEVEL, narrow(level)?)
    }

    pub fn with(&self, option: c_int, value: u64) -> Result<Self, Status> {
        let Self { mut encoding, mut decoding } = self.clone();
        let is_on = || (value <= 1).then_some(value == 1).ok_or(Status::BAD_ARGUMENT);
        match option {
            LEVEL => encoding = encoding.method(Method::level(narrow(value)?)?),
            LZ_EFFORT => encoding = encoding.method(Method::lz(narrow(value)?)?),
            BLOCK_SIZE => {
                encoding = validated(encoding, EncodeOptions::block_size, narrow(value)?)?
            }
            EMBEDDED => encoding = encoding.embedded(is_on()?),
            LONG => encoding = encoding.long(is_on()?),
            PROTECT => encoding = validated(encoding, EncodeOptions::protect, narrow(value)?)?,
            INDEX => encoding = encoding.index(is_on()?),
            VERIFY => encoding = encoding.verify(is_on()?),
            THREADS => {
                let threads = narrow(value)?;
                (encoding, decoding) = (encoding.threads(threads), decoding.threads(threads));
            }
            MEMORY_LIMIT => {
                (encoding, decoding) = (encoding.memory_limit(value), decoding.memory_limit(value));
            }
            OUTPUT_LIMIT => decoding = decoding.output_limit(value),
            SINGLE_STREAM => decoding = decoding.single_stream(is_on()?),
            _ => return Err(Status::BAD_ARGUMENT),
        }
        Ok(Self { encoding, decoding })
    }

    pub fn with_prior(&self, prior: &Prior) -> Self {
        let Self { encoding, decoding } = self.clone();
        Self { encoding: encoding.prior(prior), decoding: decoding.prior(prior) }
    }

    pub fn with_reference(&self, content: &[u8]) -> Result<Self, Error> {
        let mut copy = Vec::new();
        copy.try_reserve_exact(content.len())?;
        copy.extend_from_slice(content);
        let Self { encoding, decoding } = self.clone();
        // These two settings apply to the patch, and not to its reference.
        let whole = decoding.clone().single_stream(false).output_limit(u64::MAX);
        let reference = OldVersion::from_bytes(copy, &whole)?;
        Ok(Self {
            encoding: encoding.patch_from(&reference),
            decoding: decoding.patch_from(&reference),
        })
    }
}

fn narrow<T>(value: impl TryInto<T>) -> Result<T, Status> {
    value.try_into().map_err(|_| Status::BAD_ARGUMENT)
}

/// Validates one setting alone. A conflict between two is reported only when an encoder is made,
/// since the options may be meant for a decoder.
fn validated<T: Copy>(
    options: EncodeOptions,
    set: fn(EncodeOptions, T) -> EncodeOptions,
    value: T,
) -> Result<EncodeOptions, Error> {
    set(EncodeOptions::new(), value).validate().map(|()| set(options, value))
}
