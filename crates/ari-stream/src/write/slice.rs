//! Compressing in one call, for data that is in memory.

use std::io::Write;

use crate::{EncodeOptions, Encoder, Error};

/// Compresses `original` to one stream.
///
/// ```
/// use ari_stream::{EncodeOptions, Method};
///
/// let packed = ari_stream::compress(&[7; 10_000], &EncodeOptions::new().method(Method::level(1)?))?;
/// assert!(packed.len() < 100);
/// # Ok::<(), ari_stream::Error>(())
/// ```
pub fn compress(original: &[u8], options: &EncodeOptions) -> Result<Vec<u8>, Error> {
    let options = options.clone().size_hint(original.len() as u64);
    let mut encoder = Encoder::with_options(Vec::new(), &options)?;
    encoder.write_all(original)?;
    encoder.finish()
}
