//! Gives each block of a patch, or of a stream with long repeats, what it is coded against.

use std::sync::Arc;

use ari_codec::ReferenceIndex;
use ari_codec::reference::{Reference, ReferenceId};

use crate::older::{History, index_memory};
use crate::runtime::JobMonitor;
use crate::{EncodeOptions, Error, OldVersion};

pub enum Differ {
    Patch { old: OldVersion, index: Arc<ReferenceIndex> },
    Long { history: History, index: ReferenceIndex },
}

/// What one block is coded against.
pub struct Basis {
    pub older: Arc<Reference>,
    pub index: Arc<ReferenceIndex>,
    pub name: ReferenceId,
}

impl Differ {
    /// None if the options ask for no deltas. This indexes an older version.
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
    pub fn basis(&mut self, offset: u64, block: &[u8]) -> Result<Basis, Error> {
        match self {
            Self::Patch { old, index } => {
                let name = if offset == 0 { old.id().full() } else { old.id().brief() };
                Ok(Basis { older: old.older(), index: index.clone(), name })
            }
            Self::Long { history, index } => {
                let index = index.advance(block).map_err(|_| Error::OutOfMemory)?.into();
                history.promise(offset).keep(block)?;
                Ok(Basis {
                    older: history.before(offset).into(),
                    index,
                    name: ReferenceId::Earlier,
                })
            }
        }
    }
}
