//! The progress bar.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::text::printable;

/// Work that is over sooner shows no bar.
const DELAY: Duration = Duration::from_millis(300);

/// Counts bytes, and draws a bar on stderr if that is a terminal. Clones share one bar.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Bar>>);

struct Bar {
    bar: ProgressBar,
    revealed: Once,
    held: AtomicBool,
}

impl Progress {
    /// `total` is unknown for a pipe.
    pub fn new(label: &str, total: Option<u64>) -> Self {
        if !io::stderr().is_terminal() {
            return Self::default();
        }
        let template = match total {
            Some(_) => {
                "{spinner} {msg} [{wide_bar}] {percent:>3}% {bytes_per_sec:>12} {eta:>3} left"
            }
            None => "{spinner} {msg} {bytes} {bytes_per_sec}",
        };
        // The end of a long path says the most.
        let label = printable(label);
        let label: String = label.chars().skip(label.chars().count().saturating_sub(30)).collect();
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style(template))
            .with_message(label);
        Self(Some(Arc::new(Bar { bar, revealed: Once::new(), held: AtomicBool::new(false) })))
    }

    /// A bar that counts percent in place of bytes.
    pub fn in_percent(label: &str) -> Self {
        let progress = Self::new(label, Some(100));
        let template = "{spinner} {msg} [{wide_bar}] {percent:>3}% {eta:>3} left";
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

    pub fn set_total(&self, bytes: u64) {
        if let Some(shared) = &self.0 {
            shared.bar.set_length(bytes);
        }
    }

    pub fn advance(&self, bytes: u64) {
        let Some(Bar { bar, revealed, held }) = self.0.as_deref() else { return };
        bar.inc(bytes);
        if bar.elapsed() >= DELAY && !bar.is_finished() && !held.load(Ordering::Relaxed) {
            revealed.call_once(|| {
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
    style.progress_chars("=> ").tick_chars("|/-\\ ")
}
