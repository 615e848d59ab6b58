//! Readers that can be polled, so that work goes on while a pipe is silent.

use std::fs::File;
use std::io::{self, Read};
use std::time::Duration;

/// A reader whose `read` may block for a long time.
pub trait Source: Read {
    /// Whether the data comes at another program's pace, as from a pipe.
    fn is_live(&self) -> bool;

    /// Waits until a read would not block, or for `timeout`; returns whether it would not.
    fn await_input(&self, timeout: Option<Duration>) -> io::Result<bool>;
}

/// The file must be a regular one.
impl Source for &File {
    fn is_live(&self) -> bool {
        false
    }

    fn await_input(&self, _: Option<Duration>) -> io::Result<bool> {
        Ok(true)
    }
}

/// A source with its first bytes put back.
impl<S: Source> Source for io::Chain<&[u8], S> {
    fn is_live(&self) -> bool {
        self.get_ref().1.is_live()
    }

    fn await_input(&self, timeout: Option<Duration>) -> io::Result<bool> {
        let (start, rest) = self.get_ref();
        if start.is_empty() { rest.await_input(timeout) } else { Ok(true) }
    }
}
