//! One call each way, for data that is in memory.

use std::io::{BufRead, Write};

use crate::{DecodeOptions, Decoder, EncodeOptions, Encoder, Error};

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

/// Decompresses all the streams in `packed`. A few bytes can stand for gigabytes, so give data from
/// strangers an [output limit](DecodeOptions::output_limit).
///
/// ```
/// use ari_stream::{DecodeOptions, EncodeOptions};
///
/// let packed = ari_stream::compress(b"there and back", &EncodeOptions::new())?;
/// assert_eq!(ari_stream::decompress(&packed, &DecodeOptions::new())?, b"there and back");
/// # Ok::<(), ari_stream::Error>(())
/// ```
pub fn decompress(packed: &[u8], options: &DecodeOptions) -> Result<Vec<u8>, Error> {
    let mut decoder = Decoder::with_options(packed, &options.clone().always_read_ahead(true));
    let mut original = Vec::new();
    loop {
        let block = decoder.fill_buf()?;
        let len = block.len();
        if len == 0 {
            return Ok(original);
        }
        original.try_reserve(len)?;
        original.extend_from_slice(block);
        decoder.consume(len);
    }
}
