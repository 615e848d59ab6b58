//! Encodes one ordinary block, and verifies it where that is asked for.

use std::sync::Arc;

use ari_codec::codec::{DELTA, EMBEDDED, STORED};
use ari_codec::reference::{Reference, ReferenceId, Sources};
use ari_codec::{
    Coded, Context, DeltaEncoder, Fault, Finding, Formats, Level, Likeness, Monitor, ReferenceIndex,
};

use super::decode::{SideInputs, decode};
use crate::findings::Listener;
use crate::format::block::Block;
use crate::format::header::{Header, Shape};
use crate::format::holds_a_header;
use crate::reference::index_memory;
use crate::{Error, OldVersion, Prior};

/// No block is made smaller than this to fit a limit.
const MIN_FITTED: usize = 1 << 20;
/// Formats that nest take about this many buffers of a block's size.
const FORMAT_BUFFERS: u64 = 8;

/// Tests and debug builds decode and compare every block before it is written, whatever the options.
pub const VERIFIES_ALWAYS: bool = cfg!(any(test, debug_assertions));

/// What one block is delta-coded against.
pub struct DeltaBase {
    pub id: ReferenceId,
    /// None if the block only carries the id.
    pub search: Option<DeltaSearch>,
}

pub struct DeltaSearch {
    pub reference: Arc<Reference>,
    pub index: Arc<ReferenceIndex>,
    /// Where in the reference the block is expected to start.
    pub expected: u64,
    pub likeness: Likeness,
}

#[derive(Clone)]
pub struct BlockEncoder {
    pub level: Level,
    pub prior: Option<Prior>,
    pub old: Option<OldVersion>,
    /// If blocks are coded as deltas, the limit on memory that the search is fitted to.
    pub delta_limit: Option<u64>,
    pub verify: bool,
    pub listener: Option<Listener>,
}

impl BlockEncoder {
    /// The level's block size. Deltas take more memory, so theirs is halved until it fits the limit, with
    /// room to recompress embedded formats.
    pub fn fitting_block_size(&self) -> usize {
        let usual = self.level.block_size;
        let Some(limit) = self.delta_limit else { return usual };
        let mut sizes =
            (0..).map(|halvings| usual >> halvings).take_while(|&size| size > MIN_FITTED);
        let fits =
            |&size: &usize| self.memory(size).saturating_add(FORMAT_BUFFERS * size as u64) <= limit;
        sizes.find(fits).unwrap_or(usual.min(MIN_FITTED))
    }

    fn reading_memory(&self) -> u64 {
        self.old.as_ref().map_or(0, OldVersion::memory)
    }

    /// What reading the reference leaves of the limit for deltas.
    fn search_limit(&self) -> Option<u64> {
        self.delta_limit.map(|limit| limit.saturating_sub(self.reading_memory()))
    }

    /// For the original, the payload and the codec; a check needs a copy more.
    pub fn memory(&self, len: usize) -> u64 {
        self.memory_with(&Formats::default(), len)
    }

    /// The same for a block with embedded formats.
    pub fn memory_with(&self, formats: &Formats, len: usize) -> u64 {
        let coding = match self.search_limit() {
            // An index that grows is narrowed for each block, into a copy.
            Some(limit) => {
                let reading = self.reading_memory();
                self.level.delta_memory(formats, len, limit)
                    + index_memory(limit) / 2
                    + len as u64
                    + reading
            }
            None if self.prior.is_some() => self.level.memory_with_prior(len),
            None => self.level.memory(formats, len),
        };
        coding + len as u64 * (2 + u64::from(self.verify || self.delta_limit.is_some()))
    }

    pub fn encode(
        &self,
        offset: u64,
        original: &[u8],
        formats: &Formats,
        base: Option<&DeltaBase>,
        monitor: &dyn Monitor,
    ) -> Result<Block, Error> {
        let context = Context {
            prior: self.prior.as_ref().map(Prior::as_codec_prior),
            ..Context::new(monitor)
        };
        let seal = |coded: Result<Coded, Fault>, is_checked: bool| {
            let block = coded.and_then(|coded| into_block(coded, offset, original, base));
            self.old.as_ref().map_or(Ok(()), OldVersion::check_unchanged)?;
            let (block, findings) = block.map_err(|fault| self.error_for(fault, offset))?;
            if is_checked || VERIFIES_ALWAYS {
                self.check(&block, original, base, monitor)?;
            }
            self.listener.iter().for_each(|listener| listener.tell(&findings));
            Ok(block)
        };
        monitor.progress(0, 1).map_err(|_| Error::Cancelled)?;
        // A delta is always decoded before it is trusted, and gives way to plain coding if it fails.
        let search = base.and_then(|base| base.search.as_ref());
        if let Some((DeltaSearch { reference, index, expected, likeness }, limit)) =
            search.zip(self.search_limit())
        {
            let encoder = DeltaEncoder::new(reference, index, *expected, self.level, limit);
            let coded = encoder.expecting(*likeness).encode(original, formats, monitor);

            let is_checked = self.verify || coded.as_ref().is_ok_and(may_hold_deltas);
            match seal(coded, is_checked) {
                Err(Error::VerifyFailed { .. }) => {}
                outcome => return outcome,
            }
        }
        seal(self.level.encode(original, formats, context), self.verify)
    }

