//! The progress bar, with its estimates of rate and remaining time.

use std::fmt::Write;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::time::Duration;

use indicatif::{
    HumanBytes, HumanDuration, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle,
};

use crate::text::printable;

/// Work that is over sooner shows no bar.
const DELAY: Duration = Duration::from_millis(300);

/// Counts bytes, and draws a bar on stderr if that is a terminal. Clones share one bar.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<SharedBar>>);

struct SharedBar {
    bar: ProgressBar,
    shown: Once,
    held: AtomicBool,
}

impl Progress {
    /// `total` is unknown for a pipe.
    pub fn new(label: &str, total: Option<u64>) -> Self {
        if !io::stderr().is_terminal() {
            return Self::default();
        }
        let template = match total {
            Some(_) => "{spinner} {msg} [{wide_bar}] {percent:>3}% {rate:>12} {left:>8}",
            None => "{spinner} {msg} {bytes} {rate}",
        };
        // A long path is cut to its end, which identifies the file best.
        let label = printable(label);
        let label: String = label.chars().skip(label.chars().count().saturating_sub(30)).collect();
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style(template))
            .with_message(label);
        Self(Some(Arc::new(SharedBar { bar, shown: Once::new(), held: AtomicBool::new(false) })))
    }

    /// A bar that counts percent in place of bytes.
    pub fn in_percent(label: &str) -> Self {
        let progress = Self::new(label, Some(100));
        let template = "{spinner} {msg} [{wide_bar}] {percent:>3}% {left:>8}";
        progress.0.iter().for_each(|shared| shared.bar.set_style(style(template)));
        progress
    }

    /// A bar that counts, but stays off the screen until [`Progress::release`].
    pub fn held(label: &str) -> Self {
        let progress = Self::new(label, Some(0));
        progress.0.iter().for_each(|shared| shared.held.store(true, Ordering::Relaxed));
        progress
    }

    pub fn release(&self) {
        self.0.iter().for_each(|shared| shared.held.store(false, Ordering::Relaxed));
    }

    /// Sets the length, and restarts the clock.
    pub fn set_total(&self, bytes: u64) {
        if let Some(shared) = &self.0 {
            shared.bar.set_length(bytes);
            shared.bar.reset_elapsed();
        }
    }

    pub fn advance(&self, bytes: u64) {
        let Some(SharedBar { bar, shown, held }) = self.0.as_deref() else { return };
        bar.inc(bytes);
        if bar.elapsed() >= DELAY && !bar.is_finished() && !held.load(Ordering::Relaxed) {
            shown.call_once(|| {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                // Suffix sorting reports nothing for a second or so.
                bar.enable_steady_tick(Duration::from_millis(150));
            });
        }
    }

    /// [`Progress::advance`], as a callback for the library.
    pub fn reporter(&self) -> impl Fn(u64) + Send + Sync + use<> {
        let progress = self.clone();
        move |bytes| progress.advance(bytes)
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.0 {
            Some(shared) => shared.bar.suspend(print),
            None => print(),
        }
    }

    pub fn clear(&self) {
        if let Some(shared) = &self.0 {
            shared.bar.finish_and_clear();
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let estimator = Arc::new(Mutex::new(RateEstimator::default()));
    let rate = move |state: &ProgressState| {
        estimator.lock().unwrap_or_else(PoisonError::into_inner).rate(state.pos(), state.elapsed())
    };
    let same_rate = rate.clone();
    let show_rate = move |state: &ProgressState, text: &mut dyn Write| {
        same_rate(state).inspect(|&rate| _ = write!(text, "{}/s", HumanBytes(rate as u64)));
    };
    let show_left = move |state: &ProgressState, text: &mut dyn Write| {
        let left = state.len().unwrap_or(0).saturating_sub(state.pos()) as f64;
        let left = rate(state).and_then(|rate| Duration::try_from_secs_f64(left / rate).ok());
        left.inspect(|&left| _ = write!(text, "{:#} left", HumanDuration(left)));
    };
    let style = style.with_key("rate", show_rate).with_key("left", show_left);
    style.progress_chars("=> ").tick_chars("|/-\\ ")
}

/// The mean rate since the start. Work is reported in bursts, and none while the first block is
/// read and sorted, so the mean says little until it has settled.
#[derive(Default)]
struct RateEstimator {
    /// The mean at the end of each of the last few seconds.
    means: Vec<f64>,
    sampled: Duration,
    settled: bool,
}

impl RateEstimator {
    /// The means of this many seconds in a row must lie within the tolerance of each other.
    const SAMPLES: usize = 3;
    const TOLERANCE: f64 = 1.15;
    /// After this long the mean is shown even if it still moves.
    const MAX_SETTLING_TIME: Duration = Duration::from_secs(20);

    fn rate(&mut self, done: u64, elapsed: Duration) -> Option<f64> {
        let mean = done as f64 / elapsed.as_secs_f64();
        if !self.settled && elapsed >= self.sampled + Duration::from_secs(1) {
            self.sampled = elapsed;
            self.means.push(mean);
            let agree = |last: &[f64; Self::SAMPLES]| {
                last.iter().all(|one| last.iter().all(|other| *one < other * Self::TOLERANCE))
            };
            self.settled =
                self.means.last_chunk().is_some_and(agree) || elapsed >= Self::MAX_SETTLING_TIME;
        }
        (self.settled && done > 0).then_some(mean)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_rate_is_shown_until_it_has_settled() {
        // A trickle while the first block is sorted, and 100 bytes a second in the long run.
        let mut estimator = RateEstimator::default();
        let shown = (1..)
            .zip([1, 2, 150, 380, 500, 600, 700])
            .map(|(second, done)| estimator.rate(done, Duration::from_secs(second)));
        let expected = [None, None, None, None, None, Some(100.0), Some(100.0)];
        assert_eq!(shown.collect::<Vec<_>>(), expected);
    }
}
