//! Bytes that have been coded, as a block holds them or as one codec holds them inside another.

use super::{Coding, NESTING};
use crate::{Fault, Finding, Monitor, varint};

/// A payload, and how to read it.
pub struct Coded {
    /// What wrote the payload.
    pub coding: Coding,
    /// It does not say how long the original is.
    pub payload: Vec<u8>,
    /// What the bytes held, and what each kind cost.
    pub findings: Vec<Finding>,
}

impl Coded {
    /// Codes `original`, which is all of one `kind` and not empty.
    pub(crate) fn new(
        coding: Coding,
        kind: &'static str,
        original: &[u8],
        monitor: &dyn Monitor,
    ) -> Result<Self, Fault> {
        let payload = coding.encode(original, monitor)?;
        let findings = vec![Finding { kind, len: original.len(), coded_len: payload.len() }];
        Ok(Self { coding, payload, findings })
    }

    /// Appends the codec, the tuning, the payload's length and the payload.
    pub(crate) fn write(&self, outer: &mut Vec<u8>) -> Result<(), Fault> {
        outer.try_reserve(2 + varint::MAX_LEN + self.payload.len())?;
        outer.extend([self.coding.codec, self.coding.tuning]);
        varint::write(self.payload.len() as u64, outer);
        outer.extend_from_slice(&self.payload);
        Ok(())
    }
}

/// What [`Coded::write`] wrote. The reader must refuse a coding that could nest without end.
pub(crate) struct Inner<'a> {
    pub coding: Coding,
    pub payload: &'a [u8],
}

impl<'a> Inner<'a> {
    /// Moves `outer` past it. Refuses `embedded`, which would escape the limits on its nesting.
    pub fn read(outer: &mut &'a [u8]) -> Result<Self, Fault> {
        let inner = Self::read_any(outer)?;
        if inner.coding.codec == NESTING { Err(Fault::Corrupt) } else { Ok(inner) }
    }

    /// As [`Inner::read`], for a reader that counts the depth.
    pub fn read_any(outer: &mut &'a [u8]) -> Result<Self, Fault> {
        let &[codec, tuning] = outer.split_off(..2).ok_or(Fault::Corrupt)? else {
            return Err(Fault::Corrupt);
        };
        let len = varint::read_at_most(outer, usize::MAX).ok_or(Fault::Corrupt)?;
        let payload = outer.split_off(..len).ok_or(Fault::Corrupt)?;
        Ok(Self { coding: Coding { codec, tuning }, payload })
    }
}
