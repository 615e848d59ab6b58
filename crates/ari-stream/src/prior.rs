//! Trained priors, the counterpart of zstd's dictionaries: their file format, and headerless
//! messages.

use std::fmt;
use std::sync::Arc;

use ari_codec::prior::PriorModel;
use ari_codec::{Fault, Monitor};

use crate::format::{PRIOR_MAGIC, PRIOR_VERSION};
use crate::{Error, PriorId};

/// The length of the magic number, the version and the checksum.
pub const FRAME_LEN: usize = PRIOR_MAGIC.len() + 1 + 4;

/// What small messages of one kind look like, learned from samples and held by both sides.
///
/// ```
/// use ari_stream::Prior;
///
/// let event = |n: u32| format!(r#"{{"event":"login","user":{},"ok":true}}"#, n * 7919 % 1000);
/// let prior = Prior::train((0..500).map(event))?;
/// let code = prior.compress(event(777).as_bytes())?;
/// assert!(code.len() <= 4);
///
/// let elsewhere = Prior::from_bytes(&prior.to_bytes())?;
/// assert_eq!(elsewhere.decompress(&code, 1000)?, event(777).as_bytes());
/// # Ok::<(), ari_stream::Error>(())
/// ```
///
/// Coding only reads a prior, so threads can share one, and messages decode in any order. Clones
/// share its memory. For checksums and the prior's name, put the message in a stream, with
/// [`EncodeOptions::prior`](crate::EncodeOptions::prior).
#[derive(Clone)]
pub struct Prior {
    model: Arc<PriorModel>,
    id: PriorId,
}

impl Prior {
    /// The least that [`Trainer::max_size`](crate::Trainer::max_size) takes.
    pub const MIN_SIZE: usize = 64 << 10;
    /// No prior's file is longer.
    pub const MAX_SIZE: usize = 8 << 20;

    /// The prior in the form that `ari-codec` borrows.
    pub(crate) fn as_codec_prior(&self) -> ari_codec::prior::Prior<'_> {
        ari_codec::prior::Prior { id: self.id.to_bytes(), model: &self.model }
    }

    pub(crate) fn new(model: PriorModel) -> Self {
        let id = checksum(&serialize(&model));
        Self { model: Arc::new(model), id }
    }

    /// Whether a file that starts with these bytes, four or more, claims to be a prior.
    pub fn is_prior(start: &[u8]) -> bool {
        start.starts_with(&PRIOR_MAGIC)
    }

    /// Loads a prior's file, which need not be trusted.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        if !Self::is_prior(bytes) {
            return Err(Error::NotPrior);
        }
        let with_checksum = bytes.split_last_chunk().filter(|_| bytes.len() >= FRAME_LEN);
        let (contents, &stored) = with_checksum.ok_or(Error::DamagedPrior)?;
        let id = PriorId::from_bytes(stored);
        // The checksum comes first, so that damage is not mistaken for a later release's version.
        let model = match contents[PRIOR_MAGIC.len()..] {
            _ if checksum(contents) != id => None,
            [PRIOR_VERSION, ..] if bytes.len() > Self::MAX_SIZE => None,
            [PRIOR_VERSION, ref body @ ..] => PriorModel::read(body),
            [version, ..] => return Err(Error::UnknownVersion { version }),
            [] => None,
        };
        Ok(Self { model: Arc::new(model.ok_or(Error::DamagedPrior)?), id })
    }

    /// The prior's file, as `compress --train` writes it. It holds parts of the samples as they are.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = serialize(&self.model);
        bytes.extend(self.id.to_bytes());
        bytes
    }

    /// The name by which streams ask for this prior.
    pub fn id(&self) -> PriorId {
        self.id
    }

    /// Codes one bare message, with no header and no checksum. The code is at most one byte longer
    /// than the message. Fails only for want of memory.
    pub fn compress(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        self.compress_unless(message, &|| false)
    }

    /// Restores a bare message, or fails with [`Error::OutputLimit`] if it is longer than `limit`.
    ///
    /// Nothing checks the result. A code that is damaged, cut, extended or of another prior often
    /// gives [`Error::DamagedMessage`], but **may give wrong bytes and no error**. It never makes
    /// this panic, or take more time and memory than a message of `limit` bytes.
    pub fn decompress(&self, code: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
        self.decompress_unless(code, limit, &|| false)
    }

    /// As [`Prior::compress`], but gives up with [`Error::Cancelled`] once `is_cancelled` says so.
    /// No part of the API.
    #[doc(hidden)]
    pub fn compress_unless(
        &self,
        message: &[u8],
        is_cancelled: &CancelFn,
    ) -> Result<Vec<u8>, Error> {
        let code = self.model.encode(message, &CancelMonitor(is_cancelled));
        code.map_err(|fault| Error::from_fault(fault, Error::VerifyFailed { offset: 0 }))
    }

    /// As [`Prior::decompress`], and can be cancelled likewise. No part of the API.
    #[doc(hidden)]
    pub fn decompress_unless(
        &self,
        code: &[u8],
        limit: usize,
        is_cancelled: &CancelFn,
    ) -> Result<Vec<u8>, Error> {
        let message = self.model.decode(code, limit, &CancelMonitor(is_cancelled));
        let message = message.map_err(|fault| Error::from_fault(fault, Error::DamagedMessage))?;
        message.ok_or(Error::OutputLimit { limit: limit as u64 })
    }
}

impl fmt::Debug for Prior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Prior({})", self.id)
    }
}

/// The file without its checksum.
fn serialize(model: &PriorModel) -> Vec<u8> {
    let mut bytes = [&PRIOR_MAGIC[..], &[PRIOR_VERSION]].concat();
    model.write(&mut bytes);
    bytes
}

fn checksum(bytes: &[u8]) -> PriorId {
    PriorId::from_bytes(crc32fast::hash(bytes).to_le_bytes())
}

type CancelFn<'a> = dyn Fn() -> bool + Sync + 'a;

struct CancelMonitor<'a>(&'a CancelFn<'a>);

impl Monitor for CancelMonitor<'_> {
    fn progress(&self, _: usize, _: usize) -> Result<(), Fault> {
        if self.0() { Err(Fault::Cancelled) } else { Ok(()) }
    }
}
