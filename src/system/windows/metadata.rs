//! What kind of file this is, and which. The standard library tells no identity here, and takes a
//! pipe for a regular file.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{self, Component, Path, Prefix};
use std::time::SystemTime;

use winapi_util::file;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_BASIC_INFO, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT,
    FILE_READ_ATTRIBUTES, FileBasicInfo, GetFileInformationByHandleEx,
};

use super::checked;

#[derive(Clone)]
pub struct Metadata(Kind);

#[derive(Clone)]
enum Kind {
    Stored(Stored),
    /// A whole disk, or anything else that can seek but tells nothing of itself.
    Volume,
    /// Or a socket.
    Pipe,
    /// The console or `NUL`, for instance.
    Device,
}

#[derive(Clone)]
struct Stored {
    metadata: fs::Metadata,
    volume: u64,
    /// 0 on a network drive that does not number its files.
    index: u64,
    change_time: Option<i64>,
}

impl Stored {
    fn of(file: &File) -> io::Result<Self> {
        let found = file::information(file)?;
        Ok(Self {
            metadata: file.metadata()?,
            volume: found.volume_serial_number(),
            index: found.file_index(),
            change_time: change_time(file).ok(),
        })
    }
}

impl Metadata {
    pub fn of_file(file: &File) -> io::Result<Self> {
        Ok(Self(match file::typ(file)? {
            kind if kind.is_disk() => Stored::of(file).map_or(Kind::Volume, Kind::Stored),
            kind if kind.is_char() => Kind::Device,
            _ => Kind::Pipe,
        }))
    }

    pub fn of(path: &Path) -> io::Result<Self> {
        Self::opened(path, 0)
    }

    /// A link is not followed.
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
        Stored::of(&options.open(path)?).map(|stored| Self(Kind::Stored(stored)))
    }

    fn stored(&self) -> Option<&Stored> {
        if let Kind::Stored(stored) = &self.0 { Some(stored) } else { None }
    }

    pub fn is_file(&self) -> bool {
        self.stored().is_some_and(|stored| stored.metadata.is_file())
    }

    pub fn is_dir(&self) -> bool {
        self.stored().is_some_and(|stored| stored.metadata.is_dir())
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.0, Kind::Pipe)
    }

    pub fn is_socket(&self) -> bool {
        false
    }

    pub fn is_char_device(&self) -> bool {
        matches!(self.0, Kind::Device)
    }

    /// One device cannot be told from another.
    pub fn is_null_device(&self) -> bool {
        self.is_char_device()
    }

    pub fn len(&self) -> u64 {
        self.stored().map_or(0, |stored| stored.metadata.len())
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.stored()?.metadata.modified().ok()
    }

    pub(super) fn accessed(&self) -> Option<SystemTime> {
        self.stored()?.metadata.accessed().ok()
    }

    pub fn change_stamp(&self) -> impl Eq + use<> {
        self.stored().and_then(|stored| stored.change_time)
    }

    /// Where files have no numbers, those that agree in all else may be one.
    pub fn is_same_file(&self, other: &Self) -> bool {
        let marks = |of: &Stored| (of.metadata.len(), of.metadata.created().ok(), of.change_time);
        self.stored().zip(other.stored()).is_some_and(|(one, other)| {
            (one.volume, one.index) == (other.volume, other.index)
                && (one.index != 0 || marks(one) == marks(other))
        })
    }
}

/// Whether the name is that of a pipe or a device.
pub(super) fn is_special(path: &Path) -> bool {
    special_kind(path).is_some()
}

/// Goes by the name alone, since opening a pipe would use up its one connection.
fn special_kind(path: &Path) -> Option<Kind> {
    // This turns `NUL` and `CON` into `\\.\NUL` and `\\.\CON`.
    let path = path::absolute(path).ok()?;
    let Component::Prefix(prefix) = path.components().next()? else { return None };
    let (Prefix::DeviceNS(device) | Prefix::Verbatim(device)) = prefix.kind() else { return None };
    if device.eq_ignore_ascii_case("pipe") {
        return Some(Kind::Pipe);
    }
    (prefix.as_os_str() == path.as_os_str()).then_some(Kind::Device)
}

#[allow(unsafe_code)]
fn change_time(file: &File) -> io::Result<i64> {
    let mut found = FILE_BASIC_INFO::default();
    let (handle, len) = (file.as_raw_handle(), size_of_val(&found) as u32);
    // SAFETY: the handle is open, and the call fills in a structure of this class and length.
    checked(unsafe {
        GetFileInformationByHandleEx(handle, FileBasicInfo, (&raw mut found).cast(), len)
    })?;
    Ok(found.ChangeTime)
}
