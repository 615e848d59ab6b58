//! Every file has a name here. A hard link takes the place of a rename that replaces nothing, which
//! the standard library lacks.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::access::Access;

pub fn create_unnamed(_: &Path, _: Access) -> Option<File> {
    None
}

pub fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

pub fn rename_exclusively(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
