//! Trained priors, and bare messages.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::signals::Signals;
use crate::{bytes, error};

#[pyclass(frozen, module = "aricoder._native")]
pub struct Prior(pub ari_stream::Prior);

#[pymethods]
impl Prior {
    #[new]
    fn new(py: Python<'_>, file: PyReadonlyArray1<'_, u8>) -> PyResult<Self> {
        let file = file.as_slice()?;
        py.detach(|| ari_stream::Prior::from_bytes(file)).map(Self).map_err(error::from_stream)
    }

    #[staticmethod]
    fn train(samples: &Bound<'_, PyAny>, max_size: Option<usize>) -> PyResult<Self> {
        let (py, signals) = (samples.py(), Signals::default());
        let trainer = ari_stream::Trainer::new().cancel_if(signals.canceller());
        let trainer = max_size.into_iter().try_fold(trainer, ari_stream::Trainer::max_size);
        let mut trainer = trainer.map_err(error::from_stream)?;
        for sample in samples.try_iter()? {
            trainer.add(sample?.extract::<PyReadonlyArray1<'_, u8>>()?.as_slice()?);
        }
        signals.run(py, || trainer.finish()).map(|trained| Self(trained.prior))
    }

    fn id(&self) -> String {
        self.0.id().to_string()
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        bytes::copy(py, &py.detach(|| self.0.to_bytes()))
    }

    fn compress<'py>(&self, message: PyReadonlyArray1<'py, u8>) -> PyResult<Bound<'py, PyBytes>> {
        let (py, message, signals) = (message.py(), message.as_slice()?, Signals::default());
        bytes::copy(py, &signals.run(py, || self.0.compress_unless(message, &signals.canceller()))?)
    }

    fn decompress<'py>(
        &self,
        code: PyReadonlyArray1<'py, u8>,
        max_output: u64,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, code, signals) = (code.py(), code.as_slice()?, Signals::default());
        let limit = max_output.try_into().unwrap_or(usize::MAX);
        let message =
            signals.run(py, || self.0.decompress_unless(code, limit, &signals.canceller()));
        bytes::copy(py, &message?)
    }
}
