//! Signal handling: a fatal signal removes the temporary files, no output is committed after it, and a
//! request to stop can be deferred.
//!
//! As long as there is nothing to remove or defer, signals keep their default action, and the system
//! ends the process at once. They are caught from the first call of [`cleanup_list`] on.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use super::interrupts;

/// The files that a signal has to remove.
static CLEANUP: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The signal that has arrived, or 0. The handler itself sets it, so it is known before the
/// signal thread wakes.
static PENDING: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// How many [`StopDeferral`]s of each kind exist.
static UNTIL_IDLE: AtomicUsize = AtomicUsize::new(0);
static UNTIL_DROPPED: AtomicUsize = AtomicUsize::new(0);
/// A process that does no work for this long is taken to be stuck, as when nobody reads its output.
const IDLE_LIMIT: Duration = Duration::from_secs(2);

/// A guard under which a request to stop (such as SIGTERM or Ctrl-C) lets the work go on. The process
/// ends by that signal when the last guard is dropped.
pub struct StopDeferral(&'static AtomicUsize);

impl StopDeferral {
    /// The process also ends once it is idle.
    pub fn until_idle() -> Self {
        Self::counted_in(&UNTIL_IDLE)
    }

    /// The process waits even for a blocked output, unless it is asked to stop a second time.
    pub fn until_dropped() -> Self {
        Self::counted_in(&UNTIL_DROPPED)
    }

    fn counted_in(count: &'static AtomicUsize) -> Self {
        count.fetch_add(1, SeqCst);
        drop(cleanup_list());
        Self(count)
    }
}

impl Drop for StopDeferral {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
        exit_if_signaled();
    }
}

pub fn is_stop_deferred() -> bool {
    UNTIL_IDLE.load(SeqCst) + UNTIL_DROPPED.load(SeqCst) > 0
}

/// Whether a deferred request to stop has arrived.
pub fn is_stop_pending() -> bool {
    is_deferred(PENDING.load(SeqCst))
}

fn is_deferred(signal: usize) -> bool {
    signal != 0 && interrupts::is_stop_request(signal) && is_stop_deferred()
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

/// Sets up what must be in place before any work.
pub fn prepare() {
    interrupts::prepare();
    if interrupts::needs_catching() {
        drop(cleanup_list());
    }
}

/// Locks the list of files that a signal removes. A signal waits for the lock, so a file can be made
/// and listed in one step.
pub fn cleanup_list() -> MutexGuard<'static, Vec<PathBuf>> {
    static CATCHING: Once = Once::new();
    CATCHING.call_once(|| drop(interrupts::catch(PENDING.clone(), on_signal)));
    CLEANUP.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process if a signal has arrived and is not deferred. Ctrl-C also ends the producer of a
/// pipe, and what then looks like the end of the input is not.
pub fn exit_if_signaled() {
    match PENDING.load(SeqCst) {
        0 => {}
        signal if is_deferred(signal) => {}
        signal => clean_up_and_exit(signal),
    }
}

/// Ends the process by SIGPIPE, if the parent expects that. tar and shells take this signal, and no
/// exit code, to mean that the reader had enough.
pub fn exit_by_sigpipe() {
    if let Some(signal) = interrupts::fatal_sigpipe() {
        clean_up_and_exit(signal);
    }
}

/// Runs on the signal thread. It returns only if a guard will end the process later.
fn on_signal(signal: usize) {
    static HAS_BEEN_ASKED: AtomicBool = AtomicBool::new(false);
    if is_deferred(signal) {
        if UNTIL_DROPPED.load(SeqCst) > 0 && !HAS_BEEN_ASKED.swap(true, SeqCst) {
            return;
        }
        await_idleness();
    }
    clean_up_and_exit(signal)
}

fn clean_up_and_exit(signal: usize) -> ! {
    let paths = CLEANUP.lock().unwrap_or_else(PoisonError::into_inner);
    paths.iter().for_each(|path| drop(fs::remove_file(path)));
    interrupts::exit_by(signal)
}
