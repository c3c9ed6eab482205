//! The Landlock rules: what a child may read and write.

use std::fs::{self, File};
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use landlock::{
    ABI, Access, AccessFs, AccessNet, BitFlags, PathBeneath, Ruleset, RulesetAttr, RulesetCreated,
    RulesetCreatedAttr, Scope,
};

use super::Job;

/// The newest version that is used. An older kernel enforces what it knows of it.
const VERSION: ABI = ABI::V6;

/// Not all of /usr, /opt or /etc: images keep checkouts in the first two, and secrets in the last.
const SYSTEM: &[&str] = &[
    "/bin",
    "/lib",
    "/lib64",
    "/usr/bin",
    "/usr/include",
    "/usr/lib",
    "/usr/lib64",
    "/usr/libexec",
    "/usr/share",
    "/usr/local/bin",
    "/usr/local/include",
    "/usr/local/lib",
    "/usr/local/lib64",
    "/usr/local/libexec",
    "/usr/local/share",
    "/opt/rh",
    "/nix/store",
    "/etc/alternatives",
    "/etc/clang",
    "/etc/debian_version",
    "/etc/ld.so.cache",
    "/etc/localtime",
    "/etc/lsb-release",
    "/etc/os-release",
    // The sanitizers read their own process here. Other processes' secrets need ptrace rights.
    "/proc",
    "/sys/devices/system/cpu",
    "/dev/random",
    "/dev/urandom",
    "/dev/zero",
];

/// Below 1 if the kernel has no Landlock.
pub(super) fn landlock_version() -> i32 {
    const ASK_FOR_VERSION: u32 = 1;
    // SAFETY: with this flag the call reads nothing through its pointer.
    unsafe {
        libc::syscall(libc::SYS_landlock_create_ruleset, 0usize, 0usize, ASK_FOR_VERSION) as i32
    }
}

pub(super) fn ruleset(job: &Job) -> Result<OwnedFd> {
    let read = AccessFs::from_read(VERSION);
    let write = AccessFs::from_all(VERSION);
    let mut rules = Ruleset::default()
        .handle_access(write)?
        .handle_access(AccessNet::from_all(VERSION))?
        .scope(Scope::from_all(VERSION))?
        .create()?;
    for path in SYSTEM.iter().map(Path::new).chain([job.program.as_path()]) {
        allow(&mut rules, path, read, Links::Follow)?;
    }
    for path in &job.readable {
        allow_all_but_git(&mut rules, path)?;
    }
    allow(&mut rules, Path::new("/dev/null"), write, Links::Follow)?;
    allow(&mut rules, &job.scratch, write, Links::Follow)?;
    Option::from(rules).context("Landlock made no rule set")
}

/// Landlock has no rule that denies, so a folder with `.git` in it is allowed entry by entry.
fn allow_all_but_git(rules: &mut RulesetCreated, path: &Path) -> Result<()> {
    let read = AccessFs::from_read(VERSION);
    if path.join(".git").symlink_metadata().is_err() {
        return allow(rules, path, read, Links::Follow);
    }
    allow(rules, path, AccessFs::ReadDir.into(), Links::Follow)?;
    for entry in fs::read_dir(path)?.flatten().filter(|entry| entry.file_name() != ".git") {
        // A committed link to `.git` or to `/` must not open up what it points to.
        allow(rules, &entry.path(), read, Links::Skip)?;
    }
    Ok(())
}

#[derive(PartialEq)]
enum Links {
    Follow,
    Skip,
}

/// A path that does not exist needs no rule.
fn allow(
    rules: &mut RulesetCreated,
    path: &Path,
    access: BitFlags<AccessFs>,
    links: Links,
) -> Result<()> {
    let flags = libc::O_PATH | if links == Links::Skip { libc::O_NOFOLLOW } else { 0 };
    let Ok(file) = File::options().read(true).custom_flags(flags).open(path) else { return Ok(()) };
    let access = match file.metadata()?.file_type() {
        kind if kind.is_symlink() => return Ok(()),
        kind if kind.is_dir() => access,
        _ => access & AccessFs::from_file(VERSION),
    };
    rules.add_rule(PathBeneath::new(file, access))?;
    Ok(())
}
