//! Where a reference is kept: in a file that threads share, or in the caller's memory.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use ari_codec::reference::ReadAt;
use ari_codec::{Fault, Monitor};

pub struct Store(Mutex<File>);

impl Store {
    pub fn new(file: File) -> Self {
        Self(file.into())
    }

    /// An empty file with no name, which vanishes when it is dropped or the process ends.
    pub fn temporary() -> io::Result<Self> {
        tempfile::tempfile().map(Self::new).map_err(in_temporary_file)
    }

    pub fn file(&self) -> MutexGuard<'_, File> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Only for a temporary file.
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.file();
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.write_all(bytes))
            .map_err(in_temporary_file)
    }

    /// Reads what [`Store::write_at`] wrote.
    pub fn read_back(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(offset, buffer).map_err(in_temporary_file)
    }

    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.read_exact_at(offset, buffer).map_err(as_fault)
    }

    fn read_exact_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut file = self.file();
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(buffer))
    }

    /// As [`Store::read_at`], but what lies beyond the file's end reads as zeros.
    pub fn read_or_zero_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        let mut file = self.file();
        file.seek(SeekFrom::Start(offset)).map_err(as_fault)?;
        (&mut *file).chain(io::repeat(0)).read_exact(buffer).map_err(as_fault)
    }
}

fn as_fault(error: io::Error) -> Fault {
    match error.kind() {
        ErrorKind::UnexpectedEof => Fault::Corrupt("truncated reference"),
        _ => Fault::Unreadable(error.raw_os_error()),
    }
}

fn in_temporary_file(error: io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("a temporary file in {}: {error}", std::env::temp_dir().display()),
    )
}

pub struct InMemory<B>(pub B);

impl<B: AsRef<[u8]> + Send + Sync> ReadAt for InMemory<B> {
    fn size(&self) -> u64 {
        self.0.as_ref().len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], _: &dyn Monitor) -> Result<(), Fault> {
        let rest = self.0.as_ref().get(offset as usize..);
        buffer.copy_from_slice(
            rest.and_then(|rest| rest.get(..buffer.len()))
                .ok_or(Fault::Corrupt("truncated reference"))?,
        );
        Ok(())
    }
}
