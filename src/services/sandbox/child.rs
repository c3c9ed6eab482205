//! What a child does to itself between `fork` and `exec`, where only system calls are safe.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use super::Role;
use super::syscalls::Filter;

pub(super) struct Confinement {
    pub ruleset: OwnedFd,
    pub filter: Filter,
}

pub(super) fn preparation(
    role: Role,
    mut confinement: Option<Confinement>,
) -> impl FnMut() -> io::Result<()> + Send + Sync {
    let parent = std::process::id() as libc::pid_t;
    move || {
        detach(parent)?;
        limit(role)?;
        confinement.as_mut().map_or(Ok(()), confine)
    }
}

/// A session of its own has no terminal to type into, and is a group that can be killed whole.
fn detach(parent: libc::pid_t) -> io::Result<()> {
    // SAFETY: these calls take no pointers.
    unsafe {
        check(libc::setsid())?;
        // For when we are killed outright and cannot clean up.
        check(libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL))?;
        if libc::getppid() != parent {
            return Err(io::ErrorKind::Interrupted.into());
        }
        // Descriptors that we inherited ourselves, such as a CI agent's, stop here.
        libc::syscall(libc::SYS_close_range, 3, u32::MAX, libc::CLOSE_RANGE_CLOEXEC);
    }
    Ok(())
}

fn limit(role: Role) -> io::Result<()> {
    let file_bytes = role.limits().file_bytes;
    // SAFETY: the limits outlive the calls that read and write them.
    unsafe {
        for (resource, most) in [(libc::RLIMIT_FSIZE, file_bytes), (libc::RLIMIT_CORE, 0)] {
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            check(libc::getrlimit(resource, &mut limit))?;
            let most = most.min(limit.rlim_cur);
            check(libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }))?;
        }
        // A write past the limit then fails as on a full disk, and is not taken for a crash.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        if role == Role::Target {
            // Fixed addresses make runs repeatable, and older sanitizers need them on newer
            // kernels. Docker refuses this, which does no other harm.
            libc::personality(libc::ADDR_NO_RANDOMIZE as libc::c_ulong);
        }
    }
    Ok(())
}

fn confine(confinement: &mut Confinement) -> io::Result<()> {
    const CAPABILITY_VERSION_3: u32 = 0x2008_0522;
    let mut header = [CAPABILITY_VERSION_3, 0];
    let no_capabilities = [0u32; 6];
    // SAFETY: the arrays have the layout of `capset`'s header and its two sets of masks.
    unsafe {
        // This also keeps root from getting its capabilities back at `exec`.
        check(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))?;
        // With them, root could read its parent's environment through /proc despite Landlock.
        check(libc::syscall(libc::SYS_capset, header.as_mut_ptr(), no_capabilities.as_ptr()))?;
        check(libc::syscall(libc::SYS_landlock_restrict_self, confinement.ruleset.as_raw_fd(), 0))?;
    }
    confinement.filter.install()
}

fn check(result: impl Into<i64>) -> io::Result<()> {
    if result.into() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
