//! Decoding one stream whose bytes Python brings piece by piece.

use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind, Read};

use ari_stream::{Decoder, Error};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::bytes;
use crate::decompress::Limits;
use crate::error;
use crate::lifetime::ProcessBound;
use crate::signals::Signals;

/// The input that the decoder has not asked for yet.
#[derive(Default)]
struct Inbox(VecDeque<u8>);

impl Read for Inbox {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.is_empty() { Err(ErrorKind::WouldBlock.into()) } else { self.0.read(buffer) }
    }
}

/// What the next call would meet.
enum Ahead {
    Output,
    NoInput,
    End,
    /// It lies beyond the output that was asked for, so it has not been raised yet.
    Failure(Error),
}

#[pyclass(module = "aricoder._native")]
pub struct Incremental {
    /// `None` after the end or a failure.
    decoder: Option<ProcessBound<Decoder<Inbox>>>,
    ahead: Ahead,
    #[pyo3(get)]
    unused_data: Py<PyBytes>,
    signals: Signals,
}

#[pymethods]
impl Incremental {
    #[new]
    fn new(py: Python<'_>, limits: Limits) -> Self {
        let signals = Signals::default();
        let options = limits.options(&signals).single_stream(true).always_read_ahead(true);
        Self {
            decoder: Some(ProcessBound::new(Decoder::with_options(Inbox::default(), &options))),
            ahead: Ahead::NoInput,
            unused_data: PyBytes::new(py, b"").unbind(),
            signals,
        }
    }

    /// After any exception it has failed for good, since output may have been lost.
    fn decompress<'py>(
        &mut self,
        data: PyReadonlyArray1<'py, u8>,
        max_length: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, data, decoder) = (data.py(), data.as_slice()?, self.decoder.take());
        if let Ahead::Failure(failure) = std::mem::replace(&mut self.ahead, Ahead::Output) {
            return Err(error::from_stream(failure));
        }
        let mut decoder =
            decoder.ok_or_else(|| error::Error::new_err("the stream failed earlier"))?;
        let (output, ahead) = self.signals.run(py, || advance(&mut decoder, data, max_length))?;
        let output = bytes::copy(py, &output)?;
        match ahead {
            Ahead::End => {
                self.unused_data = bytes::copy(py, decoder.get_mut().0.make_contiguous())?.unbind();
            }
            _ => self.decoder = Some(decoder),
        }
        self.ahead = ahead;
        Ok(output)
    }

    #[getter]
    fn eof(&self) -> bool {
        matches!(self.ahead, Ahead::End)
    }

    #[getter]
    fn needs_input(&self) -> bool {
        matches!(self.ahead, Ahead::NoInput)
    }
}

fn advance(
    decoder: &mut Decoder<Inbox>,
    data: &[u8],
    max_length: usize,
) -> Result<(Vec<u8>, Ahead), Error> {
    let (inbox, mut output) = (&mut decoder.get_mut().0, Vec::new());
    inbox.try_reserve(data.len())?;
    inbox.extend(data);
    let ahead = loop {
        let room = max_length - output.len();
        let taken = match decoder.fill_buf() {
            Ok([]) => break Ahead::End,
            Ok(_) if room == 0 => break Ahead::Output,
            Ok(block) => &block[..block.len().min(room)],
            Err(error) if error.kind() == ErrorKind::WouldBlock => break Ahead::NoInput,
            Err(error) if room == 0 && !output.is_empty() => break Ahead::Failure(error.into()),
            Err(error) => return Err(error.into()),
        };
        output.try_reserve(taken.len())?;
        output.extend_from_slice(taken);
        let len = taken.len();
        decoder.consume(len);
    };
    Ok((output, ahead))
}
