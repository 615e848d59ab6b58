//! From original bytes to a checksummed block.

use ari_codec::codec::STORED;
use ari_codec::{Coded, Context, Fault, Formats, Level, Monitor};

use crate::findings::Listener;
use crate::format::STREAM_HEADER;
use crate::format::block::Block;
use crate::format::header::{Header, SYNC, Shape};
use crate::read::unpack;
use crate::{Error, Prior};

#[derive(Clone)]
pub struct Packer {
    pub level: Level,
    pub prior: Option<Prior>,
    pub verify: bool,
    pub listener: Option<Listener>,
}

impl Packer {
    /// For the original, the payload and the codec; a check needs a copy more.
    pub fn memory(&self, len: usize) -> u64 {
        self.memory_with(&Formats::default(), len)
    }

    /// The same for a block with embedded formats.
    pub fn memory_with(&self, formats: &Formats, len: usize) -> u64 {
        self.level.memory(formats, len, self.prior.is_some())
            + len as u64 * (2 + u64::from(self.verify))
    }

    pub fn pack(
        &self,
        offset: u64,
        original: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Block, Error> {
        let block = monitor
            .reach(0, 1)
            .and_then(|()| self.code_or_store(offset, original, formats, monitor))
            .map_err(|fault| Error::from_fault(fault, Error::VerifyFailed { offset }))?;
        if self.verify {
            match unpack(&block, 0, self.prior.as_ref(), monitor) {
                Ok(decoded) if *decoded == *original => {}
                Ok(_) | Err(Error::Damaged { .. }) => return Err(Error::VerifyFailed { offset }),
                Err(other) => return Err(other),
            }
        }
        Ok(block)
    }

    fn code_or_store(
        &self,
        offset: u64,
        original: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Block, Fault> {
        let context =
            Context { prior: self.prior.as_ref().map(Prior::lent), ..Context::new(monitor) };
        let Coded { mut coding, mut payload, findings } =
            self.level.encode(original, formats, context)?;
        self.listener.iter().for_each(|listener| listener.tell(&findings));
        if coding.codec == STORED.id && holds_a_stream(original) {
            drop(payload);
            Coded { coding, payload, .. } = ari_codec::store(1, original)?;
        }
        let (original_len, payload_len) = (original.len(), payload.len());
        let shape = Shape { coding, offset, original_len, payload_len, continues: false };
        Ok(Block { header: Header { shape, content_checksum: crc32fast::hash(original) }, payload })
    }
}

/// `.ari` data is not stored as it is: after damage, recovery would take it for part of the outer
/// stream.
pub fn holds_a_stream(bytes: &[u8]) -> bool {
    let mut syncs = memchr::memmem::find_iter(bytes, &SYNC);
    syncs.any(|at| Header::parse(&bytes[at..], 0).is_ok())
        || memchr::memmem::find(bytes, &STREAM_HEADER).is_some()
}
