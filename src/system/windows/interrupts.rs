//! Ctrl-C, Ctrl-Break and the closing of the console, which stand for signals here.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{io, process};

use windows_sys::Win32::Foundation::{FILETIME, STATUS_CONTROL_C_EXIT};
use windows_sys::Win32::System::Console::{CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};
use windows_sys::core::BOOL;

use super::checked;

/// The one signal number for all these events.
const STOP: usize = 1;

pub fn prepare() {}

pub fn needs_catching() -> bool {
    false
}

pub fn is_stop_request(_signal: usize) -> bool {
    true
}

/// A closed pipe is only an error.
pub fn fatal_sigpipe() -> Option<usize> {
    None
}

pub fn catch(pending: Arc<AtomicUsize>, on_signal: fn(usize)) -> io::Result<()> {
    static HANDLER: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

    /// Each call runs on a thread of its own. Later events, of logging off, are left to the system.
    extern "system" fn handle(event: u32) -> BOOL {
        if event <= CTRL_CLOSE_EVENT {
            HANDLER.wait()();
            // The stop is deferred. Returning would let the system end the process now.
            loop {
                std::thread::park();
            }
        }
        0
    }

    HANDLER.get_or_init(|| {
        Box::new(move || {
            pending.store(STOP, Ordering::SeqCst);
            on_signal(STOP)
        })
    });
    // SAFETY: the handler is a function of this program, and can run on any thread.
    checked(unsafe { SetConsoleCtrlHandler(Some(handle), 1) })
}

/// Exits with the code of a program that does not catch Ctrl-C, by which `cmd` offers to stop a script.
pub fn exit_by(_signal: usize) -> ! {
    process::exit(STATUS_CONTROL_C_EXIT)
}

pub fn processor_time() -> Duration {
    let [mut created, mut exited, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: that handle is always open, and the call only fills in the four times.
    unsafe {
        GetProcessTimes(GetCurrentProcess(), &mut created, &mut exited, &mut kernel, &mut user)
    };
    let ticks =
        |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    Duration::from_nanos(100 * (ticks(kernel) + ticks(user)))
}
