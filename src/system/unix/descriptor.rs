//! Reads, writes, polls and closes file descriptors, in whatever state the parent handed them over.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::{AsFd, AsRawFd, IntoRawFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_getfl};
use rustix::io::Errno;

pub use super::startup::check_open;

/// A standard stream as a plain file, without the standard library's buffers.
pub fn standard(stream: impl AsFd) -> io::Result<File> {
    check_open(stream.as_fd().as_raw_fd())?;
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Stdin, with a position of its own if it is a file.
pub fn reopen_stdin() -> io::Result<File> {
    File::open("/dev/stdin")
}

/// The file's offset, or `None` if it cannot seek.
pub fn position(mut file: &File) -> Option<u64> {
    file.stream_position().ok()
}

/// Whether seeking past the end leaves a hole. In append mode it does not.
pub fn skips_leave_holes(file: &File) -> bool {
    fcntl_getfl(file).is_ok_and(|flags| !flags.contains(OFlags::APPEND))
}

/// Waits until a read would not block, or for `timeout`; returns whether it would not.
pub fn await_input(file: impl AsFd, timeout: Option<Duration>) -> io::Result<bool> {
    await_event(file, PollFlags::IN, timeout)
}

fn await_event(file: impl AsFd, event: PollFlags, timeout: Option<Duration>) -> io::Result<bool> {
    let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
    match poll(&mut [PollFd::new(&file, event)], timeout.as_ref()) {
        Err(Errno::INTR) => Ok(false),
        ready => Ok(ready? > 0),
    }
}

/// A reader or writer that blocks, even if its descriptor is non-blocking. The flag itself stays,
/// since other processes share it.
pub struct Blocking<T>(pub T);

impl<T: AsFd> Blocking<T> {
    fn retry<V>(
        &mut self,
        event: PollFlags,
        mut call: impl FnMut(&mut T) -> io::Result<V>,
    ) -> io::Result<V> {
        loop {
            match call(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    await_event(&self.0, event, None)?;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}

impl<T: AsFd + Read> Read for Blocking<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(PollFlags::IN, |reader| reader.read(buffer))
    }
}

impl<T: AsFd + Write> Write for Blocking<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(PollFlags::OUT, |writer| writer.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.retry(PollFlags::OUT, T::flush)
    }
}

/// Closes a file and reports the error that dropping it would hide. On NFS, this is where a full
/// disk or quota shows.
#[allow(unsafe_code)]
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours, and nothing uses it afterwards.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

/// Waits until the file is on the disk.
pub fn sync(file: &File) -> io::Result<()> {
    or_fsync(file.sync_all(), file)
}

/// On macOS `sync_all` is `F_FULLFSYNC`, which network and FUSE file systems do not have.
fn or_fsync(first_try: io::Result<()>, file: &File) -> io::Result<()> {
    match first_try {
        Err(error) if is_unsupported(&error) => Ok(rustix::fs::fsync(file)?),
        outcome => outcome,
    }
}

/// Whether the file system lacks the call, as opposed to having failed at it.
pub fn is_unsupported(error: &io::Error) -> bool {
    let lacks = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY];
    Errno::from_io_error(error).is_some_and(|errno| lacks.contains(&errno))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fsync_stands_in_for_a_full_sync_that_is_missing_but_not_for_one_that_failed() {
        let after = |errno: Errno, file: &File| {
            or_fsync(Err(errno.into()), file).map_err(|error| Errno::from_io_error(&error))
        };
        let file = tempfile::tempfile().unwrap();
        assert_eq!(after(Errno::NOTSUP, &file), Ok(()));
        assert_eq!(after(Errno::IO, &file), Err(Some(Errno::IO)));
        // Only a real `fsync` knows that it cannot sync a pipe.
        let pipe = std::os::fd::OwnedFd::from(io::pipe().unwrap().1).into();
        assert!(after(Errno::NOTTY, &pipe).is_err_and(|errno| errno != Some(Errno::NOTTY)));
    }
}
