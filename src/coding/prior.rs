//! `-D`: loads a prior, which is a model that was trained beforehand.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use ari_stream::Prior;

use crate::system::Metadata;

pub struct PriorFile {
    pub prior: Prior,
    /// Identifies the file under any name, so that it is never replaced or removed.
    pub metadata: Metadata,
}

impl PriorFile {
    pub fn open(path: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let (file, mut bytes) = (File::open(path)?, Vec::new());
            let metadata = Metadata::of_file(&file)?;
            file.take(Prior::MAX_SIZE as u64 + 1).read_to_end(&mut bytes)?;
            Ok(Self { prior: Prior::from_bytes(&bytes)?, metadata })
        };
        read().with_context(|| format!("the prior {}", path.display()))
    }
}
