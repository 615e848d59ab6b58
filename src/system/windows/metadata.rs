//! A file's type and identity. The standard library gives no identity here, and takes a
//! pipe for a regular file.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{self, Component, Path, Prefix};
use std::time::SystemTime;

use winapi_util::file;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_BASIC_INFO, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_ID_INFO,
    FILE_INFO_BY_HANDLE_CLASS, FILE_READ_ATTRIBUTES, FileBasicInfo, FileIdInfo,
    GetFileInformationByHandleEx,
};

use super::checked;
use crate::system::file_id::FileId;

#[derive(Clone)]
pub struct Metadata(FileKind);

#[derive(Clone)]
enum FileKind {
    Disk(DiskFile),
    /// A whole disk, or anything else that can seek but has no metadata.
    Volume,
    /// A pipe or a socket.
    Pipe,
    /// The console or `NUL`, for instance.
    Device,
}

#[derive(Clone)]
struct DiskFile {
    metadata: fs::Metadata,
    id: FileId,
    change_time: Option<i64>,
}

impl DiskFile {
    fn of(file: &File) -> io::Result<Self> {
        let found = file::information(file)?;
        let id_128 = FILE_ID_INFO::of(file).map(|info| u128::from_le_bytes(info.FileId.Identifier));
        Ok(Self {
            metadata: file.metadata()?,
            id: FileId::new(found.volume_serial_number(), found.file_index(), id_128.ok()),
            change_time: FILE_BASIC_INFO::of(file).ok().map(|info| info.ChangeTime),
        })
    }
}

impl Metadata {
    pub fn of_file(file: &File) -> io::Result<Self> {
        Ok(Self(match file::typ(file)? {
            kind if kind.is_disk() => DiskFile::of(file).map_or(FileKind::Volume, FileKind::Disk),
            kind if kind.is_char() => FileKind::Device,
            _ => FileKind::Pipe,
        }))
    }

    pub fn of(path: &Path) -> io::Result<Self> {
        Self::opened(path, 0)
    }

    /// As [`Metadata::of`], but a symbolic link is not followed.
    pub fn of_name(path: &Path) -> io::Result<Self> {
        Self::opened(path, FILE_FLAG_OPEN_REPARSE_POINT)
    }

    fn opened(path: &Path, flags: u32) -> io::Result<Self> {
        if let Some(kind) = special_kind(path) {
            return Ok(Self(kind));
        }
        let mut options = OpenOptions::new();
        // Without that flag, no directory can be opened.
        options.access_mode(FILE_READ_ATTRIBUTES).custom_flags(FILE_FLAG_BACKUP_SEMANTICS | flags);
        DiskFile::of(&options.open(path)?).map(|on_disk| Self(FileKind::Disk(on_disk)))
    }

    fn on_disk(&self) -> Option<&DiskFile> {
        if let FileKind::Disk(on_disk) = &self.0 { Some(on_disk) } else { None }
    }

    pub fn is_file(&self) -> bool {
        self.on_disk().is_some_and(|on_disk| on_disk.metadata.is_file())
    }

    pub fn is_dir(&self) -> bool {
        self.on_disk().is_some_and(|on_disk| on_disk.metadata.is_dir())
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.0, FileKind::Pipe)
    }

    pub fn is_socket(&self) -> bool {
        false
    }

    pub fn is_char_device(&self) -> bool {
        matches!(self.0, FileKind::Device)
    }

    /// One device cannot be told from another.
    pub fn is_null_device(&self) -> bool {
        self.is_char_device()
    }

    pub fn len(&self) -> u64 {
        self.on_disk().map_or(0, |on_disk| on_disk.metadata.len())
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.on_disk()?.metadata.modified().ok()
    }

    pub(super) fn accessed(&self) -> Option<SystemTime> {
        self.on_disk()?.metadata.accessed().ok()
    }

    pub fn change_stamp(&self) -> impl Eq + use<> {
        self.on_disk().and_then(|on_disk| on_disk.change_time)
    }

    /// Files that have no valid ID are taken for one if their length and times agree.
    pub fn is_same_file(&self, other: &Self) -> bool {
        let attributes =
            |of: &DiskFile| (of.metadata.len(), of.metadata.created().ok(), of.change_time);
        self.on_disk().zip(other.on_disk()).is_some_and(|(one, other)| {
            one.id.is_same_as(other.id).unwrap_or_else(|| attributes(one) == attributes(other))
        })
    }
}

/// Whether the name is that of a pipe or a device.
pub(super) fn is_special(path: &Path) -> bool {
    special_kind(path).is_some()
}

/// Goes by the name alone, since opening a pipe would use up its one connection.
fn special_kind(path: &Path) -> Option<FileKind> {
    // This turns `NUL` and `CON` into `\\.\NUL` and `\\.\CON`.
    let path = path::absolute(path).ok()?;
    let Component::Prefix(prefix) = path.components().next()? else { return None };
    let (Prefix::DeviceNS(device) | Prefix::Verbatim(device)) = prefix.kind() else { return None };
    if device.eq_ignore_ascii_case("pipe") {
        return Some(FileKind::Pipe);
    }
    (prefix.as_os_str() == path.as_os_str()).then_some(FileKind::Device)
}

/// A structure of plain integers that `GetFileInformationByHandleEx` fills in for its class.
trait FileInformation: Default {
    const CLASS: FILE_INFO_BY_HANDLE_CLASS;

    #[allow(unsafe_code)]
    fn of(file: &File) -> io::Result<Self> {
        let mut found = Self::default();
        let (handle, len) = (file.as_raw_handle(), size_of::<Self>() as u32);
        // SAFETY: the handle is open, and the call writes at most `len` bytes, any of which are valid.
        checked(unsafe {
            GetFileInformationByHandleEx(handle, Self::CLASS, (&raw mut found).cast(), len)
        })?;
        Ok(found)
    }
}

impl FileInformation for FILE_BASIC_INFO {
    const CLASS: FILE_INFO_BY_HANDLE_CLASS = FileBasicInfo;
}

impl FileInformation for FILE_ID_INFO {
    const CLASS: FILE_INFO_BY_HANDLE_CLASS = FileIdInfo;
}
