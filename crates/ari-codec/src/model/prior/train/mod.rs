//! Trains a prior on samples, in integer arithmetic throughout.
//!
//! The weights must be fitted on samples that the statistics have not seen. So, as in
//! cross-validation, one fold at a time is held out and predicted from the statistics of the rest.
//! The final statistics are then counted on all samples.

mod classes;
mod contexts;
mod counts;
mod samples;
mod weights;

use self::contexts::Contexts;
pub use self::samples::Samples;
use self::samples::without_newline;
use self::weights::WeightTrainer;
use super::file::fixed_len;
use super::model::PriorModel;
use crate::{Fault, Monitor, NoProgress};

const FOLDS: usize = 8;
/// Fewer folds are used if counting them would read more bytes than this.
const COUNTING_BUDGET: usize = 12 << 20;
/// The test takes one sample in this many from the last fold.
const TESTED: usize = 4;

/// How a model did on a test set that neither its statistics nor its weights had seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HeldOut {
    /// How many there were.
    pub samples: usize,
    /// Their length together.
    pub len: usize,
    /// That of their codes.
    pub coded_len: usize,
}

/// A model that is written in at most `size` bytes, which is 32 KiB or more.
pub fn train(
    samples: &[&[u8]],
    size: usize,
    monitor: &dyn Monitor,
) -> Result<(PriorModel, HeldOut), Fault> {
    let Prepared { samples, separator, contexts } = prepare(samples);
    let samples = &samples[..];
    let room = size - fixed_len(contexts.len());
    let len: usize = samples.iter().map(|sample| sample.len() + 1).sum();
    let folds = (COUNTING_BUDGET / len.max(1)).clamp(1, FOLDS).min(samples.len());
    // Training on a fold takes about as long as counting two contexts.
    let mut progress =
        Progress { monitor, done: 0, whole: (folds + 1) * contexts.len() + 2 * folds };
    let (mut trainer, mut held_out) =
        (WeightTrainer::new(contexts.len(), samples), HeldOut::default());
    for fold in (0..folds).rev() {
        let bound = |fold: usize| (fold * samples.len()).div_ceil(FOLDS.min(samples.len()));
        let (start, end) = (bound(fold), bound(fold + 1));
        let rest = [&samples[..start], &samples[end..]].concat();
        let statistics = counts::count(&rest, separator, contexts, room, || progress.step())?;
        let tested = if fold == 0 { end.div_ceil(TESTED) } else { 0 };
        let (tested, training) = samples[start..end].split_at(tested);
        for sample in training {
            trainer.train_on(&statistics, sample);
            progress.report()?;
        }
        let model = PriorModel { statistics, weights: trainer.weights() };
        for sample in tested {
            held_out.samples += 1;
            held_out.len += sample.len();
            held_out.coded_len += model.encode(sample, &NoProgress)?.len();
            trainer.train_on(&model.statistics, sample);
        }
        progress.done += 2;
    }
    let statistics = counts::count(samples, separator, contexts, room, || progress.step())?;
    Ok((PriorModel { statistics, weights: trainer.weights() }, held_out))
}

/// The samples as they are to be learned.
struct Prepared<'a> {
    samples: Vec<&'a [u8]>,
    separator: u8,
    contexts: &'static Contexts,
}

/// Lines lose their newlines, and that byte separates them. Other samples are separated by their
/// rarest byte.
fn prepare<'a>(samples: &[&'a [u8]]) -> Prepared<'a> {
    let lines: Vec<&[u8]> = samples.iter().copied().map(without_newline).collect();
    let mut counts = [0; 256];
    lines.iter().copied().flatten().for_each(|&byte| counts[usize::from(byte)] += 1);
    let contexts = contexts::for_histogram(&counts);
    if counts[usize::from(b'\n')] == 0 {
        return Prepared { samples: lines, separator: b'\n', contexts };
    }
    let others = (0..=u8::MAX).filter(|&byte| byte != b'\n');
    let separator = others.min_by_key(|&byte| counts[usize::from(byte)]).unwrap_or(0);
    Prepared { samples: samples.to_vec(), separator, contexts }
}

struct Progress<'a> {
    monitor: &'a dyn Monitor,
    done: usize,
    whole: usize,
}

impl Progress<'_> {
    fn step(&mut self) -> Result<(), Fault> {
        self.done += 1;
        self.report()
    }

    fn report(&self) -> Result<(), Fault> {
        self.monitor.progress(self.done, self.whole)
    }
}
