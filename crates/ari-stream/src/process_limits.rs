//! The process's resource limits on memory: `RLIMIT_AS` and `RLIMIT_DATA`.

/// The memory that a process takes besides its blocks.
const PROCESS_RESERVE: u64 = 32 << 20;

/// The most memory that one block can have under `ulimit -v` and `ulimit -d`. Output may depend on it, so it
/// does not count what happens to be in use.
pub fn process_limit() -> u64 {
    let ProcessLimits { address_space, data } = ProcessLimits::current();
    let limit = address_space.into_iter().chain(data).min();
    limit.map_or(u64::MAX, |limit| limit.saturating_sub(PROCESS_RESERVE))
}

/// `ulimit -v` and `ulimit -d`, in bytes.
#[derive(Clone, Copy, Default)]
pub struct ProcessLimits {
    pub address_space: Option<u64>,
    pub data: Option<u64>,
}

impl ProcessLimits {
    #[cfg(all(unix, not(target_os = "openbsd")))]
    pub fn current() -> Self {
        use rustix::process::{Resource, getrlimit};
        Self {
            address_space: getrlimit(Resource::As).current,
            data: getrlimit(Resource::Data).current,
        }
    }

    #[cfg(not(all(unix, not(target_os = "openbsd"))))]
    pub fn current() -> Self {
        Self::default()
    }
}
