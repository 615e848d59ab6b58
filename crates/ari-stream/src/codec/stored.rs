//! No compression, for blocks that would grow.

use super::{Codec, Coding, Fault};
use crate::format::STREAM_HEADER;
use crate::format::header::{Header, SYNC};

/// The tuning is added to each byte.
pub const STORED: Codec = Codec {
    id: 0,
    name: "stored",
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
};

/// Stores bytes as they are, unless they hold `.ari` data themselves: after damage, recovery would
/// take that for part of the outer stream.
pub fn stored_coding(original: &[u8]) -> Coding {
    let mut syncs = memchr::memmem::find_iter(original, &SYNC);
    let nested = syncs.any(|at| Header::parse(&original[at..], 0).is_ok())
        || memchr::memmem::find(original, &STREAM_HEADER).is_some();
    Coding { codec: STORED.id, tuning: nested.into() }
}
