//! Turns Python's keyword arguments into validated encoder options.

use ari_stream::EncodeOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error;

const DEFAULT_LEVEL: u32 = 5;

#[pyclass(module = "aricoder._native", frozen)]
pub struct Method(pub EncodeOptions);

#[pymethods]
impl Method {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "one for each of Python's keywords")]
    fn new(
        level: Option<u32>,
        model: Option<&str>,
        order: Option<u32>,
        block_size: Option<usize>,
        embedded: bool,
        protect: u32,
        long: bool,
        index: bool,
    ) -> PyResult<Self> {
        // Callers pass the default level along with any model.
        let level = level.filter(|&level| level != DEFAULT_LEVEL || model == Some("lz"));
        let method = ari_stream::Method::select(level, model, order)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        let options = EncodeOptions::new()
            .method(method)
            .embedded(embedded)
            .long(long)
            .protect(protect)
            .index(index);
        let options = block_size.into_iter().fold(options, EncodeOptions::block_size);
        options.validate().map_err(error::from_stream)?;
        Ok(Self(options))
    }
}
