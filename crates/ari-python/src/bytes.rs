//! Results as Python `bytes`.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// Unlike `PyBytes::new`, this raises `MemoryError` where that would panic.
pub fn copy<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |buffer| {
        buffer.copy_from_slice(bytes);
        Ok(())
    })
}
