//! `aricoder._native`: hands Python's arrays to `ari-core` and `ari-stream`.
//!
//! Users see only the classes in `python/aricoder`, which bring arrays into the few forms taken here.

mod bytes;
mod coder;
mod compress;
mod decompress;
mod error;
mod method;
mod part;
mod prior;
mod signals;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        coder::{Decoder, Encoder},
        compress::Compressor,
        decompress::{Decompressor, decompress},
        error::Error,
        method::Method,
        part::{Family, Part},
        prior::Prior,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
