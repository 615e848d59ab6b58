//! Catching signals, and dying of them.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;
use std::{io, mem};

use signal_hook::iterator::Signals;

use super::startup::{self, has_default_action};

/// Writing past `ulimit -f` becomes an error to report.
pub fn prepare() {
    let _ = signal_hook::flag::register(libc::SIGXFSZ, Arc::default());
}

/// The first process of a container gets no signal that it does not catch.
pub fn needs_catching() -> bool {
    std::process::id() == 1
}

pub fn asks_to_stop(signal: usize) -> bool {
    matches!(signal as c_int, libc::SIGTERM | libc::SIGINT | libc::SIGHUP)
}

/// The signal by which the parent expects a closed pipe to end this process.
pub fn of_closed_pipe() -> Option<usize> {
    startup::sigpipe_was_fatal().then_some(libc::SIGPIPE as usize)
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

/// From now on a signal's number is stored in `arrived` at once, and then given to `react` on
/// another thread.
pub fn catch(arrived: Arc<AtomicUsize>, react: fn(usize) -> !) -> io::Result<()> {
    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
        if let Some(signal) = signals.forever().next() {
            react(signal as usize);
        }
    })?;
    for signal in fatal_signals().filter(|&signal| has_default_action(signal)) {
        signal_hook::flag::register_usize(signal, arrived.clone(), signal as usize)?;
        handle.add_signal(signal)?;
    }
    Ok(())
}

/// Dying of the signal itself lets a shell loop around this program stop too.
pub fn end_by(signal: usize) -> ! {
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
