//! The seccomp filter: the ways out of the sandbox that Landlock does not cover.

use std::collections::BTreeMap;
use std::io;

use anyhow::Result;
use seccompiler::SeccompCmpOp::{self, Eq, MaskedEq, Ne};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCondition, SeccompFilter, SeccompRule,
    sock_filter,
};

use super::Role;

/// Stands for the child's process id, which is known only after the fork. No real one is so high.
const OWN_ID: i32 = 0x7ead_beef;
/// The Landlock versions that began to cover these.
const COVERS_TRUNCATION: i32 = 3;
const COVERS_SIGNALS: i32 = 6;

/// Calls that are newer than the `libc` crate's lists, and numbered alike on all architectures.
const SYS_FCHMODAT2: i64 = 452;
const SYS_SETXATTRAT: i64 = 463;
const SYS_REMOVEXATTRAT: i64 = 466;

/// The network, and state that is shared with the user's other processes.
const REFUSED: &[i64] = &[
    libc::SYS_socket,
    libc::SYS_connect,
    libc::SYS_io_uring_setup,
    libc::SYS_unshare,
    libc::SYS_setns,
    libc::SYS_bpf,
    libc::SYS_perf_event_open,
    libc::SYS_userfaultfd,
    libc::SYS_add_key,
    libc::SYS_request_key,
    libc::SYS_keyctl,
    libc::SYS_shmget,
    libc::SYS_shmat,
    libc::SYS_shmctl,
    libc::SYS_semget,
    libc::SYS_semop,
    libc::SYS_semtimedop,
    libc::SYS_semctl,
    libc::SYS_msgget,
    libc::SYS_msgsnd,
    libc::SYS_msgrcv,
    libc::SYS_msgctl,
    libc::SYS_mq_open,
    libc::SYS_mq_unlink,
    libc::SYS_setpriority,
    libc::SYS_ioprio_set,
    libc::SYS_pidfd_send_signal,
];

/// These succeed and do nothing, because build tools give up when they fail. The first two would
/// leave the process group, and the rest change files in ways that Landlock lets through.
const IGNORED: &[i64] = &[
    libc::SYS_setsid,
    libc::SYS_setpgid,
    libc::SYS_fchmod,
    libc::SYS_fchmodat,
    SYS_FCHMODAT2,
    libc::SYS_fchown,
    libc::SYS_fchownat,
    libc::SYS_utimensat,
    libc::SYS_setxattr,
    libc::SYS_lsetxattr,
    libc::SYS_fsetxattr,
    SYS_SETXATTRAT,
    libc::SYS_removexattr,
    libc::SYS_lremovexattr,
    libc::SYS_fremovexattr,
    SYS_REMOVEXATTRAT,
];

#[cfg(target_arch = "x86_64")]
mod legacy {
    use libc::{SYS_chmod, SYS_chown, SYS_futimesat, SYS_lchown, SYS_utime, SYS_utimes};

    pub const IGNORED: &[i64] =
        &[SYS_chmod, SYS_chown, SYS_lchown, SYS_utime, SYS_utimes, SYS_futimesat];
    pub const FORKS: &[i64] = &[libc::SYS_fork, libc::SYS_vfork];
    pub const OPENS: &[i64] = &[libc::SYS_open];
}

#[cfg(not(target_arch = "x86_64"))]
mod legacy {
    pub const IGNORED: &[i64] = &[];
    pub const FORKS: &[i64] = &[];
    pub const OPENS: &[i64] = &[];
}

#[derive(Clone)]
pub(super) struct Filter(BpfProgram);

/// For each call, the rules of which any one matches. A call without rules always matches.
type Rules = BTreeMap<i64, Vec<SeccompRule>>;

pub(super) fn is_available() -> bool {
    // SAFETY: this call takes no pointers.
    unsafe { libc::prctl(libc::PR_GET_SECCOMP) >= 0 }
}

impl Filter {
    pub fn new(role: Role, landlock_version: i32) -> Result<Filter> {
        let ignored = always(&[IGNORED, legacy::IGNORED].concat());
        // Their flags lie behind a pointer, out of a filter's sight. libc then uses the older calls.
        let absent = always(&[libc::SYS_clone3, libc::SYS_openat2]);
        let mut program = refuse_x32_calls();
        for (rules, error) in
            [(refused(role, landlock_version)?, libc::EPERM), (ignored, 0), (absent, libc::ENOSYS)]
        {
            let action = SeccompAction::Errno(error as u32);
            let machine = std::env::consts::ARCH.try_into()?;
            let filter = SeccompFilter::new(rules, SeccompAction::Allow, action, machine)?;
            append(&mut program, filter.try_into()?);
        }
        Ok(Filter(program))
    }

