//! Watching a running child: its output, and the threads, memory and files of its process group.

use std::collections::VecDeque;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt};

use super::Limits;

/// A sanitizer's report comes last, after whatever the code printed.
const TAIL_BYTES: usize = 256 << 10;
const WATCH_INTERVAL: Duration = Duration::from_millis(250);

/// The start and the end of a stream.
pub(super) struct Capture {
    limit: usize,
    start: Vec<u8>,
    tail: VecDeque<u8>,
    dropped: u64,
}

impl Capture {
    pub fn new(limit: usize) -> Capture {
        Capture { limit, start: Vec::new(), tail: VecDeque::new(), dropped: 0 }
    }

    pub async fn fill(&mut self, pipe: Option<impl AsyncRead + Unpin>) {
        let Some(mut pipe) = pipe else { return };
        let mut buffer = vec![0; 64 << 10];
        while let Ok(length @ 1..) = pipe.read(&mut buffer).await {
            let (start, rest) =
                buffer[..length].split_at(length.min(self.limit - self.start.len()));
            self.start.extend_from_slice(start);
            self.tail.extend(rest);
            let excess = self.tail.len().saturating_sub(TAIL_BYTES);
            self.tail.drain(..excess);
            self.dropped += excess as u64;
            if !rest.is_empty() {
                // Endless output must not starve the timers and the other children.
                tokio::task::yield_now().await;
            }
        }
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        if self.dropped > 0 {
            self.start.extend(format!("\n[{} bytes left out]\n", self.dropped).bytes());
        }
        self.start.extend(self.tail);
        self.start
    }
}

/// A child and all that it started. Dropping this kills them.
pub(super) struct Group(libc::pid_t);

impl Group {
    pub fn led_by(id: u32) -> Group {
        Group(id as libc::pid_t)
    }

    /// Ends when the group passes a limit, and says which. `RLIMIT_NPROC` would not do: it spares
    /// root, and counts all of a user's processes.
    pub async fn passes(&self, limits: Limits, scratch: &Path) -> String {
        loop {
            tokio::time::sleep(WATCH_INTERVAL).await;
            let (tasks, memory_bytes) = self.usage();
            if tasks > limits.tasks {
                return format!("starting more than {} threads or processes", limits.tasks);
            }
            if memory_bytes > limits.memory_bytes {
                return format!("using more than {} MiB of memory", limits.memory_bytes >> 20);
            }
            if let Some((files, bytes)) = limits.scratch.filter(|most| holds_more(scratch, *most)) {
                return format!("making more than {files} files or {} MiB of them", bytes >> 20);
            }
        }
    }

    /// Threads, and bytes of resident memory.
    fn usage(&self) -> (u64, u64) {
        let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
        processes
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            // SAFETY: this call takes no pointers.
            .filter(|id| unsafe { libc::getpgid(*id) } == self.0)
            .filter_map(|id: libc::pid_t| fs::read(format!("/proc/{id}/status")).ok())
            .fold((0, 0), |(tasks, bytes), status| {
                let status = String::from_utf8_lossy(&status);
                (tasks + field(&status, "Threads:"), bytes + field(&status, "RssAnon:") * 1024)
            })
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // SAFETY: this call takes no pointers.
        unsafe { libc::killpg(self.0, libc::SIGKILL) };
    }
}

fn holds_more(folder: &Path, (most_files, most_bytes): (u64, u64)) -> bool {
    let (mut files, mut bytes, mut folders) = (0, 0, vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let Ok(metadata) = entry.metadata() else { continue };
            (files, bytes) = (files + 1, bytes + metadata.blocks() * 512);
            if files > most_files || bytes > most_bytes {
                return true;
            }
            folders.extend(metadata.is_dir().then(|| entry.path()));
        }
    }
    false
}

pub(super) fn field(status: &str, name: &str) -> u64 {
    let value = status.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next());
    value.and_then(|number| number.parse().ok()).unwrap_or(0)
}
