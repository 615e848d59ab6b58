//! Decompressing in one call, for data that is in memory.

use std::io::BufRead;

use crate::{DecodeOptions, Decoder, Error};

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
