//! Gives each block of a patch, or of a stream with long-range matches, its reference.

use std::sync::Arc;

use ari_codec::ReferenceIndex;
use ari_codec::reference::ReferenceId;

use crate::block::DeltaBase;
use crate::reference::{History, index_memory};
use crate::runtime::JobMonitor;
use crate::{EncodeOptions, Error, OldVersion};

pub enum DeltaCoder {
    Patch { old: OldVersion, index: Arc<ReferenceIndex> },
    Long { history: History, index: ReferenceIndex },
}

impl DeltaCoder {
    /// None if the options ask for no deltas. This indexes the reference.
    pub fn new(options: &EncodeOptions) -> Result<Option<Self>, Error> {
        let memory = index_memory(options.planning_limit());
        let resources = &options.resources;
        Ok(match &resources.old {
            Some(old) => {
                let index =
                    old.index(memory, !options.leave_embedded, &JobMonitor::alone(resources, 0))?;
                Some(Self::Patch { old: old.clone(), index })
            }
            None if options.long => {
                let index = ReferenceIndex::new(memory).map_err(|_| Error::OutOfMemory)?;
                Some(Self::Long { history: History::new()?, index })
            }
            None => None,
        })
    }

    /// For the next block, which starts at `offset`.
    pub fn base(&mut self, offset: u64, block: &[u8]) -> Result<DeltaBase, Error> {
        match self {
            Self::Patch { old, index } => {
                let id = if offset == 0 { old.id().full() } else { old.id().brief() };
                Ok(DeltaBase { reference: old.reference(), index: index.clone(), id })
            }
            Self::Long { history, index } => {
                let index = index.advance(block).map_err(|_| Error::OutOfMemory)?.into();
                history.reserve(offset).fill(block)?;
                Ok(DeltaBase {
                    reference: history.before(offset).into(),
                    index,
                    id: ReferenceId::Earlier,
                })
            }
        }
    }
}
