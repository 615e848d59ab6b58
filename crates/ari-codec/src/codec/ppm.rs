//! Prediction by partial matching.

use ari_core::Ppm;

use super::{Codec, symbols};

/// Suits most text.
pub const DEFAULT_PPM_ORDER: u8 = Ppm::DEFAULT_ORDER as u8;

/// The model starts afresh when it has grown to this, so it is part of the format.
const MODEL_MEMORY: usize = 192 << 20;

/// The tuning is the order.
pub const PPM: Codec = Codec {
    id: 3,
    name: "ppm",
    is_model: true,
    tunings: 1..=16,
    encode: |order, original, monitor| {
        let mut model = Ppm::new(order.into(), MODEL_MEMORY)?;
        symbols::encode(original, monitor, |encoder, byte| model.encode(encoder, byte))
    },
    decode: |order, payload, original, monitor| {
        let mut model = Ppm::new(order.into(), MODEL_MEMORY)?;
        symbols::decode(payload, original, monitor, |decoder| model.decode(decoder))
    },
    // A byte adds at most one small context for each order.
    memory: |order, len| {
        (len as u64 * 33 * (u64::from(order) + 1)).min(MODEL_MEMORY as u64) + (2 << 20)
    },
    decoding_memory: None,
};
