//! Writing the `.ari` format. Python gets the bytes, and does any writing to files itself.

use std::io::Write;

use ari_stream::{Encoder, Error};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

use crate::bytes;
use crate::lifetime::ProcessBound;
use crate::method::Method;
use crate::prior::Prior;
use crate::reference::Reference;
use crate::signals::Signals;

/// Keeps its output until that is taken, so that an exception between two calls loses none.
#[pyclass(module = "aricoder._native")]
pub struct Compressor {
    /// `None` after a failure, since an unknown part of the data was taken.
    encoder: Option<ProcessBound<Encoder<Vec<u8>>>>,
    signals: Signals,
}

#[pymethods]
impl Compressor {
    #[new]
    fn new(
        py: Python<'_>,
        method: &Method,
        threads: usize,
        size_hint: u64,
        prior: Option<&Prior>,
        reference: Option<&Reference>,
    ) -> PyResult<Self> {
        let signals = Signals::default();
        let options = method.0.clone().threads(threads);
        let options = options.size_hint(size_hint).cancel_if(signals.canceller());
        let options = prior.iter().fold(options, |options, prior| options.prior(&prior.0));
        let options =
            reference.iter().fold(options, |options, reference| options.patch_from(&reference.0));
        let encoder = signals.run(py, || Encoder::with_options(Vec::new(), &options))?;
        Ok(Self { encoder: Some(ProcessBound::new(encoder)), signals })
    }

    fn write(&mut self, py: Python<'_>, data: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        let data = data.as_slice()?;
        self.step(py, |encoder| Ok(encoder.write_all(data)?))
    }

    /// Writes `buffer` and empties it, with no moment between the two for Ctrl-C.
    fn drain(&mut self, buffer: &Bound<'_, PyByteArray>) -> PyResult<()> {
        let data = buffer.to_vec();
        buffer.resize(0)?;
        self.step(buffer.py(), |encoder| Ok(encoder.write_all(&data)?))
    }

    fn flush(&mut self, py: Python<'_>) -> PyResult<()> {
        self.step(py, |encoder| Ok(encoder.flush()?))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        self.step(py, Encoder::try_finish)
    }

    fn has_failed(&self) -> bool {
        self.encoder.is_none()
    }

    fn has_output(&self) -> bool {
        self.encoder.as_ref().is_some_and(|encoder| !encoder.get_ref().is_empty())
    }

    fn take_output<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let output = self.encoder.as_mut().ok_or_else(failed)?.get_mut();
        bytes::copy(py, output).inspect(|_| *output = Vec::new())
    }
}

impl Compressor {
    fn step(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut Encoder<Vec<u8>>) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        let mut encoder = self.encoder.take().ok_or_else(failed)?;
        self.signals.run(py, || work(&mut encoder).map(|()| self.encoder = Some(encoder)))
    }
}

fn failed() -> PyErr {
    PyOSError::new_err("the stream failed earlier, and is incomplete")
}
