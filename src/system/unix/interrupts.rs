//! POSIX signals: catching them, and raising them again to end the process.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;
use std::{io, mem};

use signal_hook::iterator::Signals;

use super::startup::{self, has_default_action};

/// Catches SIGXFSZ, so that writing past `ulimit -f` is an error to report.
pub fn prepare() {
    let _ = signal_hook::flag::register(libc::SIGXFSZ, Arc::default());
}

/// The first process of a container gets no signal that it does not catch.
pub fn needs_catching() -> bool {
    std::process::id() == 1
}

pub fn is_stop_request(signal: usize) -> bool {
    matches!(signal as c_int, libc::SIGTERM | libc::SIGINT | libc::SIGHUP)
}

/// The signal by which the parent expects a closed pipe to end this process.
pub fn fatal_sigpipe() -> Option<usize> {
    startup::sigpipe_was_fatal().then_some(libc::SIGPIPE as usize)
}

/// The signals that come from outside, end a process and can be caught.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let from_users = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGABRT, SIGUSR1, SIGUSR2];
    let signals = from_users.into_iter().chain([SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU]);
    #[cfg(target_os = "linux")]
    let signals = signals.chain([SIGIO, SIGPWR]).chain(SIGRTMIN()..=SIGRTMAX());
    signals
}

/// From now on a signal's number is stored in `pending` at once, and then given to `on_signal` on
/// another thread.
pub fn catch(pending: Arc<AtomicUsize>, on_signal: fn(usize)) -> io::Result<()> {
    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new()
        .stack_size(128 << 10)
        .spawn(move || signals.forever().for_each(|signal| on_signal(signal as usize)))?;
    for signal in fatal_signals().filter(|&signal| has_default_action(signal)) {
        signal_hook::flag::register_usize(signal, pending.clone(), signal as usize)?;
        handle.add_signal(signal)?;
    }
    Ok(())
}

/// Dying of the signal itself lets a shell loop around this program stop too.
pub fn exit_by(signal: usize) -> ! {
    let signal = signal as c_int;
    // SAFETY: none of these takes a pointer, and the default action runs no code of ours.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        // The signal is blocked, or this is a container's first process.
        libc::_exit(128 + signal)
    }
}

pub fn processor_time() -> Duration {
    // SAFETY: zeros are a valid `timespec`, and the call only fills it in.
    let time = unsafe {
        let mut time: libc::timespec = mem::zeroed();
        libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
