//! `aricoder._native`: hands Python's arrays to `ari-core` and `ari-stream`.
//!
//! Users see only the classes in `python/aricoder`, which bring arrays into the few forms taken here.

mod coder;
mod error;
mod part;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        coder::{Decoder, Encoder},
        error::Error,
        part::{Family, Part},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
