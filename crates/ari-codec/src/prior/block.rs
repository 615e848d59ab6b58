//! A block that names a prior. The payload is the prior's id, and then a message or another payload.

use super::Model;
use crate::codec::{Inner, PRIOR, STORED};
use crate::{Coded, Coding, Fault, Finding, Monitor, Needs, Strategy, Unwatched};

/// What the payload starts with.
pub type Id = [u8; 4];

const MESSAGE: Coding = Coding { codec: PRIOR.id, tuning: 0 };
/// The prior is named though it is not used, so that whether it is needed does not go by the size.
const WRAPPED: Coding = Coding { codec: PRIOR.id, tuning: 1 };

/// A longer block teaches an ordinary codec as much as the prior could, and in less time.
const MAX_MODELLED: usize = 1 << 20;

/// The prior that a payload names.
pub fn named(coding: Coding, payload: &[u8]) -> Option<Id> {
    payload.first_chunk().copied().filter(|_| coding.codec == PRIOR.id && coding.is_known())
}

/// The most that coding a message takes, besides it, its code and the model.
fn memory(len: usize) -> u64 {
    // Its bytes, in a buffer that doubles; and an index, while that does.
    2 * len as u64 + (32 * len as u64).min(8 << 20) + (32 << 10)
}

/// The most that [`Model::encode_block`] takes besides what its strategy does.
pub fn encoding_memory(len: usize) -> u64 {
    let modelled = len.min(MAX_MODELLED);
    memory(modelled) + 8 * modelled as u64 + len as u64
}

fn inner(payload: &[u8]) -> Result<Inner<'_>, Fault> {
    let mut rest = payload.get(size_of::<Id>()..).ok_or(Fault::Corrupt)?;
    let inner = Inner::read(&mut rest)?;
    if inner.coding.codec == PRIOR.id || !rest.is_empty() { Err(Fault::Corrupt) } else { Ok(inner) }
}

/// As [`Coding::needs`], for a block that may name a prior.
pub fn needs(coding: Coding, payload: &[u8], len: usize) -> Result<Needs, Fault> {
    match coding {
        MESSAGE => Ok(Needs { memory: memory(len), unknown: None }),
        WRAPPED => inner(payload).and_then(|inner| inner.coding.needs(inner.payload, len)),
        _ => coding.needs(payload, len),
    }
}

impl Model {
    /// Codes `block` as a message or by `strategy`, whichever is shorter. If that saves too little
    /// to pay for the id, the block is what `strategy` makes of it, and names no prior.
    pub fn encode_block(
        &self,
        id: Id,
        strategy: Strategy,
        block: &[u8],
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        let is_modelled = block.len() <= MAX_MODELLED;
        let message = is_modelled.then(|| self.encode(block, monitor)).transpose()?;
        let ordinary = strategy.encode(block, if is_modelled { &Unwatched } else { monitor })?;
        let mut payload = id.to_vec();
        let (coding, findings) = match message {
            Some(code) if code.len() <= ordinary.payload.len() + 2 => {
                payload.extend(code);
                let coded_len = payload.len();
                (
                    MESSAGE,
                    vec![Finding { kind: "data like the prior's", len: block.len(), coded_len }],
                )
            }
            _ if ordinary.coding.codec == STORED.id => return Ok(ordinary),
            _ => {
                ordinary.write(&mut payload)?;
                (WRAPPED, ordinary.findings.clone())
            }
        };
        Ok(if payload.len() <= block.len() {
            Coded { coding, payload, findings }
        } else {
            ordinary
        })
    }

    /// Fills `original` from an untrusted payload that names this prior.
    pub fn decode_block(
        &self,
        coding: Coding,
        payload: &[u8],
        original: &mut [u8],
        monitor: &dyn Monitor,
    ) -> Result<(), Fault> {
        if coding == WRAPPED {
            let Inner { coding, payload } = inner(payload)?;
            return coding.decode(payload, original, monitor);
        }
        let code = payload.get(size_of::<Id>()..).ok_or(Fault::Corrupt)?;
        let message = self.decode(code, original.len(), monitor)?;
        let message = message.filter(|message| message.len() == original.len());
        original.copy_from_slice(&message.ok_or(Fault::Corrupt)?);
        Ok(())
    }
}
