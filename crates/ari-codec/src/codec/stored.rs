//! No compression, for blocks that would grow.

use super::Codec;
use crate::Fault;

/// The tuning is added to each byte.
pub const STORED: Codec = Codec {
    id: 0,
    name: "stored",
    is_model: false,
    tunings: 0..=1,
    encode: |shift, original, _| {
        let mut payload = Vec::new();
        payload.try_reserve_exact(original.len())?;
        payload.extend(original.iter().map(|byte| byte.wrapping_add(shift)));
        Ok(payload)
    },
    decode: |shift, payload, original, _| {
        if payload.len() != original.len() {
            return Err(Fault::Corrupt);
        }
        original
            .iter_mut()
            .zip(payload)
            .for_each(|(byte, stored)| *byte = stored.wrapping_sub(shift));
        Ok(())
    },
    memory: |_, _| 0,
    decoding_memory: None,
};
