//! The mapping from Rust errors to Python exceptions.

use ari_core::batch::{self, Problem};
use pyo3::PyErr;
use pyo3::exceptions::{PyException, PyMemoryError, PyValueError};

pyo3::create_exception!(aricoder, Error, PyException, "The data is damaged, or cannot be decoded.");

/// `offset` is where the batch starts in the caller's arrays.
pub fn from_batch(mut error: batch::Error, offset: usize) -> PyErr {
    use ari_core::Error::{Corrupt, OutOfMemory, TrailingData, Truncated};

    error.index = error.index.map(|index| offset + index);
    match error.problem {
        Problem::Coder(Corrupt | Truncated | TrailingData) => Error::new_err(error.to_string()),
        Problem::Coder(OutOfMemory) => PyMemoryError::new_err(()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

pub fn from_stream(error: ari_stream::Error) -> PyErr {
    use ari_stream::Error::{Conflict, Io, NoSamples, OutOfMemory, OutOfRange};

    match error {
        // An exception of a Python file comes back out as it was.
        Io(error) => error.into(),
        OutOfMemory => PyMemoryError::new_err(()),
        OutOfRange { .. } | NoSamples | Conflict { .. } => PyValueError::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}
