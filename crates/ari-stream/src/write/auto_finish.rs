//! An encoder that ends its stream when it is dropped.

use std::io::{self, Write};
use std::ops::{Deref, DerefMut};

use crate::Encoder;

/// An [`Encoder`] that finishes when dropped, from [`Encoder::auto_finish`].
///
/// Nobody hears of an error then; call [`Encoder::try_finish`] first if that matters. During a
/// panic it does not finish, so that half of the data does not pass for all of it.
#[derive(Debug)]
pub struct AutoFinishEncoder<W: Write>(Encoder<W>);

impl<W: Write> Encoder<W> {
    /// Makes it finish when dropped, for code that takes any writer and never gives it back.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut packed = Vec::new();
    /// write!(ari_stream::Encoder::new(&mut packed).auto_finish(), "whole")?;
    /// assert_eq!(ari_stream::decompress(&packed, &Default::default())?, b"whole");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn auto_finish(self) -> AutoFinishEncoder<W> {
        AutoFinishEncoder(self)
    }
}

impl<W: Write> Deref for AutoFinishEncoder<W> {
    type Target = Encoder<W>;

    fn deref(&self) -> &Encoder<W> {
        &self.0
    }
}

impl<W: Write> DerefMut for AutoFinishEncoder<W> {
    fn deref_mut(&mut self) -> &mut Encoder<W> {
        &mut self.0
    }
}

impl<W: Write> Write for AutoFinishEncoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: Write> Drop for AutoFinishEncoder<W> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.0.try_finish();
        }
    }
}
