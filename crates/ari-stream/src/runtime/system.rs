//! What the machine, or the container around this process, has to spare.

use std::fs;
use std::path::Path;

/// The cores that this process may use, heeding affinity and cgroup quotas.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The tightest of free memory, the cgroup's limit and `ulimit -v`, where the system tells.
pub fn available_memory() -> Option<u64> {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> Option<u64> {
    let read = |file: &str| fs::read_to_string(root.join(file)).unwrap_or_default();
    let free = number_after(&read("proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
    let address_space = number_after(&read("proc/self/limits"), "Max address space");
    let groups = read("proc/self/cgroup");
    let limits = groups.lines().flat_map(limit_files).map(|file| number_after(&read(&file), ""));
    limits.chain([free, address_space]).flatten().min()
}

/// For a line of `/proc/self/cgroup`, the memory limits of that group and all above it.
fn limit_files(line: &str) -> Vec<String> {
    let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
        [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
        _ => return Vec::new(),
    };
    Path::new(group).ancestors().map(|group| format!("{mount}{}/{file}", group.display())).collect()
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_wins() {
        let root = tempfile::tempdir().unwrap();
        let after_writing = |file: &str, text: &str| {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
            available_under(root.path())
        };
        assert_eq!(after_writing("proc/self/cgroup", "4:memory:/old\n0::/pod/job\n"), None);
        assert_eq!(
            after_writing("proc/meminfo", "MemTotal: 9 kB\nMemAvailable:  8 kB\n"),
            Some(8192)
        );
        assert_eq!(after_writing("sys/fs/cgroup/pod/job/memory.max", "max\n"), Some(8192));
        assert_eq!(after_writing("sys/fs/cgroup/pod/memory.max", "7000\n"), Some(7000));
        assert_eq!(
            after_writing("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "6000"),
            Some(6000)
        );
        assert_eq!(
            after_writing("proc/self/limits", "Max address space  5000  9000  bytes"),
            Some(5000)
        );
    }
}
