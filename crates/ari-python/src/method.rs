//! How to compress, from Python's keywords.

use ari_stream::EncodeOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error;

#[pyclass(module = "aricoder._native", frozen)]
pub struct Method(pub EncodeOptions);

#[pymethods]
impl Method {
    #[new]
    fn new(
        level: Option<u32>,
        model: Option<&str>,
        order: Option<u32>,
        block_size: Option<usize>,
        embedded: bool,
        protect: u32,
        long: bool,
    ) -> PyResult<Self> {
        let options =
            EncodeOptions::new().method(chosen(level, model, order)?).embedded(embedded).long(long);
        Ok(Self(block_size.into_iter().fold(options.protect(protect), EncodeOptions::block_size)))
    }
}

fn chosen(
    level: Option<u32>,
    model: Option<&str>,
    order: Option<u32>,
) -> PyResult<ari_stream::Method> {
    use ari_stream::Method;

    let method = match (model, order) {
        (Some("adaptive"), order) => Method::adaptive(order.unwrap_or(0)),
        (Some("ppm"), order) => order.map_or(Ok(Method::PPM), Method::ppm),
        (_, Some(_)) => return Err(PyValueError::new_err("order needs the model adaptive or ppm")),
        (None, None) => level.map_or(Ok(Method::default()), Method::level),
        (Some("lz"), None) => level.map_or(Ok(Method::LZ), |effort| Method::lz(effort.max(1))),
        (Some(name), None) => {
            return Method::models().find(|model| model.codec() == name).ok_or_else(|| {
                let names: Vec<_> = Method::models().map(Method::codec).collect();
                PyValueError::new_err(format!(
                    "the model must be one of {}, not {name:?}",
                    names.join(", ")
                ))
            });
        }
    };
    method.map_err(error::from_stream)
}
