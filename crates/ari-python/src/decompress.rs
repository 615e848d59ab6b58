//! Reading the `.ari` format, from memory or from a Python file.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use ari_stream::{DecodeOptions, Decoder, SeekableDecoder};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::bytes;
use crate::lifetime::ProcessBound;
use crate::prior::Prior;
use crate::reference::Reference;
use crate::signals::Signals;

/// The tuple `DecodeOptions` of `_compression.py`.
#[derive(FromPyObject)]
pub struct PyDecodeOptions<'py> {
    max_output: Option<u64>,
    memlimit: Option<u64>,
    threads: usize,
    prior: Option<PyRef<'py, Prior>>,
    reference: Option<PyRef<'py, Reference>>,
}

impl PyDecodeOptions<'_> {
    pub fn options(&self, signals: &Signals) -> DecodeOptions {
        let options = DecodeOptions::new().threads(self.threads).cancel_if(signals.canceller());
        let options = self.prior.iter().fold(options, |options, prior| options.prior(&prior.0));
        let options = self
            .reference
            .iter()
            .fold(options, |options, reference| options.patch_from(&reference.0));
        let options = self.memlimit.into_iter().fold(options, DecodeOptions::memory_limit);
        self.max_output.into_iter().fold(options.skip_padding(true), DecodeOptions::output_limit)
    }
}

#[pyfunction]
pub fn decompress<'py>(
    packed: PyReadonlyArray1<'py, u8>,
    py_options: PyDecodeOptions,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, packed, signals) = (packed.py(), packed.as_slice()?, Signals::default());
    let options = py_options.options(&signals);
    bytes::copy(py, &signals.run(py, || ari_stream::decompress(packed, &options))?)
}

/// An object with `read` and `seek`, as a binary file has them.
struct Source(Py<PyAny>);

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes: PyBackedBytes = attached(|py| {
            py.check_signals()?;
            Ok(self.0.call_method1(py, "read", (buffer.len(),))?.extract(py)?)
        })?;
        let too_many = || io::Error::other("read() gave more bytes than were asked for");
        buffer.get_mut(..bytes.len()).ok_or_else(too_many)?.copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

impl Seek for Source {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let arguments: (i128, u8) = match target {
            SeekFrom::Start(offset) => (offset.into(), 0),
            SeekFrom::Current(step) => (step.into(), 1),
            SeekFrom::End(step) => (step.into(), 2),
        };
        attached(|py| self.0.call_method1(py, "seek", arguments)?.extract(py))
    }
}

/// Unlike `Python::attach`, this does not panic in a daemon thread that outlives the interpreter.
fn attached<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> io::Result<T> {
    Ok(Python::try_attach(call).ok_or_else(|| io::Error::other("Python is shutting down"))??)
}

/// Only a seek needs the end of the file. Until then, a pipe or a truncated file will do.
enum Access {
    Sequential(ProcessBound<Decoder<Source>>),
    Seekable(Box<SeekableDecoder<Source>>),
}

#[pyclass(module = "aricoder._native")]
pub struct Decompressor {
    access: Access,
    options: DecodeOptions,
    signals: Signals,
}

#[pymethods]
impl Decompressor {
    #[new]
    fn new(source: Py<PyAny>, py_options: PyDecodeOptions) -> Self {
        let signals = Signals::default();
        let options = py_options.options(&signals);
        let decoder = Decoder::with_options(Source(source), &options);
        Self { access: Access::Sequential(ProcessBound::new(decoder)), options, signals }
    }

    /// Up to `size` bytes, and none only at the end.
    fn read<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let decoder: &mut (dyn BufRead + Send) = match &mut self.access {
            Access::Sequential(decoder) => &mut **decoder,
            Access::Seekable(decoder) => decoder,
        };
        let lent = &mut *decoder;
        let ready = self.signals.run(py, move || Ok({ lent }.fill_buf()?))?;
        let bytes = bytes::copy(py, &ready[..size.min(ready.len())])?;
        decoder.consume(bytes.as_bytes().len());
        Ok(bytes)
    }

    /// The length of the original. The first call moves the source, and `seek` must follow it.
    fn size(&mut self, py: Python<'_>) -> PyResult<u64> {
        Ok(self.seekable(py)?.listing().original_size())
    }

    fn seek(&mut self, py: Python<'_>, offset: u64) -> PyResult<u64> {
        Ok(self.seekable(py)?.seek(SeekFrom::Start(offset))?)
    }
}

impl Decompressor {
    fn seekable(&mut self, py: Python<'_>) -> PyResult<&mut SeekableDecoder<Source>> {
        if let Access::Sequential(decoder) = &mut self.access {
            let source = Source(decoder.get_ref().0.clone_ref(py));
            let resume = decoder.get_mut().stream_position()?;
            match self.signals.run(py, || SeekableDecoder::with_options(source, &self.options)) {
                Ok(seekable) => self.access = Access::Seekable(Box::new(seekable)),
                Err(error) => {
                    decoder.get_mut().seek(SeekFrom::Start(resume))?;
                    return Err(error);
                }
            }
        }
        match &mut self.access {
            Access::Seekable(decoder) => Ok(decoder),
            Access::Sequential(_) => unreachable!("it has just been replaced"),
        }
    }
}