    /// The error for a fault in the block at `offset`.
    pub fn error_for(&self, fault: Fault, offset: u64) -> Error {
        let error = Error::from_fault(fault, Error::VerifyFailed { offset });
        self.old.iter().fold(error, |error, old| old.explain(error))
    }

    fn check(
        &self,
        block: &Block,
        original: &[u8],
        base: Option<&DeltaBase>,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        // A reference that is read on demand is not decoded where its hashes vouch for the bytes.
        let is_partial = self.old.as_ref().is_none_or(|old| old.indexed().is_some());
        let search = base.and_then(|base| base.search.as_ref()).filter(|_| is_partial);
        let reference = search.map(|search| &*search.reference);
        let side = SideInputs { prior: self.prior.as_ref(), old: self.old.as_ref(), reference };
        match decode(block, 0, side, monitor) {
            Ok(decoded) if *decoded == *original => Ok(()),
            Ok(_) | Err(Error::Damaged { .. }) => {
                Err(Error::VerifyFailed { offset: block.header.shape.offset })
            }
            Err(other) => Err(other),
        }
    }
}

fn may_hold_deltas(coded: &Coded) -> bool {
    [DELTA.id, EMBEDDED.id].contains(&coded.coding.codec)
}

/// The block for what `original` has been coded to, and what was found in it.
fn into_block(
    mut coded: Coded,
    offset: u64,
    original: &[u8],
    base: Option<&DeltaBase>,
) -> Result<(Block, Vec<Finding>), Fault> {
    let findings = std::mem::take(&mut coded.findings);
    // `.ari` data is not stored as it is: after damage, recovery would take it for part of this stream.
    if coded.coding.codec == STORED.id && holds_a_header(original) {
        drop(coded);
        coded = ari_codec::store(1, original)?;
    }
    coded = match base.map(|base| base.id) {
        Some(ReferenceId::Sources(_)) if !may_hold_deltas(&coded) => {
            ReferenceId::Sources(Sources::default()).wrap(coded)?
        }
        Some(id) => id.wrap(coded)?,
        None => coded,
    };
    let Coded { coding, payload, .. } = coded;
    let (original_len, payload_len) = (original.len(), payload.len());
    let shape = Shape { coding, offset, original_len, payload_len, continues: false };
    let header = Header { shape, content_checksum: crc32fast::hash(original) };
    Ok((Block { header, payload }, findings))
}

#[cfg(test)]
mod tests {
    use ari_codec::NoProgress;

    use super::*;
    use crate::DecodeOptions;

    #[test]
    fn a_delta_that_fails_its_check_gives_way_to_plain_coding() {
        let noise = |seed| {
            let mut bytes = vec![0; 5000];
            fastrand::Rng::with_seed(seed).fill(&mut bytes);
            bytes
        };
        let version = |seed| OldVersion::from_bytes(noise(seed), &DecodeOptions::new()).unwrap();
        // The search always sees version 1, but the block names `named`, which a decoder then reads.
        let payload_len = |named: OldVersion| {
            let searched = version(1);
            let index = searched.index(1 << 20, false, &NoProgress).unwrap();
            let search = Some(DeltaSearch {
                reference: searched.reference(),
                index,
                expected: 0,
                likeness: Likeness::Any,
            });
            let base = DeltaBase { id: named.id().full(), search };
            let encoder = BlockEncoder {
                level: Level::NUMBERED[0],
                prior: None,
                old: Some(named),
                delta_limit: Some(u64::MAX),
                verify: false,
                listener: None,
            };
            let block = encoder.encode(0, &noise(1), &Formats::default(), Some(&base), &NoProgress);
            let block = block.unwrap();
            encoder.check(&block, &noise(1), Some(&base), &NoProgress).unwrap();
            block.payload.len()
        };
        assert!(payload_len(version(1)) < 50);
        assert!(payload_len(version(2)) > 5000);
    }
}
