//! Prediction by partial matching (PPM), with `ari-core`'s model.

use ari_core::Ppm;

use crate::entropy::symbols;
use crate::{Fault, Monitor};

/// The model restarts when it has grown to this size, so this is part of the format.
const MODEL_MEMORY: usize = 192 << 20;

pub fn encode(order: u8, original: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
    let mut model = Ppm::new(order.into(), MODEL_MEMORY)?;
    symbols::encode(original, monitor, |encoder, byte| model.encode(encoder, byte))
}

pub fn decode(
    order: u8,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let mut model = Ppm::new(order.into(), MODEL_MEMORY)?;
    symbols::decode(code, bytes, monitor, |decoder| model.decode(decoder))
}

/// A byte adds at most one small context for each order.
pub fn memory(order: u8, len: usize) -> u64 {
    (len as u64 * 33 * (u64::from(order) + 1)).min(MODEL_MEMORY as u64) + (2 << 20)
}
