//! Ending by a signal, with no file left behind and none committed after it.
//!
//! As long as there is nothing to remove, signals keep their default action, and the system ends
//! the process at once. They are caught from the first call of [`hold`] on.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use super::interrupts;

/// The files that a signal has to remove.
static LITTER: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The signal that has arrived, or 0. The handler itself sets it, so it is known before the
/// watching thread wakes.
static ARRIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// Whether a [`Reprieve`] exists.
static REPRIEVED: AtomicBool = AtomicBool::new(false);
/// A reprieve ends when the process has done no work for this long, as when nobody reads its output.
const IDLE_LIMIT: Duration = Duration::from_secs(2);

/// While this exists, a request to stop (such as SIGTERM or Ctrl-C) lets the work go on. The
/// process ends by that signal when this is dropped.
pub struct Reprieve(());

impl Reprieve {
    pub fn new() -> Self {
        REPRIEVED.store(true, Ordering::SeqCst);
        drop(hold());
        Self(())
    }

    /// Whether a signal is waiting.
    pub fn is_in_use(&self) -> bool {
        ARRIVED.load(Ordering::SeqCst) != 0
    }
}

impl Drop for Reprieve {
    fn drop(&mut self) {
        REPRIEVED.store(false, Ordering::SeqCst);
        heed();
    }
}

fn is_reprieved(signal: usize) -> bool {
    interrupts::asks_to_stop(signal) && REPRIEVED.load(Ordering::SeqCst)
}

/// Returns once the process has stopped using the processor.
fn await_idleness() {
    loop {
        let before = interrupts::processor_time();
        std::thread::sleep(IDLE_LIMIT);
        if interrupts::processor_time() < before + IDLE_LIMIT / 200 {
            return;
        }
    }
}

/// Call it before any work.
pub fn prepare() {
    interrupts::prepare();
    if interrupts::needs_catching() {
        drop(hold());
    }
}

/// The list of files that a signal removes. A signal waits while the list is held, so a file can
/// be made and listed in one step.
pub fn hold() -> MutexGuard<'static, Vec<PathBuf>> {
    static CATCHING: Once = Once::new();
    CATCHING.call_once(|| drop(interrupts::catch(ARRIVED.clone(), react)));
    LITTER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process if a signal has arrived. Ctrl-C also ends the producer of a pipe, and what then
/// looks like the end of the input is not.
pub fn heed() {
    match ARRIVED.load(Ordering::SeqCst) {
        0 => {}
        signal if is_reprieved(signal) => {}
        signal => die_of(signal),
    }
}

/// Ends the process as a closed pipe would, if the parent expects that. tar and shells take this
/// signal, and no exit code, to mean that the reader had enough.
pub fn heed_closed_pipe() {
    if let Some(signal) = interrupts::of_closed_pipe() {
        die_of(signal);
    }
}

/// What the watching thread does.
fn react(signal: usize) -> ! {
    if is_reprieved(signal) {
        await_idleness();
    }
    die_of(signal)
}

fn die_of(signal: usize) -> ! {
    let litter = LITTER.lock().unwrap_or_else(PoisonError::into_inner);
    litter.iter().for_each(|path| drop(fs::remove_file(path)));
    interrupts::end_by(signal)
}
