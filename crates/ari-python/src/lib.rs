//! `aricoder._native`: hands Python's arrays to `ari-core` and `ari-stream`.
//!
//! Users see only the classes in `python/aricoder`, which bring arrays into the few forms taken
//! here.

mod batch_model;
mod bytes;
mod coder;
mod compress;
mod decompress;
mod error;
mod incremental;
mod lifetime;
mod method;
mod prior;
mod reference;
mod signals;

#[pyo3::pymodule]
mod _native {
    use numpy::{PyArray1, PyArrayMethods};
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        batch_model::{BatchModel, Family},
        coder::{Decoder, Encoder},
        compress::Compressor,
        decompress::{Decompressor, decompress},
        error::Error,
        incremental::Incremental,
        lifetime::Anchor,
        method::Method,
        prior::Prior,
        reference::Reference,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// These import on their first use, which would fail if that came at shutdown.
    #[pymodule_init]
    fn import_early(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::signals::is_finalizing(module.py())?;
        module.py().import("numpy")?;
        PyArray1::<u8>::zeros(module.py(), 1, false).try_readonly()?;
        Ok(())
    }
}
