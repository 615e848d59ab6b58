//! The process's limits and command line.

use std::path::PathBuf;

use rustix::process::{Resource, getrlimit};

pub fn max_open_files() -> Option<u64> {
    getrlimit(Resource::Nofile).current
}

/// The limits on memory that are set, in words for the user.
pub fn memory_limits() -> Vec<String> {
    let limits = [(Resource::As, 'v'), (Resource::Data, 'd')].map(|(resource, letter)| {
        let bytes = getrlimit(resource).current?;
        Some(format!("ulimit -{letter} allows {} MiB in all", bytes >> 20))
    });
    limits.into_iter().flatten().collect()
}

/// The shell has already expanded them.
pub fn expand_wildcards(names: Vec<PathBuf>) -> Vec<PathBuf> {
    names
}
