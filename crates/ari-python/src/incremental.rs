//! Incremental decoding of one stream, from input that Python pushes.

use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind, Read};

use ari_stream::{Decoder, Error};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::bytes;
use crate::decompress::PyDecodeOptions;
use crate::error;
use crate::lifetime::ProcessBound;
use crate::signals::Signals;

/// The input that the decoder has not asked for yet.
#[derive(Default)]
struct InputQueue(VecDeque<u8>);

impl Read for InputQueue {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.is_empty() { Err(ErrorKind::WouldBlock.into()) } else { self.0.read(buffer) }
    }
}

/// What the decoder has next, after the output that was returned.
enum Status {
    Output,
    NoInput,
    End,
    /// An error that lies beyond the output that was asked for, so it has not been raised yet.
    Failure(Error),
}

#[pyclass(module = "aricoder._native")]
pub struct Incremental {
    /// `None` after the end or a failure.
    decoder: Option<ProcessBound<Decoder<InputQueue>>>,
    status: Status,
    #[pyo3(get)]
    unused_data: Py<PyBytes>,
    signals: Signals,
}

#[pymethods]
impl Incremental {
    #[new]
    fn new(py: Python<'_>, py_options: PyDecodeOptions) -> Self {
        let signals = Signals::default();
        let options = py_options.options(&signals).single_stream(true).always_read_ahead(true);
        Self {
            decoder: Some(ProcessBound::new(Decoder::with_options(
                InputQueue::default(),
                &options,
            ))),
            status: Status::NoInput,
            unused_data: PyBytes::new(py, b"").unbind(),
            signals,
        }
    }

    /// After any exception the decoder is unusable, since output may have been lost.
    fn decompress<'py>(
        &mut self,
        data: PyReadonlyArray1<'py, u8>,
        max_length: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, data, decoder) = (data.py(), data.as_slice()?, self.decoder.take());
        if let Status::Failure(failure) = std::mem::replace(&mut self.status, Status::Output) {
            return Err(error::from_stream(failure));
        }
        let mut decoder =
            decoder.ok_or_else(|| error::Error::new_err("the stream failed earlier"))?;
        let (output, status) = self.signals.run(py, || advance(&mut decoder, data, max_length))?;
        let output = bytes::copy(py, &output)?;
        match status {
            Status::End => {
                self.unused_data = bytes::copy(py, decoder.get_mut().0.make_contiguous())?.unbind();
            }
            _ => self.decoder = Some(decoder),
        }
        self.status = status;
        Ok(output)
    }

    #[getter]
    fn eof(&self) -> bool {
        matches!(self.status, Status::End)
    }

    #[getter]
    fn needs_input(&self) -> bool {
        matches!(self.status, Status::NoInput)
    }
}

fn advance(
    decoder: &mut Decoder<InputQueue>,
    data: &[u8],
    max_length: usize,
) -> Result<(Vec<u8>, Status), Error> {
    let (queue, mut output) = (&mut decoder.get_mut().0, Vec::new());
    queue.try_reserve(data.len())?;
    queue.extend(data);
    let status = loop {
        let capacity = max_length - output.len();
        let taken = match decoder.fill_buf() {
            Ok([]) => break Status::End,
            Ok(_) if capacity == 0 => break Status::Output,
            Ok(block) => &block[..block.len().min(capacity)],
            Err(error) if error.kind() == ErrorKind::WouldBlock => break Status::NoInput,
            Err(error) if capacity == 0 && !output.is_empty() => {
                break Status::Failure(error.into());
            }
            Err(error) => return Err(error.into()),
        };
        output.try_reserve(taken.len())?;
        output.extend_from_slice(taken);
        let len = taken.len();
        decoder.consume(len);
    };
    Ok((output, status))
}
