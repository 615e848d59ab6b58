//! Resolves symbolic links.

use std::path::Path;
use std::{fs, io};

use super::metadata::is_special;
use crate::system::{MAX_LINKS, Target};

pub fn follow(path: &Path) -> io::Result<Target> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let next = if is_special(&path) { None } else { fs::read_link(&path).ok() };
        let Some(next) = next else { return Ok(Target::Name(path)) };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
