//! The cores and memory available to this process, under cgroup limits and `ulimit`.

use std::fs;
use std::path::Path;

use super::free_memory;
use crate::process_limits::ProcessLimits;

/// More threads than this would only exhaust the system.
const MAX_THREADS: usize = 1024;
/// What a thread takes of `ulimit -v` besides its job: glibc maps this much to place its arena.
const THREAD_ADDRESS_SPACE: u64 = 128 << 20;
/// What a thread takes of `ulimit -d`: its stack, and the rounding of its tables to huge pages.
const THREAD_DATA: u64 = 16 << 20;

/// The threads and memory that jobs may use at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// The number of threads, at least one.
    pub threads: usize,
    /// The bytes that all jobs together may hold.
    pub memory: u64,
}

impl Capacity {
    /// What the system has, within `threads` (0 for one a core) and `memory_limit`.
    pub fn within(threads: usize, memory_limit: u64) -> Self {
        // This heeds affinity and cgroup quotas.
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if threads == 0 { cores() } else { threads.min(MAX_THREADS) };
        let memory =
            free_memory::by_system_call().map_or(memory_limit, |free| memory_limit.min(free / 2));
        Self { threads, memory }.capped(Path::new("/"), ProcessLimits::current())
    }

    fn capped(self, root: &Path, limits: ProcessLimits) -> Self {
        let read = |file: &str| fs::read_to_string(root.join(file)).unwrap_or_default();
        let kibibytes = |text: &str, label| number_after(text, label).map(|number| number << 10);
        let unused = |limit: u64, label| {
            limit.saturating_sub(kibibytes(&read("proc/self/status"), label).unwrap_or(0))
        };
        let address_space = limits.address_space.map(|limit| unused(limit, "VmSize:"));
        let data = limits.data.map(|limit| unused(limit, "VmData:"));
        let free = kibibytes(&read("proc/meminfo"), "MemAvailable:");
        let groups = read("proc/self/cgroup");
        let groups =
            groups.lines().flat_map(limit_files).map(|file| number_after(&read(&file), ""));
        // Jobs get half. The rest is for threads, the allocator's reserves and the page cache.
        let spare = groups.chain([free, address_space, data]).flatten().map(|bytes| bytes / 2);
        let affordable = [
            address_space.map(|bytes| bytes / 2 / THREAD_ADDRESS_SPACE),
            data.map(|bytes| bytes / 2 / THREAD_DATA),
        ];
        let threads = affordable.into_iter().flatten().fold(self.threads as u64, u64::min);
        Self { threads: threads.max(1) as usize, memory: spare.fold(self.memory, u64::min) }
    }
}

/// For a line of `/proc/self/cgroup`, the memory limits of that group and all above it.
fn limit_files(line: &str) -> Vec<String> {
    let (mount, files, group): (_, &[&str], _) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        // Past `memory.high` a process is not killed, but slowed to a crawl.
        [_, "", group] => ("sys/fs/cgroup", &["memory.max", "memory.high"], group),
        [_, "memory", group] => ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"], group),
        _ => return Vec::new(),
    };
    let groups = Path::new(group).ancestors().map(Path::display);
    groups
        .flat_map(|group| files.iter().map(move |file| format!("{mount}{group}/{file}")))
        .collect()
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const REQUESTED: Capacity = Capacity { threads: 64, memory: u64::MAX };

    fn write(root: &Path, file: &str, text: &str) {
        let path = root.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    #[test]
    fn the_tightest_limit_wins() {
        let root = tempfile::tempdir().unwrap();
        for (file, text, memory) in [
            ("proc/self/cgroup", "4:memory:/old\n0::/pod/job\n", u64::MAX),
            ("proc/meminfo", "MemTotal: 9 kB\nMemAvailable:  8 kB\n", 4096),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n", 4096),
            ("sys/fs/cgroup/pod/memory.max", "7000\n", 3500),
            ("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "6000", 3000),
            ("sys/fs/cgroup/pod/job/memory.high", "5000\n", 2500),
        ] {
            write(root.path(), file, text);
            let found = REQUESTED.capped(root.path(), ProcessLimits::default());
            assert_eq!(found, Capacity { memory, ..REQUESTED }, "{file}");
        }
    }

    #[test]
    fn a_process_limit_counts_what_is_in_use_and_what_threads_cost() {
        let root = tempfile::tempdir().unwrap();
        write(root.path(), "proc/self/status", "VmSize: 1048576 kB\nVmData: 65536 kB\n");
        let under = |address_space, data| {
            REQUESTED.capped(root.path(), ProcessLimits { address_space, data })
        };
        assert_eq!(under(Some(2 << 30), None), Capacity { threads: 4, memory: 512 << 20 });
        assert_eq!(under(None, Some(256 << 20)), Capacity { threads: 6, memory: 96 << 20 });
        assert_eq!(under(Some(1 << 20), None), Capacity { threads: 1, memory: 0 });
    }
}
