//! The reference that a patch is coded against.

use std::path::PathBuf;

use ari_stream::{DecodeOptions, Error};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::prior::Prior;
use crate::signals::Signals;

#[pyclass(frozen, module = "aricoder._native")]
pub struct Reference(pub ari_stream::OldVersion);

#[pymethods]
impl Reference {
    /// Copies the content, since Python could change it.
    #[new]
    fn new(content: PyReadonlyArray1<'_, u8>, prior: Option<&Prior>) -> PyResult<Self> {
        let (py, content) = (content.py(), content.as_slice()?);
        Self::read(py, prior, |options| {
            let mut copy = Vec::new();
            copy.try_reserve_exact(content.len())?;
            copy.extend_from_slice(content);
            ari_stream::OldVersion::from_bytes(copy, options)
        })
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, prior: Option<&Prior>) -> PyResult<Self> {
        Self::read(py, prior, |options| ari_stream::OldVersion::open(path, options))
    }
}

impl Reference {
    fn read(
        py: Python<'_>,
        prior: Option<&Prior>,
        read: impl FnOnce(&DecodeOptions) -> Result<ari_stream::OldVersion, Error> + Send,
    ) -> PyResult<Self> {
        let signals = Signals::default();
        let options = DecodeOptions::new().skip_padding(true).cancel_if(signals.canceller());
        let options = prior.iter().fold(options, |options, prior| options.prior(&prior.0));
        signals.run(py, || read(&options)).map(Self)
    }
}
