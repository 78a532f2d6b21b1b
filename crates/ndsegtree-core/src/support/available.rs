//! How much more memory this process can use. Known on Linux only.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::raw;
use crate::error::{Error, Result};

/// The least that free memory, the control groups and `ulimit -v` allow.
pub fn bytes() -> Option<u64> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let kib = |path: &str, name| number_after(name, Path::new(path)).map(|size| size * 1024);
    let swap = kib("/proc/meminfo", "SwapFree:").unwrap_or(0);
    let free = kib("/proc/meminfo", "MemAvailable:").map(|free| free + swap);
    let text = |path| fs::read_to_string(path).unwrap_or_default();
    let groups = room_in_groups(&text("/proc/self/cgroup"), &text("/proc/self/mountinfo"));
    [free, groups, within_limits()].into_iter().flatten().min()
}

/// What `ulimit -v` and `ulimit -d` still allow. It is quick to find that neither is set.
fn within_limits() -> Option<u64> {
    let left = |(limit, usage): (Option<u64>, &str)| {
        let limit = limit?;
        Some(limit.saturating_sub(number_after(usage, Path::new("/proc/self/status"))? * 1024))
    };
    raw::memory_limits().into_iter().zip(["VmSize:", "VmData:"]).filter_map(left).min()
}

/// The bytes that stay free after a large allocation.
static HEADROOM: AtomicUsize = AtomicUsize::new(8 << 20);

/// Fails unless so many bytes, and the headroom, are within the process's limits.
pub fn check_room(bytes: usize) -> Result<()> {
    let needed = bytes as u128 + HEADROOM.load(Ordering::Relaxed) as u128;
    match within_limits() {
        Some(left) if u128::from(left) < needed => Err(Error::OutOfMemory { bytes: needed }),
        _ => Ok(()),
    }
}

/// Makes the headroom at least so large from now on, for something that is copied in many places.
pub fn keep_free(bytes: usize) -> Result<()> {
    check_room(bytes.saturating_sub(HEADROOM.load(Ordering::Relaxed)))?;
    HEADROOM.fetch_max(bytes, Ordering::Relaxed);
    Ok(())
}

/// Fails unless there is room for so many more threads. One that starts with no memory left aborts the process.
pub fn check_room_for_threads(count: usize) -> Result<()> {
    /// A thread's stack, and its first allocations.
    const BYTES_PER_THREAD: usize = 4 << 20;
    if within_limits().is_none() {
        return Ok(());
    }
    raw::share_heap();
    check_room(count * BYTES_PER_THREAD)
}

/// The first number on the line of a file that starts with a name.
fn number_after(name: &str, path: &Path) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The names that one version of control groups uses.
struct Version {
    file_system: &'static str,
    /// Empty in version 2, which has one tree for all controllers.
    controller: &'static str,
    limit_file: &'static str,
    /// The line of `memory.stat` that counts what cannot be evicted.
    used_line: &'static str,
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        limit_file: "memory.limit_in_bytes",
        used_line: "total_rss ",
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        limit_file: "memory.max",
        used_line: "anon ",
    },
];

impl Version {
    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|name| name == self.controller)
    }

    /// The group that a line of `/proc/self/cgroup` names, if it is of this version.
    fn group<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        self.is_among(controllers).then_some(group)
    }

    /// The folders of a group and of those above it, if a line of `/proc/self/mountinfo` shows them.
    fn folders(&self, group: &str, mount: &str) -> Option<Vec<PathBuf>> {
        let (place, kind) = mount.split_once(" - ")?;
        let (mut place, mut kind) = (place.split(' ').skip(3), kind.split(' '));
        let (top_group, top_folder) = (place.next()?, place.next()?);
        let (file_system, options) = (kind.next()?, kind.nth(1)?);
        let has_memory = self.controller.is_empty() || self.is_among(options);
        if file_system != self.file_system || !has_memory {
            return None;
        }
        let below = Path::new(group).strip_prefix(top_group).ok()?;
        Some(below.ancestors().map(|part| Path::new(top_folder).join(part)).collect())
    }

    fn room(&self, folder: &Path) -> Option<u64> {
        let limit = number_after("", &folder.join(self.limit_file))?;
        let used = number_after(self.used_line, &folder.join("memory.stat")).unwrap_or(0);
        Some(limit.saturating_sub(used))
    }
}

/// The least room in any of the process's groups, or in any group above them.
fn room_in_groups(memberships: &str, mounts: &str) -> Option<u64> {
    let least_room = |version: &Version| {
        let group = memberships.lines().find_map(|line| version.group(line))?;
        let folders = mounts.lines().filter_map(|mount| version.folders(group, mount)).flatten();
        folders.filter_map(|folder| version.room(&folder)).min()
    };
    VERSIONS.iter().filter_map(least_room).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The room for a member of some groups, whose files are mounted in this way.
    fn room(memberships: &str, top_group: &str, kind: &str, files: &[(&str, &str)]) -> Option<u64> {
        let top = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = top.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let mount = format!("30 24 0:26 {top_group} {} rw shared:4 - {kind}", top.path().display());
        room_in_groups(memberships, &format!("24 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mount}\n"))
    }

    #[test]
    fn the_tightest_group_above_a_process_counts() {
        let files = [
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.stat", "anon_thp 5\nanon 300\n"),
            ("jobs/7/memory.max", "900\n"),
            ("jobs/7/step/memory.max", "max\n"),
            ("other/memory.max", "1\n"),
        ];
        let room = |memberships| room(memberships, "/", "cgroup2 cgroup2 rw", &files);
        assert_eq!(room("0::/jobs/7/step\n"), Some(700));
        assert_eq!(room("0::/\n"), None);
    }

    #[test]
    fn version_1_is_found_in_a_container() {
        let files = [("memory.limit_in_bytes", "500\n"), ("memory.stat", "total_rss 100\n")];
        let memberships = "5:cpu,cpuacct:/\n4:memory:/docker/abc\n0::/\n";
        let room = |kind| room(memberships, "/docker/abc", kind, &files);
        assert_eq!(room("cgroup cgroup rw,memory"), Some(400));
        assert_eq!(room("cgroup cgroup rw,cpu"), None);
    }
}
