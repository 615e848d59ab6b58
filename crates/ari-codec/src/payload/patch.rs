//! The `patch` and `long` payloads, which identify the reference for the deltas inside them: a
//! file, or the stream's earlier blocks.

use super::{Codec, Coded, Coding, Inner};
use crate::{Fault, varint};

/// The reference is a file. A stream's first block identifies it in full, and the others briefly.
pub const PATCH: Codec = Codec {
    id: 11,
    name: "patch",
    tunings: 0..=1,
    decode: |coding, payload, bytes, context| inner_of(coding, payload)?.decode(bytes, context),
    memory: |_, _| 0,
    inspect: Some(|coding, payload, len, nesting| inner_of(coding, payload)?.inspect(len, nesting)),
};

/// The reference is the stream's own original: all of it up to this block, or its [`Sources`].
pub const LONG: Codec = Codec { id: 12, name: "long", tunings: 0..=1, ..PATCH };

const FULL: Coding = PATCH.tuned(0);
const BRIEF: Coding = PATCH.tuned(1);

/// The most that either codec puts in front of its inner payload.
const MAX_PREFIX: usize = varint::MAX_LEN + size_of::<Digest>() + 2;

/// How much longer than its original a block's payload may be. An incompressible block has to
/// identify its reference too.
pub fn max_expansion(coding: Coding) -> usize {
    if [PATCH.id, LONG.id].contains(&coding.codec) { MAX_PREFIX } else { 0 }
}

/// The start of a file's SHA-256.
pub type Digest = [u8; 16];

/// The offsets of the earlier blocks that a block needs, directly or through each other. So it takes
/// a bounded time to decode any one block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sources {
    offsets: [u64; Self::MAX_COUNT],
    count: usize,
}

impl Sources {
    /// The coding of every block that has sources, or can be one.
    pub const CODING: Coding = LONG.tuned(1);
    /// The most that a block has.
    pub const MAX_COUNT: usize = 4;
    /// The most bytes that their originals have in all.
    pub const MAX_LEN: usize = 128 << 20;

    /// In ascending order.
    pub fn offsets(&self) -> &[u64] {
        &self.offsets[..self.count]
    }

    /// These and the block at `offset`, unless that would be too many.
    pub fn with(mut self, offset: u64) -> Option<Self> {
        if let Err(place) = self.offsets().binary_search(&offset) {
            *self.offsets.get_mut(self.count)? = offset;
            self.offsets[place..=self.count].rotate_right(1);
            self.count += 1;
        }
        Some(self)
    }

    fn read(payload: &mut &[u8]) -> Option<Self> {
        let (mut sources, mut offset) = (Self::default(), 0u64);
        let count = varint::read_at_most(payload, Self::MAX_COUNT)?;
        for _ in 0..count {
            offset = offset.checked_add(varint::read(payload)?)?;
            sources = sources.with(offset)?;
        }
        (sources.count == count).then_some(sources)
    }

    fn write(&self, payload: &mut Vec<u8>) {
        varint::write(self.count as u64, payload);
        let mut last = 0;
        for &offset in self.offsets() {
            varint::write(offset - std::mem::replace(&mut last, offset), payload);
        }
    }
}

/// How a block identifies its reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReferenceId {
    /// The form in a patch's first block.
    Full {
        /// The file's length.
        size: u64,
        /// Its hash.
        digest: Digest,
    },
    /// The start of the digest.
    Brief([u8; 4]),
    /// The blocks before.
    Earlier,
    /// A few of the blocks before.
    Sources(Sources),
}

impl ReferenceId {
    /// The id that a block's payload starts with, if it has one.
    pub fn of(coding: Coding, mut payload: &[u8]) -> Option<Self> {
        Self::read(coding, &mut payload)
    }

    fn read(coding: Coding, payload: &mut &[u8]) -> Option<Self> {
        match coding {
            FULL => Some(Self::Full {
                size: varint::read(payload)?,
                digest: varint::read_array(payload)?,
            }),
            BRIEF => varint::read_array(payload).map(Self::Brief),
            Sources::CODING => Sources::read(payload).map(Self::Sources),
            _ => (coding == LONG.tuned(0)).then_some(Self::Earlier),
        }
    }

    /// Wraps `inner` in a payload with this id.
    pub fn wrap(self, inner: Coded) -> Result<Coded, Fault> {
        let mut payload = Vec::new();
        payload.try_reserve_exact(MAX_PREFIX + inner.payload.len())?;
        let coding = match self {
            Self::Full { size, digest } => {
                varint::write(size, &mut payload);
                payload.extend(digest);
                FULL
            }
            Self::Brief(start) => {
                payload.extend(start);
                BRIEF
            }
            Self::Earlier => LONG.tuned(0),
            Self::Sources(sources) => {
                sources.write(&mut payload);
                Sources::CODING
            }
        };
        payload.extend([inner.coding.codec, inner.coding.tuning]);
        payload.extend(inner.payload);
        Ok(Coded { coding, payload, findings: inner.findings })
    }
}

fn inner_of(coding: Coding, mut payload: &[u8]) -> Result<Inner<'_>, Fault> {
    ReferenceId::read(coding, &mut payload).ok_or(Fault::Corrupt("reference id"))?;
    let (&[codec, tuning], payload) =
        payload.split_first_chunk().ok_or(Fault::Corrupt("truncated payload"))?;
    Inner::new(Coding { codec, tuning }, payload)
}
