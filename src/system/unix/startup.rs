//! Records the descriptors and the SIGPIPE disposition that the process inherited.
//!
//! Before `main`, Rust's runtime opens `/dev/null` in place of a closed stdin or stdout, and ignores
//! SIGPIPE. A backup from a closed stdin would then succeed, and be empty. So the loader runs
//! [`record`] first.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::os::fd::RawFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, mem, ptr};

static CLOSED: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];
static SIGPIPE_WAS_FATAL: AtomicBool = AtomicBool::new(true);

// SAFETY: the section holds functions for the loader to call, and `record` needs no runtime.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = record;

extern "C" fn record() {
    for (descriptor, closed) in (0..).zip(&CLOSED) {
        // SAFETY: this only asks about a number, which need not be an open descriptor.
        closed.store(unsafe { libc::fcntl(descriptor, libc::F_GETFD) } == -1, Relaxed);
    }
    SIGPIPE_WAS_FATAL.store(has_default_action(libc::SIGPIPE), Relaxed);
}

/// False for a signal that the parent has ignored, as `nohup` does.
pub fn has_default_action(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
    }
}

/// Fails for a standard descriptor that the parent had closed.
pub fn check_open(descriptor: RawFd) -> io::Result<()> {
    match CLOSED.get(descriptor as usize) {
        Some(closed) if closed.load(Relaxed) => Err(io::Error::from_raw_os_error(libc::EBADF)),
        _ => Ok(()),
    }
}

/// Whether the parent expects a closed pipe to end this process by a signal.
pub fn sigpipe_was_fatal() -> bool {
    SIGPIPE_WAS_FATAL.load(Relaxed)
}
