//! How much memory the machine, or the container that we are in, has and has left.

use std::fs;
use std::path::Path;

use super::watch::field;

/// In bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Memory {
    pub total: u64,
    pub available: u64,
}

impl Memory {
    pub fn now() -> Memory {
        Memory::under(Path::new("/"))
    }

    fn under(root: &Path) -> Memory {
        let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
        let info = read(Path::new("proc/meminfo"));
        let bytes = |name| Some(field(&info, name) << 10).filter(|it| *it > 0).unwrap_or(u64::MAX);
        let mut memory = Memory { total: bytes("MemTotal:"), available: bytes("MemAvailable:") };
        let groups = read(Path::new("proc/self/cgroup"));
        let own = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
        for group in Path::new(own).ancestors().map(|it| Path::new("sys/fs/cgroup").join(it)) {
            let Ok(most) = read(&group.join("memory.max")).trim().parse::<u64>() else { continue };
            // The group's cache of files is given back when memory is wanted.
            let used = field(&read(&group.join("memory.stat")), "anon ");
            memory.total = memory.total.min(most);
            memory.available = memory.available.min(most.saturating_sub(used));
        }
        memory
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_containers_limit_counts_where_it_is_the_lower() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), text).unwrap();
        };
        write("proc/meminfo", "MemTotal: 8 kB\nMemAvailable: 6 kB\n");
        write("proc/self/cgroup", "0::/jobs/one\n");
        write("sys/fs/cgroup/jobs/one/memory.max", "max\n");
        assert_eq!(Memory::under(root.path()), Memory { total: 8192, available: 6144 });
        write("sys/fs/cgroup/jobs/memory.max", "4000\n");
        write("sys/fs/cgroup/jobs/memory.stat", "anon 1000\nfile 2000\n");
        assert_eq!(Memory::under(root.path()), Memory { total: 4000, available: 3000 });
    }
}
