//! The `stored`, `order0`, `adaptive` and `ppm` payloads: a single code for the unfiltered block.

use ari_core::lanes;

use super::{Codec, Coded};
use crate::Fault;
use crate::base::finding::NOISE;
use crate::model::{adaptive, ppm};

/// No compression, for blocks that would grow. The tuning is added to each byte.
pub const STORED: Codec = Codec {
    id: 0,
    name: "stored",
    tunings: 0..=1,
    decode: |coding, payload, original, _| {
        let is_whole = payload.len() == original.len();
        for (byte, stored) in original.iter_mut().zip(payload) {
            *byte = stored.wrapping_sub(coding.tuning);
        }
        is_whole.then_some(()).ok_or(Fault::Corrupt("stored length"))
    },
    memory: |_, _| 0,
    inspect: None,
};

/// Static order-0 coding, on the interleaved range coder.
pub const ORDER0: Codec = Codec {
    id: 1,
    name: "order0",
    tunings: 0..=0,
    decode: |_, payload, original, _| Ok(lanes::decode(payload, original)?),
    // The encoder's state and the buffer for a chunk's code; a chunk is at most 1 MiB.
    memory: |_, len| 8 * len.min(1 << 20) as u64 + (64 << 10),
    inspect: None,
};

/// Adaptive order-n coding. The tuning is the order.
pub const ADAPTIVE: Codec = Codec {
    id: 2,
    name: "adaptive",
    tunings: 0..=2,
    decode: |coding, code, bytes, context| {
        adaptive::decode(coding.tuning, code, bytes, context.monitor)
    },
    memory: |coding, len| adaptive::memory(coding.tuning, len),
    inspect: None,
};

/// Prediction by partial matching. The tuning is the order.
pub const PPM: Codec = Codec {
    id: 3,
    name: "ppm",
    tunings: 1..=16,
    decode: |coding, code, bytes, context| ppm::decode(coding.tuning, code, bytes, context.monitor),
    memory: |coding, len| ppm::memory(coding.tuning, len),
    inspect: None,
};

/// `original` under a tuning of [`STORED`].
pub fn store(shift: u8, original: &[u8]) -> Result<Coded, Fault> {
    let mut payload = Vec::new();
    payload.try_reserve_exact(original.len())?;
    payload.extend(original.iter().map(|byte| byte.wrapping_add(shift)));
    Ok(Coded::new(STORED.tuned(shift), NOISE, original.len(), payload))
}
