//! The `prior` payload: a prior's id, and then a message coded under that prior, or another
//! payload.

use super::embedded::EMBEDDED;
use super::{Codec, Coded, Coding, Context, Inner, Nesting, Prior, Requirements};
use crate::Fault;

/// A prior's id, which the payload starts with.
pub type Id = [u8; 4];

/// Needs the prior in the context.
pub const PRIOR: Codec = Codec {
    id: 9,
    name: "prior",
    tunings: 0..=1,
    decode,
    memory: |_, _| 0,
    inspect: Some(inspect),
};

const MESSAGE: Coding = PRIOR.tuned(0);
/// The prior is named but unused, so that whether a decoder needs it does not depend on the data.
const WRAPPED: Coding = PRIOR.tuned(1);

/// The prior that a payload names.
pub fn named(coding: Coding, payload: &[u8]) -> Option<Id> {
    payload.first_chunk().copied().filter(|_| coding.codec == PRIOR.id && coding.is_known())
}

/// The peak memory to code a message, without it, its code and the model.
pub fn memory(len: usize) -> u64 {
    // The bytes are in a buffer that doubles, and so is their index.
    2 * len as u64 + (32 * len as u64).min(8 << 20) + (32 << 10)
}

/// The payload for a block of `len` bytes, given its `code` as a message.
pub fn message(prior: Prior, code: &[u8], len: usize) -> Coded {
    Coded::new(MESSAGE, "data like the prior's", len, [&prior.id, code].concat())
}

pub fn wrap(prior: Prior, inner: &Coded) -> Result<Coded, Fault> {
    let mut payload = prior.id.to_vec();
    inner.write(&mut payload)?;
    Ok(Coded { coding: WRAPPED, payload, findings: inner.findings.clone() })
}

fn unwrap(payload: &[u8]) -> Result<Inner<'_>, Fault> {
    let mut rest = payload.get(size_of::<Id>()..).ok_or(Fault::Corrupt("prior id"))?;
    let inner = Inner::read(&mut rest)?;
    let is_valid = inner.coding.codec != EMBEDDED.id && rest.is_empty();
    is_valid.then_some(inner).ok_or(Fault::Corrupt("payload in a prior"))
}

fn inspect(
    coding: Coding,
    payload: &[u8],
    len: usize,
    nesting: Nesting,
) -> Result<Requirements, Fault> {
    match coding {
        MESSAGE => Ok(Requirements { memory: memory(len), unknown: None }),
        _ => unwrap(payload)?.inspect(len, nesting),
    }
}

fn decode(coding: Coding, payload: &[u8], bytes: &mut [u8], context: Context) -> Result<(), Fault> {
    let prior = context.prior.ok_or(Fault::Corrupt("no prior"))?;
    let code = payload.strip_prefix(&prior.id).ok_or(Fault::Corrupt("wrong prior"))?;
    if coding == WRAPPED {
        return unwrap(payload)?.decode(bytes, context);
    }
    let message = prior.model.decode(code, bytes.len(), context.monitor)?;
    let message = message.filter(|message| message.len() == bytes.len());
    bytes.copy_from_slice(&message.ok_or(Fault::Corrupt("message length"))?);
    Ok(())
}
