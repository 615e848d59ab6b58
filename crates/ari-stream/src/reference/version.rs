//! A patch's reference, with its id and its match finder's index.

use std::fmt;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use ari_codec::reference::{ReadAt, Reference, ReferenceReader};
use ari_codec::{Fault, Monitor, NoProgress, ReferenceIndex};
use sha2::{Digest, Sha256};

use super::{ChunkIndex, Excerpt, Store};
use crate::format::chunks::digest;
use crate::{Error, VersionId};

const HASHED_AT_ONCE: usize = 128 << 10;

/// The content that a patch is made from, and applied to.
///
/// ```
/// use ari_stream::{DecodeOptions, EncodeOptions, Error, OldVersion, compress, decompress};
///
/// let monday: String = (0..20_000u32).map(|row| format!("{}\n", row.wrapping_mul(2_654_435_761))).collect();
/// let tuesday = format!("a new first line\n{monday}");
///
/// let old = OldVersion::from_bytes(monday, &DecodeOptions::new())?;
/// let patch = compress(tuesday.as_bytes(), &EncodeOptions::new().patch_from(&old))?;
/// assert!(patch.len() < 100);
/// assert_eq!(decompress(&patch, &DecodeOptions::new().patch_from(&old))?, tuesday.as_bytes());
/// assert!(matches!(decompress(&patch, &DecodeOptions::new()), Err(Error::MissingOld { .. })));
/// # Ok::<(), Error>(())
/// ```
///
/// Clones share the content, and the index that the first encoder builds of it.
#[derive(Clone)]
pub struct OldVersion(Arc<Shared>);

struct Shared {
    content: Arc<Reference>,
    id: VersionId,
    /// The file, if others could change it.
    watched: Option<WatchedFile>,
    index: Mutex<Option<CachedIndex>>,
    indexed: Option<Arc<dyn IndexedContent>>,
    chunks: Mutex<Option<Arc<ChunkIndex>>>,
}

/// A compressed reference whose index has the hashes of its content, so that only the blocks that are
/// read have to be decoded.
pub trait IndexedContent: Send + Sync {
    fn id(&self) -> VersionId;

    /// The range of the block that holds `offset`. It is empty beyond the end.
    fn block_range(&self, offset: u64) -> Range<u64>;

    /// The original of that block.
    fn block(&self, offset: u64, monitor: &dyn Monitor) -> Result<Excerpt, Fault>;

    /// Checks every block as it is stored, since a patch will rely on blocks that nobody decodes.
    fn checked_chunks(&self, monitor: &dyn Monitor) -> Result<ChunkIndex, Error>;

    /// What a thread that reads it needs.
    fn memory(&self) -> u64;

    /// Why the last block that failed did so.
    fn failure(&self) -> Option<Error>;
}

struct OnDemand(Arc<dyn IndexedContent>);

impl ReadAt for OnDemand {
    fn size(&self) -> u64 {
        self.0.id().size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], monitor: &dyn Monitor) -> Result<(), Fault> {
        let mut filled = 0;
        while filled < buffer.len() {
            let offset = offset + filled as u64;
            filled += self.0.block(offset, monitor)?.copy_to(offset, &mut buffer[filled..]);
        }
        Ok(())
    }
}

struct WatchedFile {
    store: Arc<Store>,
    stamp: Stamp,
}

#[derive(PartialEq, Eq)]
struct Stamp {
    len: u64,
    modified: Option<SystemTime>,
}

struct CachedIndex {
    index: Arc<ReferenceIndex>,
    memory: u64,
    inflates: bool,
}

struct InFile {
    store: Arc<Store>,
    size: u64,
}

impl ReadAt for InFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], _: &dyn Monitor) -> Result<(), Fault> {
        self.store.read_at(offset, buffer)
    }
}

impl Stamp {
    fn of(store: &Store) -> io::Result<Self> {
        let metadata = store.file().metadata()?;
        Ok(Self { len: metadata.len(), modified: metadata.modified().ok() })
    }
}

/// What an index may take of a `limit` on memory.
pub fn index_memory(limit: u64) -> u64 {
    (limit / 8).min(256 << 20)
}

impl OldVersion {
    /// For the first `size` bytes of a file.
    pub(crate) fn in_file(store: Store, size: u64, monitor: &dyn Monitor) -> Result<Self, Error> {
        let (stamp, store) = (Stamp::of(&store)?, Arc::new(store));
        Self::new(
            Box::new(InFile { store: store.clone(), size }),
            Some(WatchedFile { store, stamp }),
            None,
            monitor,
        )
    }