    /// Allocates nothing, as it runs between `fork` and `exec`.
    pub fn install(&mut self) -> io::Result<()> {
        let id = std::process::id();
        for instruction in &mut self.0 {
            match instruction.k as i32 {
                OWN_ID => instruction.k = id,
                negated if negated == -OWN_ID => instruction.k = id.wrapping_neg(),
                _ => {}
            }
        }
        seccompiler::apply_filter(&self.0).map_err(|_| io::Error::last_os_error())
    }
}

fn refused(role: Role, landlock_version: i32) -> Result<Rules> {
    let mut rules = always(REFUSED);
    let mut refuse = |calls: &[i64], conditions: &[(u8, SeccompCmpOp, i32)]| -> Result<()> {
        let conditions = conditions.iter().map(|(argument, comparison, value)| {
            let value = u64::from(*value as u32);
            SeccompCondition::new(*argument, SeccompCmpArgLen::Dword, comparison.clone(), value)
        });
        let rule = SeccompRule::new(conditions.collect::<Result<_, _>>()?)?;
        calls.iter().for_each(|call| rules.entry(*call).or_default().push(rule.clone()));
        Ok(())
    };
    let mask = |bits: i32| MaskedEq(bits as u64);
    // Half of a datagram pair can send to any socket by its name.
    refuse(&[libc::SYS_socketpair], &[(1, mask(libc::SOCK_DGRAM), libc::SOCK_DGRAM)])?;
    let on_a_process = [
        libc::SYS_prlimit64,
        libc::SYS_sched_setaffinity,
        libc::SYS_sched_setattr,
        libc::SYS_sched_setparam,
        libc::SYS_sched_setscheduler,
    ];
    refuse(&on_a_process, &[(0, Ne, 0), (0, Ne, OWN_ID)])?;
    refuse(&[libc::SYS_prctl], &[(0, Eq, libc::PR_SET_PDEATHSIG), (1, Ne, libc::SIGKILL)])?;
    if landlock_version < COVERS_SIGNALS {
        use libc::{SYS_kill, SYS_rt_sigqueueinfo, SYS_rt_tgsigqueueinfo, SYS_tgkill, SYS_tkill};
        let signals = [SYS_kill, SYS_tkill, SYS_tgkill, SYS_rt_sigqueueinfo, SYS_rt_tgsigqueueinfo];
        refuse(&signals, &[(0, Ne, 0), (0, Ne, OWN_ID), (0, Ne, -OWN_ID)])?;
        // A descriptor's owner is sent a signal when it is ready.
        const F_SETOWN_EX: i32 = 15;
        refuse(&[libc::SYS_fcntl], &[(1, Eq, libc::F_SETOWN)])?;
        refuse(&[libc::SYS_fcntl], &[(1, Eq, F_SETOWN_EX)])?;
    }
    if landlock_version < COVERS_TRUNCATION {
        let read_only_truncation = mask(libc::O_ACCMODE | libc::O_TRUNC);
        refuse(legacy::OPENS, &[(1, read_only_truncation.clone(), libc::O_TRUNC)])?;
        refuse(&[libc::SYS_openat], &[(2, read_only_truncation, libc::O_TRUNC)])?;
    }
    if role == Role::Target {
        // LeakSanitizer stops the threads from an untraced task that is not one of them.
        refuse(&[libc::SYS_clone], &[(0, mask(libc::CLONE_THREAD | libc::CLONE_UNTRACED), 0)])?;
        rules.extend(always(legacy::FORKS));
    }
    if landlock_version < COVERS_TRUNCATION {
        rules.extend(always(&[libc::SYS_truncate]));
    }
    Ok(rules)
}

fn always(calls: &[i64]) -> Rules {
    calls.iter().map(|call| (*call, Vec::new())).collect()
}

fn instruction(code: u32, k: u32) -> sock_filter {
    sock_filter { code: code as u16, jt: 0, jf: 0, k }
}

/// The x32 interface has every call again under another number.
fn refuse_x32_calls() -> BpfProgram {
    const X32_BIT: u32 = 0x4000_0000;
    vec![
        instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0),
        sock_filter { jf: 1, ..instruction(libc::BPF_JMP | libc::BPF_JGE | libc::BPF_K, X32_BIT) },
        instruction(libc::BPF_RET, libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32),
    ]
}

/// Hands what `program` allows on to `next`. One filter is quicker to install than three.
fn append(program: &mut BpfProgram, next: BpfProgram) {
    let end = program.len();
    for (at, step) in program.iter_mut().enumerate() {
        if *step == instruction(libc::BPF_RET, libc::SECCOMP_RET_ALLOW) {
            *step = instruction(libc::BPF_JMP | libc::BPF_JA, (end - at - 1) as u32);
        }
    }
    program.extend(next);
}
