//! Fixed byte counts on the interleaved range coder.

use ari_core::lanes;

use super::Codec;

/// Tuning 0 is the only one.
pub const ORDER0: Codec = Codec {
    id: 1,
    name: "order0",
    is_model: true,
    tunings: 0..=0,
    encode: |_, original, _| {
        let mut payload = Vec::new();
        lanes::encode(original, &mut payload)?;
        Ok(payload)
    },
    decode: |_, payload, original, _| Ok(lanes::decode(payload, original)?),
    // The encoder's notes and room for a chunk's code; a chunk is at most 1 MiB.
    memory: |_, len| 8 * len.min(1 << 20) as u64 + (64 << 10),
    decoding_memory: None,
};
