//! Training of a prior from sample messages, with a held-out evaluation.

use std::fmt;
use std::sync::Arc;

use ari_codec::prior::{Samples, train};

use crate::options::{Canceller, Progress, Resources};
use crate::prior::FRAME_LEN;
use crate::runtime::JobMonitor;
use crate::{Error, Prior};

const DEFAULT_SIZE: usize = 2 << 20;

/// Takes samples one at a time, and makes a [`Prior`] of them. The same samples in the same order
/// give the same prior on every machine.
///
/// ```
/// let mut trainer = ari_stream::Trainer::new().max_size(100_000)?;
/// for number in 0..1000 {
///     trainer.add(format!("GET /items/{number} 200").as_bytes());
/// }
/// let trained = trainer.finish()?;
/// assert!(trained.prior.to_bytes().len() <= 100_000);
/// assert!(trained.held_out_compressed < trained.held_out_original / 4);
/// # Ok::<(), ari_stream::Error>(())
/// ```
pub struct Trainer {
    samples: Samples,
    max_size: usize,
    resources: Resources,
}

/// A prior, and its results on held-out samples, which were coded before training had seen them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The prior, which has learned from the held-out samples too, after the evaluation.
    pub prior: Prior,
    /// How many samples there were.
    pub samples: u64,
    /// How many of them were used.
    pub used: u64,
    /// How many were held out.
    pub held_out: u64,
    /// The total length of those held out.
    pub held_out_original: u64,
    /// Their length as bare messages.
    pub held_out_compressed: u64,
}

impl Trainer {
    /// A longer sample counts as several, so it may as well be given in pieces of this length.
    /// No part of the API.
    #[doc(hidden)]
    pub const MAX_SAMPLE_LEN: usize = Samples::MAX_LEN;

    /// For a prior of at most 2 MiB.
    pub fn new() -> Self {
        Self {
            samples: Samples::default(),
            max_size: DEFAULT_SIZE,
            resources: Resources::default(),
        }
    }

    /// Limits the prior's file, to between [`Prior::MIN_SIZE`] and [`Prior::MAX_SIZE`].
    pub fn max_size(self, bytes: usize) -> Result<Self, Error> {
        let (min, max) = (Prior::MIN_SIZE as u64, Prior::MAX_SIZE as u64);
        Error::check_range("the size of a prior", bytes as u64, min, max)?;
        Ok(Self { max_size: bytes, ..self })
    }

    /// Makes [`Trainer::finish`] call `report` with each further number of percent done.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.resources.progress = Some(Progress(Arc::new(report)));
        self
    }

    /// Makes [`Trainer::finish`] give up with [`Error::Cancelled`] once `is_cancelled` says so.
    #[must_use]
    pub fn cancel_if(mut self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.resources.canceller = Some(Canceller(Arc::new(is_cancelled)));
        self
    }

    /// Offers a message like those to come. Of any number, a random sample of 8 MiB is kept.
    pub fn add(&mut self, sample: &[u8]) {
        self.samples.add(sample);
    }

    /// Trains. Fails with [`Error::NoSamples`] unless some sample has a byte.
    pub fn finish(self) -> Result<Trained, Error> {
        let kept = self.samples.kept();
        if kept.iter().all(|sample| sample.is_empty()) {
            return Err(Error::NoSamples);
        }
        let monitor = JobMonitor::alone(&self.resources, 100);
        let (model, held_out) = train(&kept, self.max_size - FRAME_LEN, &monitor)
            .map_err(|fault| Error::from_fault(fault, Error::VerifyFailed { offset: 0 }))?;
        Ok(Trained {
            prior: Prior::new(model),
            samples: self.samples.offered(),
            used: kept.len() as u64,
            held_out: held_out.samples as u64,
            held_out_original: held_out.len as u64,
            held_out_compressed: held_out.coded_len as u64,
        })
    }
}

impl Default for Trainer {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Trainer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Trainer");
        fields.field("samples", &self.samples.offered()).field("max_size", &self.max_size).finish()
    }
}

impl Prior {
    /// Learns from messages like those to come. A [`Trainer`] has more settings.
    pub fn train(samples: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Self, Error> {
        let mut trainer = Trainer::new();
        samples.into_iter().for_each(|sample| trainer.add(sample.as_ref()));
        Ok(trainer.finish()?.prior)
    }
}
