//! From original bytes to a checksummed block.

use ari_codec::codec::{DELTA, EMBEDDED, STORED};
use ari_codec::{Coded, Context, DeltaEncoder, Fault, Finding, Formats, Level, Monitor};

use super::differ::Basis;
use crate::findings::Listener;
use crate::format::STREAM_HEADER;
use crate::format::block::Block;
use crate::format::header::{Header, SYNC, Shape};
use crate::older::index_memory;
use crate::read::{Aids, unpack};
use crate::{Error, OldVersion, Prior};

/// No block is made smaller than this to fit a limit.
const MIN_FITTED: usize = 1 << 20;
/// Formats that nest take about this many buffers of a block's size.
const FORMAT_BUFFERS: u64 = 8;

#[derive(Clone)]
pub struct Packer {
    pub level: Level,
    pub prior: Option<Prior>,
    pub old: Option<OldVersion>,
    /// If blocks are coded as deltas, the limit on memory that the search is fitted to.
    pub delta_limit: Option<u64>,
    pub verify: bool,
    pub listener: Option<Listener>,
}

impl Packer {
    /// The level's block size. Deltas take more memory, so theirs is halved until it fits the limit, with
    /// room to open embedded formats.
    pub fn fitting_block_size(&self) -> usize {
        let usual = self.level.block_size;
        let Some(limit) = self.delta_limit else { return usual };
        let mut sizes =
            (0..).map(|halvings| usual >> halvings).take_while(|&size| size > MIN_FITTED);
        let fits =
            |&size: &usize| self.memory(size).saturating_add(FORMAT_BUFFERS * size as u64) <= limit;
        sizes.find(fits).unwrap_or(usual.min(MIN_FITTED))
    }

    /// For the original, the payload and the codec; a check needs a copy more.
    pub fn memory(&self, len: usize) -> u64 {
        self.memory_with(&Formats::default(), len)
    }

    /// The same for a block with embedded formats.
    pub fn memory_with(&self, formats: &Formats, len: usize) -> u64 {
        let coding = match self.delta_limit {
            // An index that grows is narrowed for each block, into a copy.
            Some(limit) => {
                self.level.delta_memory(formats, len, limit) + index_memory(limit) / 2 + len as u64
            }
            None if self.prior.is_some() => self.level.memory_with_prior(len),
            None => self.level.memory(formats, len),
        };
        coding + len as u64 * (2 + u64::from(self.verify || self.delta_limit.is_some()))
    }

    pub fn pack(
        &self,
        offset: u64,
        original: &[u8],
        formats: &Formats,
        basis: Option<&Basis>,
        monitor: &dyn Monitor,
    ) -> Result<Block, Error> {
        let context =
            Context { prior: self.prior.as_ref().map(Prior::lent), ..Context::new(monitor) };
        let seal = |coded: Result<Coded, Fault>, is_checked: bool| {
            let block = coded.and_then(|coded| frame(coded, offset, original, basis));
            self.old.as_ref().map_or(Ok(()), OldVersion::check_unchanged)?;
            let (block, findings) =
                block.map_err(|fault| Error::from_fault(fault, Error::VerifyFailed { offset }))?;
            if is_checked {
                self.check(&block, original, basis, monitor)?;
            }
            self.listener.iter().for_each(|listener| listener.tell(&findings));
            Ok(block)
        };
        monitor.progress(0, 1).map_err(|_| Error::Cancelled)?;
        // A delta is always decoded before it is trusted, and gives way to plain coding if it fails.
        if let Some((Basis { older, index, .. }, limit)) = basis.zip(self.delta_limit) {
            let reference = DeltaEncoder::new(older, index, offset, self.level, limit);
            let coded = reference.encode(original, formats, monitor);
            let may_hold_deltas =
                |coded: &Coded| [DELTA.id, EMBEDDED.id].contains(&coded.coding.codec);
            let is_checked = self.verify || coded.as_ref().is_ok_and(may_hold_deltas);
            match seal(coded, is_checked) {
                Err(Error::VerifyFailed { .. }) => {}
                outcome => return outcome,
            }
        }
        seal(self.level.encode(original, formats, context), self.verify)
    }

    fn check(
        &self,
        block: &Block,
        original: &[u8],
        basis: Option<&Basis>,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        let earlier = basis.map(|basis| &*basis.older);
        let aids = Aids { prior: self.prior.as_ref(), old: self.old.as_ref(), earlier };
        match unpack(block, 0, aids, monitor) {
            Ok(decoded) if *decoded == *original => Ok(()),
            Ok(_) | Err(Error::Damaged { .. }) => {
                Err(Error::VerifyFailed { offset: block.header.shape.offset })
            }
            Err(other) => Err(other),
        }
    }
}

/// The block for what `original` has been coded to, and what was found in it.
fn frame(
    mut coded: Coded,
    offset: u64,
    original: &[u8],
    basis: Option<&Basis>,
) -> Result<(Block, Vec<Finding>), Fault> {
    let findings = std::mem::take(&mut coded.findings);
    if coded.coding.codec == STORED.id && holds_a_stream(original) {
        drop(coded);
        coded = ari_codec::store(1, original)?;
    }
    if let Some(basis) = basis {
        coded = basis.name.wrap(coded)?;
    }
    let Coded { coding, payload, .. } = coded;
    let (original_len, payload_len) = (original.len(), payload.len());
    let shape = Shape { coding, offset, original_len, payload_len, continues: false };
    let header = Header { shape, content_checksum: crc32fast::hash(original) };
    Ok((Block { header, payload }, findings))
}

/// `.ari` data is not stored as it is: after damage, recovery would take it for part of the outer
/// stream.
pub fn holds_a_stream(bytes: &[u8]) -> bool {
    let mut syncs = memchr::memmem::find_iter(bytes, &SYNC);
    syncs.any(|at| Header::parse(&bytes[at..], 0).is_ok())
        || memchr::memmem::find(bytes, &STREAM_HEADER).is_some()
}

#[cfg(test)]
mod tests {
    use ari_codec::NoProgress;

    use super::*;
    use crate::write::differ::Differ;
    use crate::{DecodeOptions, EncodeOptions};

    #[test]
    fn a_delta_that_does_not_come_back_gives_way_to_plain_coding() {
        let noise = |seed| {
            let mut bytes = vec![0; 5000];
            fastrand::Rng::with_seed(seed).fill(&mut bytes);
            bytes
        };
        let version = |seed| OldVersion::from_bytes(noise(seed), &DecodeOptions::new()).unwrap();
        // The search always sees version 1, but the block names `named`, which a decoder then reads.
        let payload_len = |named: OldVersion| {
            let differ = Differ::new(&EncodeOptions::new().patch_from(&version(1)));
            let basis = differ.unwrap().unwrap().basis(0, &[]).unwrap();
            let basis = Basis { name: named.id().full(), ..basis };
            let packer = Packer {
                level: Level::NUMBERED[0],
                prior: None,
                old: Some(named),
                delta_limit: Some(u64::MAX),
                verify: false,
                listener: None,
            };
            let block = packer.pack(0, &noise(1), &Formats::default(), Some(&basis), &NoProgress);
            let block = block.unwrap();
            packer.check(&block, &noise(1), Some(&basis), &NoProgress).unwrap();
            block.payload.len()
        };
        assert!(payload_len(version(1)) < 50);
        assert!(payload_len(version(2)) > 5000);
    }
}
