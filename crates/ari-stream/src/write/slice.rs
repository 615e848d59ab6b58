//! Compressing in one call, for data that is in memory.

use std::io::Write;

use crate::format::STREAM_HEADER;
use crate::format::header::{self, CHECKSUM_LEN};
use crate::format::trailer::{MAX_ENTRY_LEN, MAX_FIXED_LEN};
use crate::{EncodeOptions, Encoder, Error};

/// No method has smaller blocks.
const LEAST_USUAL_BLOCK: usize = 1 << 20;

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

/// The most that [`compress`] makes of `len` bytes by any method, if the options set no block size,
/// parity, index, patch or long repeats. The format allows no payload longer than its original.
/// No part of the API.
pub fn compressed_bound(len: usize) -> Option<usize> {
    let around_blocks = header::MAX_LEN + CHECKSUM_LEN + MAX_ENTRY_LEN;
    let blocks = len.div_ceil(LEAST_USUAL_BLOCK);
    len.checked_add(STREAM_HEADER.len() + blocks * around_blocks + MAX_FIXED_LEN)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Method;

    #[test]
    fn the_bound_holds_for_noise_in_the_smallest_blocks_of_any_method() {
        let numbered = (0..=9).flat_map(|number| [Method::level(number), Method::lz(number)]);
        let mut methods = numbered.flatten().chain(Method::models());
        assert!(methods.all(|method| method.block_size() >= LEAST_USUAL_BLOCK));

        let mut noise = vec![0; 3 * LEAST_USUAL_BLOCK + 1];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        let options = EncodeOptions::new().method(Method::ORDER0).block_size(LEAST_USUAL_BLOCK);
        for len in [0, 1, LEAST_USUAL_BLOCK, LEAST_USUAL_BLOCK + 1, noise.len()] {
            let packed = compress(&noise[..len], &options).unwrap();
            assert!((len..=compressed_bound(len).unwrap()).contains(&packed.len()));
        }
        assert_eq!(compressed_bound(usize::MAX - 100), None);
    }
}
