//! Resolves symbolic links, and names such as `/dev/stdout` that stand for descriptors.
//!
//! No path is made absolute, since the directories above the working one may be closed to us.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::LazyLock;
use std::{fs, io};

use super::metadata::Metadata;
use crate::system::{MAX_LINKS, Target, directory_of};

const OWN_DESCRIPTORS: [&str; 3] = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
/// The file systems that hold those. Looking them up is slow, and many files have numbers as names.
static DESCRIPTOR_DEVICES: LazyLock<[Option<u64>; 2]> = LazyLock::new(|| {
    ["/dev/fd", "/proc/self"].map(|path| Some(Metadata::of(path.as_ref()).ok()?.0.dev()))
});

pub fn follow(path: &Path) -> io::Result<Target> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if let Some(descriptor) = as_descriptor(&path) {
            return Ok(descriptor);
        }
        let Ok(next) = fs::read_link(&path) else { return Ok(Target::Name(path)) };
        path.pop();
        path.push(next);
    }
    Err(rustix::io::Errno::LOOP.into())
}

fn as_descriptor(path: &Path) -> Option<Target> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let directory = directory_of(path);
    let found = Metadata::of(directory).ok();
    if found.as_ref().is_some_and(|found| !DESCRIPTOR_DEVICES.contains(&Some(found.0.dev()))) {
        return None;
    }
    let with_found = |other: &str| found.as_ref().zip(Metadata::of(other.as_ref()).ok());
    let is_own = |own: &str| {
        directory == Path::new(own)
            || with_found(own).is_some_and(|(found, own)| found.is_same_file(&own))
    };
    if OWN_DESCRIPTORS.into_iter().any(is_own) {
        return Some(Target::OwnDescriptor(number));
    }
    let (found, process) = with_found("/proc/self")?;
    (found.0.dev() == process.0.dev() && path.is_symlink()).then_some(Target::ForeignDescriptor)
}
