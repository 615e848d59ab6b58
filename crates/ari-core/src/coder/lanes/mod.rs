//! A static order-0 range coder with 64 interleaved states (lanes), in SIMD registers.
//!
//! ```
//! use ari_core::lanes;
//!
//! let data = b"abracadabra".repeat(10_000);
//! let mut code = Vec::new();
//! lanes::encode(&data, &mut code)?;
//! assert!(code.len() < data.len() / 3);
//!
//! let mut restored = vec![0; data.len()];
//! lanes::decode(&code, &mut restored)?;
//! assert_eq!(restored, data);
//! # Ok::<(), ari_core::Error>(())
//! ```
//!
//! The data is cut into chunks, and each is coded under its own byte counts, which are stored with
//! it. The kernel follows [`Simd::detect`]; all of them write the same bytes.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod chunk;
mod kernel;
#[doc(hidden)]
pub mod rows;
mod scalar;
mod segment;
mod state;
mod table;

use alloc::vec::Vec;

use self::kernel::Kernel;
use crate::cost::Histogram;
use crate::{Error, Simd};

/// Chunk lengths are multiples of this. For one unit, the encoder's forward pass stays near the
/// cache.
const CHUNK_UNIT: usize = 256 << 10;
const MAX_UNITS: usize = 4;
/// A chunk grows while its code is shorter than this, to amortize the lanes' initial states.
const MIN_CHUNK_CODE: u64 = 32 << 10;

/// Appends the code for `data` to `code`. It is at most one byte in 262,144 longer than the data,
/// rounded up. The length of `data` is not stored.
pub fn encode(data: &[u8], code: &mut Vec<u8>) -> Result<(), Error> {
    encode_with(Kernel::new(Simd::detect()), data, code)
}

/// Fills `data`, which must have the original length, from the whole of `code`.
pub fn decode(code: &[u8], data: &mut [u8]) -> Result<(), Error> {
    decode_with(Kernel::new(Simd::detect()), code, data)
}

fn encode_with(kernel: Kernel, mut data: &[u8], code: &mut Vec<u8>) -> Result<(), Error> {
    let mut pass = state::ForwardPass::default();
    while !data.is_empty() {
        let mut histogram = Histogram::default();
        for unit in data.chunks(CHUNK_UNIT).take(MAX_UNITS) {
            histogram.add(unit);
            if histogram.entropy_bytes() >= MIN_CHUNK_CODE {
                break;
            }
        }
        let (chunk, rest) = data.split_at(histogram.total());
        chunk::encode(kernel, chunk, &histogram, &mut pass, code)?;
        data = rest;
    }
    Ok(())
}

fn decode_with(kernel: Kernel, mut code: &[u8], mut data: &mut [u8]) -> Result<(), Error> {
    while !data.is_empty() {
        let filled = chunk::decode(kernel, &mut code, data)?;
        data = &mut data[filled..];
    }
    if code.is_empty() { Ok(()) } else { Err(Error::TrailingData) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kernels() -> [Kernel; 3] {
        [Simd::Scalar, Simd::Avx2, Simd::Avx512].map(Kernel::new)
    }

    /// Bytes whose spread runs from nearly constant to nearly uniform.
    fn sample(rng: &mut fastrand::Rng) -> Vec<u8> {
        let len = if rng.bool() { rng.usize(..300) } else { rng.usize(20_000..600_000) };
        let (spread, shift) = (rng.f64().powi(3) * 60.0 + 0.1, rng.u8(..));
        let draw = |_| ((-rng.f64().ln() * spread) as u8).wrapping_add(shift);
        (0..len).map(draw).collect()
    }

    #[test]
    fn every_kernel_writes_and_reads_the_same_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let data = sample(&mut rng);
            let mut expected = Vec::new();
            encode_with(Kernel::new(Simd::Scalar), &data, &mut expected).unwrap();
            for kernel in kernels() {
                let (mut code, mut restored) = (Vec::new(), vec![0; data.len()]);
                encode_with(kernel, &data, &mut code).unwrap();
                assert!(code == expected, "{kernel:?} wrote other bytes");
                decode_with(kernel, &code, &mut restored).unwrap();
                assert!(restored == data, "{kernel:?} read other bytes");
            }
        }
    }

    #[test]
    fn every_kernel_decodes_damaged_input_alike() {
        let mut rng = fastrand::Rng::with_seed(2);
        let data: Vec<u8> = (0..40_000).map(|_| rng.u8(..) & rng.u8(..)).collect();
        let mut code = Vec::new();
        encode(&data, &mut code).unwrap();
        for round in 0..400 {
            let mut damaged = code.clone();
            damaged[rng.usize(..if round % 2 == 0 { 600 } else { code.len() })] = rng.u8(..);
            let [scalar, others @ ..] = kernels().map(|kernel| {
                let mut restored = vec![0; data.len()];
                decode_with(kernel, &damaged, &mut restored).map(|()| restored)
            });
            assert!(others.iter().all(|outcome| *outcome == scalar));
        }
    }
}
