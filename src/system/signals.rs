//! Ending by a signal, with no file left behind and none committed after it.
//!
//! As long as there is nothing to remove, signals keep their default action, and the kernel ends
//! the process at once. They are caught from the first call of [`hold`] on.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;
use std::{fs, io, mem, ptr};

use signal_hook::iterator::Signals;

/// The files that a signal has to remove.
static LITTER: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The signal that has arrived, or 0. The handler itself sets it, so it is known before the
/// watching thread wakes.
static ARRIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// Whether a [`Reprieve`] exists.
static REPRIEVED: AtomicBool = AtomicBool::new(false);
/// A reprieve ends when the process has done no work for this long, as when nobody reads its output.
const IDLE_LIMIT: Duration = Duration::from_secs(2);

/// While this exists, a request to stop (SIGTERM, SIGINT or SIGHUP) lets the work go on. The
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

fn is_reprieved(signal: c_int) -> bool {
    matches!(signal, libc::SIGTERM | libc::SIGINT | libc::SIGHUP)
        && REPRIEVED.load(Ordering::SeqCst)
}

/// Returns once the process has stopped using the processor.
fn await_idleness() {
    let used = || {
        // SAFETY: zeros are a valid `timespec`, and the call only fills it in.
        let time = unsafe {
            let mut time: libc::timespec = mem::zeroed();
            libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time);
            time
        };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    };
    loop {
        let before = used();
        std::thread::sleep(IDLE_LIMIT);
        if used() < before + IDLE_LIMIT / 200 {
            return;
        }
    }
}

/// Call it before any work.
pub fn prepare() {
    // Writing past `ulimit -f` becomes an error to report.
    let _ = signal_hook::flag::register(libc::SIGXFSZ, Arc::default());
    // The first process of a container gets no signal that it does not catch.
    if std::process::id() == 1 {
        drop(hold());
    }
}

/// The list of files that a signal removes. A signal waits while the list is held, so a file can
/// be made and listed in one step.
pub fn hold() -> MutexGuard<'static, Vec<PathBuf>> {
    static CATCHING: Once = Once::new();
    CATCHING.call_once(|| drop(catch()));
    LITTER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process if a signal has arrived. Ctrl-C also ends the producer of a pipe, and what then
/// looks like the end of the input is not.
pub fn heed() {
    match ARRIVED.load(Ordering::SeqCst) {
        0 => {}
        signal if is_reprieved(signal as c_int) => {}
        signal => die_of(signal as c_int),
    }
}

/// Dying of the signal itself lets a shell loop around this program stop too.
pub fn die_of(signal: c_int) -> ! {
    let litter = LITTER.lock().unwrap_or_else(PoisonError::into_inner);
    litter.iter().for_each(|path| drop(fs::remove_file(path)));
    // SAFETY: none of these takes a pointer, and the default action runs no code of ours.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        // The signal is blocked, or this is a container's first process.
        libc::_exit(128 + signal)
    }
}

/// False for a signal that the parent has ignored, as `nohup` does.
pub(super) fn has_default_action(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
    }
}

/// The signals that come from outside, end a process and can be caught.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let from_people = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGABRT, SIGUSR1, SIGUSR2];
    let signals = from_people.into_iter().chain([SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU]);
    #[cfg(target_os = "linux")]
    let signals = signals.chain([SIGIO, SIGPWR]).chain(SIGRTMIN()..=SIGRTMAX());
    signals
}

fn catch() -> io::Result<()> {
    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
        if let Some(signal) = signals.forever().next() {
            if is_reprieved(signal) {
                await_idleness();
            }
            die_of(signal);
        }
    })?;
    for signal in fatal_signals().filter(|&signal| has_default_action(signal)) {
        signal_hook::flag::register_usize(signal, ARRIVED.clone(), signal as usize)?;
        handle.add_signal(signal)?;
    }
    Ok(())
}
