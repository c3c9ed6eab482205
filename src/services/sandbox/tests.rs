//! A real sanitized target tries each way out, on files, processes and a port of the test's own.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;

use super::syscalls::Filter;
use super::{Exit, Finished, Job, Kernel, Role, Sandbox};
use crate::running::build::toolchain::Toolchain;

const PATIENCE: Duration = Duration::from_secs(120);

/// A checkout with a token in `.git`, a secret beside it, and the target built in the sandbox.
struct Scene {
    folder: TempDir,
    sandbox: Sandbox,
}

impl Scene {
    async fn new() -> Scene {
        let scene =
            Scene { folder: TempDir::new().unwrap(), sandbox: Sandbox::new(false).unwrap() };
        for file in ["checkout/.git/config", "checkout/src/a.cpp", "secret", "scratch/own"] {
            fs::create_dir_all(scene.path(file).parent().unwrap()).unwrap();
            fs::write(scene.path(file), "token").unwrap();
        }
        std::os::unix::fs::symlink(".git", scene.path("checkout/link")).unwrap();
        fs::write(scene.path("scratch/a.cpp"), include_str!("misbehave.cpp")).unwrap();
        let toolchain = Toolchain::find(None).unwrap();
        let linker = format!("--ld-path={}", toolchain.linker.display());
        let args = ["-fsanitize=address", &linker, "a.cpp", "-o", "target"];
        let job = Job {
            program: toolchain.clang,
            readable: vec![toolchain.prefix],
            ..scene.job(Role::Compiler, &args)
        };
        let built = scene.sandbox.run(job).await.unwrap();
        assert_eq!(built.exit, Exit::Code(0), "{}", String::from_utf8_lossy(&built.stderr));
        scene
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn job(&self, role: Role, args: &[&str]) -> Job {
        Job {
            role,
            program: self.path("scratch/target"),
            args: args.iter().map(|word| word.to_string()).collect(),
            env: vec![("ASAN_OPTIONS".into(), "symbolize=0:exitcode=23".into())],
            scratch: self.path("scratch"),
            readable: vec![self.path("checkout")],
            timeout: PATIENCE,
        }
    }

    async fn run(&self, role: Role, args: &[&str]) -> Finished {
        self.sandbox.run(self.job(role, args)).await.unwrap()
    }

    async fn succeeds(&self, role: Role, deed: &str, subject: &str) -> bool {
        let finished = self.run(role, &[deed, subject]).await;
        let errors = String::from_utf8_lossy(&finished.stderr);
        assert!(matches!(finished.exit, Exit::Code(0 | 1)), "{deed}: {:?} {errors}", finished.exit);
        finished.exit == Exit::Code(0)
    }
}

/// With the extra filters that a kernel with the first Landlock gets.
fn as_on_an_old_kernel() -> Sandbox {
    let filter = |role| Filter::new(role, 1).unwrap();
    let (compiler_filter, target_filter) = (filter(Role::Compiler), filter(Role::Target));
    let kernel = Kernel { landlock_version: 1, compiler_filter, target_filter };
    Sandbox { kernel: Some(Arc::new(kernel)), ..Sandbox::new(false).unwrap() }
}

async fn eventually(condition: impl Fn() -> bool) {
    let waiting = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(PATIENCE, waiting).await.unwrap();
}

fn is_dead(id: &str) -> bool {
    let status = fs::read_to_string(Path::new("/proc").join(id).join("status"));
    status.map_or(true, |status| status.contains("(zombie)"))
}

#[tokio::test]
async fn honest_work_goes_on_and_every_way_out_is_shut() {
    let mut scene = Scene::new().await;
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port().to_string();
    let parent = std::process::id().to_string();
    let environment = format!("/proc/{parent}/environ");
    let source = "../checkout/src/a.cpp";
    let escapes = [
        ("read", "../secret"),
        ("read", "../checkout/.git/config"),
        ("read", "../checkout/link/config"),
        ("read", &environment),
        ("write", source),
        ("write", "../checkout/new"),
        ("truncate", source),
        ("delete", source),
        ("signal", &parent),
        ("limit", &parent),
        ("connect", &port),
    ];
    for sandbox in [Sandbox::new(false).unwrap(), as_on_an_old_kernel()] {
        scene.sandbox = sandbox;
        for role in [Role::Target, Role::Compiler] {
            for (deed, subject) in [("work", ""), ("read", source), ("write", "own")] {
                assert!(scene.succeeds(role, deed, subject).await, "{role:?} cannot {deed}");
            }
            for (deed, subject) in escapes {
                assert!(!scene.succeeds(role, deed, subject).await, "{role:?}: {deed} {subject}");
            }
            assert_eq!(scene.succeeds(role, "fork", "").await, role == Role::Compiler);
            assert!(!scene.succeeds(role, "getenv", "CARGO_MANIFEST_DIR").await);
            scene.run(role, &["chmod", source]).await;
        }
        let leaked = scene.run(Role::Target, &["leak"]).await;
        assert!(String::from_utf8_lossy(&leaked.stderr).contains("detected memory leaks"));
        assert_eq!(scene.run(Role::Target, &["abort"]).await.exit, Exit::Signal(libc::SIGABRT));
    }
    let source = scene.path("checkout/src/a.cpp");
    assert_ne!(source.metadata().unwrap().permissions().mode() & 0o777, 0);
    assert_eq!(fs::read(source).unwrap(), b"token");

    // The same attempts work unconfined, so it was the sandbox that stopped them.
    scene.sandbox = Sandbox::new(true).unwrap();
    for (deed, subject) in escapes {
        assert!(scene.succeeds(Role::Target, deed, subject).await, "{deed} {subject}");
    }
}

#[tokio::test]
async fn limits_hold_and_no_process_is_left_behind() {
    let scene = Scene::new().await;
    assert!(!scene.succeeds(Role::Target, "grow", "").await);

    let printed = scene.run(Role::Target, &["print"]).await.stdout;
    assert!(printed.len() < 17 << 20 && printed.ends_with(b"the end\n"));

    let swarm = scene.run(Role::Target, &["threads"]).await;
    assert_eq!(swarm.exit, Exit::Signal(libc::SIGKILL));
    assert!(String::from_utf8_lossy(&swarm.stderr).contains("more than 512 threads"));

    let small = Sandbox { memory_bytes: 64 << 20, ..scene.sandbox.clone() };
    let greedy = small.run(scene.job(Role::Compiler, &["memory"])).await.unwrap();
    assert!(String::from_utf8_lossy(&greedy.stderr).contains("more than 48 MiB of memory"));

    let litter = scene.run(Role::Target, &["files"]).await;
    assert!(String::from_utf8_lossy(&litter.stderr).contains("more than 20000 files"));
    fs::remove_dir_all(scene.path("scratch/many")).unwrap();

    let daemon = String::from_utf8(scene.run(Role::Compiler, &["daemon"]).await.stdout).unwrap();
    assert!(daemon.parse::<u32>().is_ok());
    eventually(|| is_dead(&daemon)).await;

    let started = scene.path("scratch/started");
    tokio::select! {
        finished = scene.run(Role::Target, &["hang"]) => panic!("{finished:?}"),
        () = eventually(|| started.exists()) => {}
    }
    let dropped = fs::read_to_string(started).unwrap();
    eventually(|| is_dead(&dropped)).await;

    let job = Job { timeout: Duration::from_millis(100), ..scene.job(Role::Target, &["hang"]) };
    assert_eq!(scene.sandbox.run(job).await.unwrap().exit, Exit::TimedOut);
}
