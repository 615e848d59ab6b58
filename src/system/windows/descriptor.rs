//! Reads, writes, polls and closes handles.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::os::windows::io::{AsHandle, AsRawHandle, HandleOrInvalid, IntoRawHandle, OwnedHandle};
use std::ptr::null_mut;
use std::thread;
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{CloseHandle, ERROR_INVALID_HANDLE, GENERIC_READ};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE, ReOpenFile,
};
use windows_sys::Win32::System::Console::{
    GetStdHandle, STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE,
};
use windows_sys::Win32::System::Pipes::PeekNamedPipe;

use super::checked;

/// A pipe holds only 4 KiB, so a reader that slept at once would slow a busy writer to a crawl.
const SPIN_TIME: Duration = Duration::from_micros(200);
const LONGEST_SLEEP: Duration = Duration::from_millis(10);
/// Ctrl-C reaches a console's programs one by one, so the producer of a pipe may end of it first.
/// The end of a pipe is reported only after this long.
const CTRL_C_DELAY: Duration = Duration::from_millis(50);

/// Fails for stdin (0), stdout (1) or stderr (2) if the parent gave none.
pub fn check_open(number: i32) -> io::Result<()> {
    let stream = [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE].get(number as usize);
    // SAFETY: this only reads the process's table of standard handles.
    if stream.is_some_and(|&stream| unsafe { GetStdHandle(stream) }.is_null()) {
        return Err(io::Error::from_raw_os_error(ERROR_INVALID_HANDLE as i32));
    }
    Ok(())
}

/// A standard stream as a plain file, without the standard library's buffers or conversion of text.
/// If the parent gave none, every use of the file fails.
pub fn standard(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// Stdin, with a position of its own if it is a file.
pub fn reopen_stdin() -> io::Result<File> {
    let stdin = standard(io::stdin())?;
    if !is_on_disk(&stdin) {
        return Ok(stdin);
    }
    let shared = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: `stdin` is open, and the call returns a new handle or the invalid one.
    let handle = unsafe {
        HandleOrInvalid::from_raw_handle(ReOpenFile(stdin.as_raw_handle(), GENERIC_READ, shared, 0))
    };
    OwnedHandle::try_from(handle).map(File::from).map_err(|_| io::Error::last_os_error())
}

fn is_on_disk(file: &File) -> bool {
    winapi_util::file::typ(file).is_ok_and(|kind| kind.is_disk())
}

/// The file's offset, or `None` if it cannot seek. A pipe would claim to.
pub fn position(mut file: &File) -> Option<u64> {
    is_on_disk(file).then(|| file.stream_position().ok())?
}

/// A file has holes only if it is marked as sparse, which not all programs cope with.
pub fn skips_leave_holes(_: &File) -> bool {
    false
}

/// Waits until a read would not block, or for `timeout`; returns whether it would not. A pipe has
/// no event to wait for, so it is polled with a backoff. Anything else counts as ready.
pub fn await_input(file: &File, timeout: Option<Duration>) -> io::Result<bool> {
    let started = Instant::now();
    while is_empty_pipe(file) {
        match started.elapsed() {
            waited if timeout.is_some_and(|timeout| waited >= timeout) => return Ok(false),
            waited if waited < SPIN_TIME => thread::yield_now(),
            waited => thread::sleep(LONGEST_SLEEP.min(waited / 8)),
        }
    }
    Ok(true)
}

fn is_empty_pipe(file: &File) -> bool {
    let (handle, mut waiting) = (file.as_raw_handle(), 0);
    // SAFETY: the handle is open, and the call writes only through the pointer that is not null.
    let outcome =
        unsafe { PeekNamedPipe(handle, null_mut(), 0, null_mut(), &mut waiting, null_mut()) };
    outcome != 0 && waiting == 0
}

/// A reader or writer that blocks, as every handle here does.
pub struct Blocking<T>(pub T);

impl Read for Blocking<&File> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        if len == 0 && !buffer.is_empty() && !is_on_disk(self.0) {
            thread::sleep(CTRL_C_DELAY);
        }
        Ok(len)
    }
}

impl<T: Write> Write for Blocking<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Closes a file and reports the error that dropping it would hide.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the handle is ours, and nothing uses it afterwards.
    checked(unsafe { CloseHandle(file.into_raw_handle()) })
}

/// Waits until the file is on the disk.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Whether the file system lacks the call, as opposed to having failed at it.
pub fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == ErrorKind::Unsupported
}
