//! Opening a patch's reference, which may be compressed itself.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use ari_codec::Monitor;

use super::on_demand::IndexedFile;
use crate::format::STREAM_HEADER;
use crate::reference::{InMemory, Store};
use crate::runtime::JobMonitor;
use crate::{DecodeOptions, Decoder, Error, OldVersion, is_ari};

const BUFFER: usize = 128 << 10;

/// Data that is `.ari` stands for what it decodes to under `options`. If it was written with an
/// [index](crate::EncodeOptions::index) and is not in a pipe, its blocks are decoded when a patch needs
/// them. Otherwise all of it is decoded now, to a file with no name in [`std::env::temp_dir`].
/// Any other data is read once now, to hash it.
impl OldVersion {
    /// Opens a file or a device, which must not change while it is in use.
    pub fn open(path: impl AsRef<Path>, options: &DecodeOptions) -> Result<Self, Error> {
        Self::from_file(File::open(path)?, options)
    }

    /// As [`OldVersion::open`], for all of a file that is open, or for what is left in a pipe.
    pub fn from_file(mut file: File, options: &DecodeOptions) -> Result<Self, Error> {
        let Some(size @ 1..) = size_by_seeking(&mut file) else {
            return Self::from_reader(file, options);
        };
        file.rewind()?;
        let start = start_of(&mut file)?;
        if is_compressed(&start) {
            if let Some(indexed) = IndexedFile::open(file.try_clone()?, options) {
                return Self::on_demand(Arc::new(indexed), Some(Store::new(file)));
            }
            file.rewind()?;
            return Self::from_reader(file, options);
        }
        Self::in_file(Store::new(file), size, &JobMonitor::alone(&options.resources, 0))
    }

    /// Keeps `bytes`, with no copy.
    pub fn from_bytes(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        options: &DecodeOptions,
    ) -> Result<Self, Error> {
        if is_compressed(bytes.as_ref()) {
            let bytes = SharedBytes(Arc::new(bytes));
            return match IndexedFile::open(Cursor::new(bytes.clone()), options) {
                Some(indexed) => Self::on_demand(Arc::new(indexed), None),
                None => Self::from_reader(bytes.as_ref(), options),
            };
        }
        Self::in_memory(InMemory(bytes), &JobMonitor::alone(&options.resources, 0))
    }

    /// Copies all that `reader` has to a temporary file.
    pub fn from_reader(mut reader: impl Read, options: &DecodeOptions) -> Result<Self, Error> {
        let (start, monitor) = (start_of(&mut reader)?, JobMonitor::alone(&options.resources, 0));
        let whole = start.chain(reader);
        match is_compressed(&start) {
            true => spool(
                Decoder::with_options(whole, &options.clone().always_read_ahead(true)),
                &monitor,
            ),
            false => spool(BufReader::with_capacity(BUFFER, whole), &monitor),
        }
    }
}

#[derive(Clone)]
struct SharedBytes(Arc<dyn AsRef<[u8]> + Send + Sync>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

fn size_by_seeking(file: &mut File) -> Option<u64> {
    // There a pipe claims to seek, and gives the length of what it happens to hold.
    #[cfg(windows)]
    winapi_util::file::typ(&*file).ok().filter(|kind| kind.is_disk())?;
    file.rewind().and_then(|()| file.seek(SeekFrom::End(0))).ok()
}

fn start_of(reader: &mut impl Read) -> Result<Vec<u8>, Error> {
    let mut start = Vec::new();
    reader.take(STREAM_HEADER.len() as u64).read_to_end(&mut start)?;
    Ok(start)
}

fn is_compressed(start: &[u8]) -> bool {
    start.len() >= STREAM_HEADER.len() && is_ari(start)
}

fn spool(mut content: impl BufRead, monitor: &dyn Monitor) -> Result<OldVersion, Error> {
    let (store, mut size) = (Store::temporary()?, 0);
    loop {
        monitor.progress(0, 1).map_err(|_| Error::Cancelled)?;
        let len = match content.fill_buf() {
            Ok([]) => return OldVersion::in_file(store, size, monitor),
            Ok(bytes) => store.write_at(size, bytes).map(|()| bytes.len())?,
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error.into()),
        };
        content.consume(len);
        size += len as u64;
    }
}