    pub(crate) fn in_memory(
        bytes: impl ReadAt + 'static,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        Self::new(Box::new(bytes), None, None, monitor)
    }

    /// `file` is watched for changes, if the content lies in one.
    pub(crate) fn on_demand(
        content: Arc<dyn IndexedContent>,
        file: Option<Store>,
    ) -> Result<Self, Error> {
        let watch =
            |store| Stamp::of(&store).map(|stamp| WatchedFile { store: store.into(), stamp });
        let watched = file.map(watch).transpose()?;
        Self::new(Box::new(OnDemand(content.clone())), watched, Some(content), &NoProgress)
    }

    fn new(
        content: Box<dyn ReadAt>,
        watched: Option<WatchedFile>,
        indexed: Option<Arc<dyn IndexedContent>>,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let content =
            Arc::new(Reference::new(content).with_scratch(|| Ok(Box::new(tempfile::tempfile()?))));
        let id = indexed
            .as_ref()
            .map_or_else(|| identify(&content, monitor), |it| Ok(it.id()))
            .map_err(|fault| Error::from_fault(fault, Error::OldChanged))?;
        let (index, chunks) = Default::default();
        let old = Self(Arc::new(Shared { content, id, watched, index, indexed, chunks }));
        old.check_unchanged().map(|()| old)
    }

    /// The name by which patches ask for it.
    pub fn id(&self) -> VersionId {
        self.0.id
    }

    pub(crate) fn reference(&self) -> Arc<Reference> {
        self.0.content.clone()
    }

    pub(crate) fn indexed(&self) -> Option<&Arc<dyn IndexedContent>> {
        self.0.indexed.as_ref()
    }

    /// What a thread needs to read it.
    pub(crate) fn memory(&self) -> u64 {
        self.indexed().map_or(0, |content| content.memory())
    }

    /// The index of its chunks, if it is read on demand.
    pub(crate) fn chunks(&self, monitor: &dyn Monitor) -> Result<Option<Arc<ChunkIndex>>, Error> {
        let mut kept = self.0.chunks.lock().unwrap_or_else(PoisonError::into_inner);
        if let (Some(content), None) = (self.indexed(), &*kept) {
            let chunks = content.checked_chunks(monitor);
            self.check_unchanged()?;
            *kept = Some(chunks?.into());
        }
        Ok(kept.clone())
    }

    /// The true cause of an `error` in a block that has read this reference.
    pub(crate) fn explain(&self, error: Error) -> Error {
        let is_unreadable = matches!(error, Error::Io(_));
        let failure =
            self.indexed().filter(|_| is_unreadable).and_then(|content| content.failure());
        self.check_unchanged().err().or(failure).unwrap_or(error)
    }

    /// A patch that was made from other bytes than it names could never be applied.
    pub(crate) fn check_unchanged(&self) -> Result<(), Error> {
        match &self.0.watched {
            Some(WatchedFile { store, stamp }) if Stamp::of(store)? != *stamp => {
                Err(Error::OldChanged)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn index(
        &self,
        memory: u64,
        inflates: bool,
        monitor: &dyn Monitor,
    ) -> Result<Arc<ReferenceIndex>, Error> {
        let mut kept = self.0.index.lock().unwrap_or_else(PoisonError::into_inner);
        let index =
            match kept.take().filter(|kept| (kept.memory, kept.inflates) == (memory, inflates)) {
                Some(kept) => kept.index,
                None => ReferenceIndex::of(&self.0.content, memory, inflates, monitor)
                    .map_err(|fault| Error::from_fault(fault, Error::OldChanged))?
                    .into(),
            };
        *kept = Some(CachedIndex { index: index.clone(), memory, inflates });
        Ok(index)
    }
}

fn identify(content: &Reference, monitor: &dyn Monitor) -> Result<VersionId, Fault> {
    let (mut reader, mut hasher) = (ReferenceReader::new(content, monitor), Sha256::new());
    let (mut buffer, mut size) = (vec![0; HASHED_AT_ONCE], 0);
    while size < content.size() {
        monitor.progress(0, 1)?;
        let len = reader.read(Default::default(), size, &mut buffer)?;
        hasher.update(&buffer[..len]);
        size += len as u64;
    }
    Ok(VersionId { size, digest: digest(hasher) })
}

impl fmt::Debug for OldVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "OldVersion({})", self.id())
    }
}
