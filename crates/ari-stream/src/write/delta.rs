//! Gives each block its reference: an older file, all the stream so far, or a few of its blocks.

use std::sync::Arc;

use ari_codec::reference::{ReferenceId, Sources};
use ari_codec::{Fault, Likeness, Monitor, ReferenceIndex};

use super::chunk_matcher::{ChunkMatch, ChunkMatcher, Neighbourhood};
use super::duplicates::{DuplicateFinder, Duplicates};
use super::index::BlockEnd;
use crate::block::{DeltaBase, DeltaSearch};
use crate::reference::{Excerpt, Excerpts, History, index_memory};
use crate::runtime::JobMonitor;
use crate::{EncodeOptions, Error, OldVersion};

pub enum DeltaCoder {
    Patch { old: OldVersion, index: Arc<ReferenceIndex> },
    PatchOnDemand { old: OldVersion, matcher: ChunkMatcher, inflates: bool },
    Long { history: History, index: ReferenceIndex },
    Duplicates(DuplicateFinder),
}

/// A block's reference, before the slow part of the work, which the block's thread does.
pub enum DeltaPlan {
    Ready(DeltaBase),
    OnDemand { old: OldVersion, id: ReferenceId, found: Neighbourhood, inflates: bool },
    Duplicates(Duplicates),
}

impl DeltaCoder {
    /// None if the options ask for no deltas. This indexes the reference.
    pub fn new(options: &EncodeOptions, block_size: usize) -> Result<Option<Self>, Error> {
        let (limit, resources) = (options.planning_limit(), &options.resources);
        let (monitor, inflates) = (&JobMonitor::alone(resources, 0), !options.leave_embedded);
        Ok(match resources.old.clone() {
            Some(old) => Some(match old.indexed().cloned().zip(old.chunks(monitor)?) {
                Some((content, chunks)) => Self::PatchOnDemand {
                    old,
                    matcher: ChunkMatcher::new(content, chunks, options.method),
                    inflates,
                },
                None => {
                    Self::Patch { index: old.index(index_memory(limit), inflates, monitor)?, old }
                }
            }),
            None if options.long => {
                let index =
                    ReferenceIndex::new(index_memory(limit)).map_err(|_| Error::OutOfMemory)?;
                Some(Self::Long { history: History::new()?, index })
            }
            None if options.index
                && resources.prior.is_none()
                && block_size <= Sources::MAX_LEN =>
            {
                Some(Self::Duplicates(DuplicateFinder::new(block_size, limit)))
            }
            None => None,
        })
    }

    /// For the next block, which starts at `offset`. The plan may take only the start of a full one.
    pub fn plan(
        &mut self,
        offset: u64,
        block: &[u8],
        end: BlockEnd,
    ) -> Result<Option<DeltaPlan>, Error> {
        let id_of = |old: &OldVersion| if offset == 0 { old.id().full() } else { old.id().brief() };
        let ready = |id, reference, index| {
            let search =
                Some(DeltaSearch { reference, index, expected: offset, likeness: Likeness::Any });
            Some(DeltaPlan::Ready(DeltaBase { id, search }))
        };
        Ok(match self {
            Self::Patch { old, index } => ready(id_of(old), old.reference(), index.clone()),
            Self::PatchOnDemand { old, matcher, inflates } => {
                let (id, found) = (id_of(old), matcher.next(block, end));
                Some(DeltaPlan::OnDemand { old: old.clone(), id, found, inflates: *inflates })
            }
            Self::Long { history, index } => {
                let index = index.advance(block).map_err(|_| Error::OutOfMemory)?.into();
                history.reserve(offset).fill(block)?;
                ready(ReferenceId::Earlier, history.before(offset).into(), index)
            }
            Self::Duplicates(finder) => finder.next(offset, block, end)?.map(DeltaPlan::Duplicates),
        })
    }
}

impl DeltaPlan {
    /// The length that it has chosen for the block, if any.
    pub fn block_len(&self) -> Option<usize> {
        match self {
            Self::Ready(_) => None,
            Self::OnDemand { found, .. } => Some(found.len),
            Self::Duplicates(found) => Some(found.len),
        }
    }

    /// Whether the reference is known to have all of the block.
    pub fn is_unchanged(&self) -> bool {
        matches!(self, Self::OnDemand { found, .. } if found.is_unchanged())
    }

    /// The length of the earlier blocks that it holds, to match the block against.
    pub fn duplicated_len(&self) -> usize {
        let Self::Duplicates(found) = self else { return 0 };
        found.excerpts.iter().map(|excerpt| excerpt.range.len()).sum()
    }

    /// Lets the block do without those.
    pub fn forgo_duplicates(&mut self) {
        if let Self::Duplicates(found) = self {
            (found.sources, found.excerpts) = Default::default();
        }
    }

    /// Decodes and indexes what the `block` at `offset` is matched against, under a `limit` on memory.
    pub fn prepare(
        self,
        offset: u64,
        block: &Arc<Vec<u8>>,
        limit: u64,
        monitor: &dyn Monitor,
    ) -> Result<DeltaBase, Fault> {
        let memory = index_memory(limit);
        let base = |id, excerpts: Excerpts, index: ReferenceIndex, expected, likeness| {
            let (reference, index) = (excerpts.reference().into(), index.into());
            DeltaBase { id, search: Some(DeltaSearch { reference, index, expected, likeness }) }
        };
        match self {
            Self::Ready(base) => Ok(base),
            Self::OnDemand { old, id, found, inflates } => {
                let is_one_copy = found.is_unchanged() && found.equal.len() == 1;
                let decoded = found.decode_blocks(monitor)?;
                let likeness =
                    if decoded.is_empty() { Likeness::LongCopies } else { Likeness::Any };
                let own = |ChunkMatch { range, source }| Excerpt {
                    offset: source,
                    bytes: block.clone(),
                    range,
                };
                let pieces = found.equal.into_iter().map(own).chain(decoded).collect();
                let excerpts = Excerpts::of(old.reference(), pieces);
                // Indexing cuts streams short at the ranges' ends, so it gets checkpoints of its own.
                let reference = excerpts.reference();
                let mut index = ReferenceIndex::over(&reference, excerpts.ranges(), memory)?;
                if !is_one_copy {
                    index = index.fill(
                        &reference,
                        memory,
                        inflates && likeness == Likeness::Any,
                        monitor,
                    )?;
                }
                Ok(base(id, excerpts, index, found.expected, likeness))
            }
            Self::Duplicates(Duplicates { sources, excerpts, .. }) => {
                let id = ReferenceId::Sources(sources);
                let Some(expected) = excerpts.first().map(|best| best.offset) else {
                    return Ok(DeltaBase { id, search: None });
                };
                let excerpts = Excerpts::new(offset, excerpts);
                let reference = excerpts.reference();
                let index = ReferenceIndex::over(&reference, excerpts.ranges(), memory)?;
                let index = index.fill(&reference, memory, false, monitor)?.of_history();
                Ok(base(id, excerpts, index, expected, Likeness::NearDuplicates))
            }
        }
    }
}
