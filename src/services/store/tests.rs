//! The store under faults. Whatever happens to it, a read gives the right value or nothing.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Address, Header, Key, Store, Table};

/// Tells the test binary to act as another run on the store that it names.
const WRITER: &str = "CONTRACTGATE_TEST_WRITER";

fn key(number: usize) -> Key {
    Key::of(&number)
}

/// Every third value is too large to be held inline.
fn value(number: usize) -> String {
    format!("{number} ").repeat(if number.is_multiple_of(3) { 3000 } else { 10 })
}

fn fill(store: &Store, numbers: std::ops::Range<usize>) {
    numbers.for_each(|number| store.put(Table::Facts, &key(number), &value(number)));
}

/// How many of the values are there. Those that are must be right.
fn survivors(store: &Store, numbers: std::ops::Range<usize>) -> usize {
    let found = numbers.filter_map(|n| Some((n, store.get::<String>(Table::Facts, &key(n))?)));
    found.inspect(|(number, found)| assert_eq!(*found, value(*number))).count()
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn refusal(folder: &Path) -> String {
    format!("{:#}", Store::open(folder).err().expect("the store must not open"))
}

#[test]
fn records_and_files_outlive_the_run() {
    let folder = TempDir::new().unwrap();
    let program = folder.path().join("program");
    fs::write(&program, "code").unwrap();
    fs::set_permissions(&program, fs::Permissions::from_mode(0o755)).unwrap();
    let store = Store::open(folder.path().join("store")).unwrap();
    fill(&store, 0..6);
    store.remove(Table::Facts, &key(5));
    let kept = store.put_file(&key(0), &program).unwrap();
    drop(store);

    fs::set_permissions(&kept, fs::Permissions::from_mode(0o644)).unwrap();
    let store = Store::open(folder.path().join("store")).unwrap();
    assert_eq!(survivors(&store, 0..6), 5);
    assert_eq!(store.all::<String>(Table::Facts).len(), 5);
    assert_eq!(store.get::<String>(Table::Builds, &key(0)), None);
    assert_eq!(store.get::<u32>(Table::Facts, &key(1)), None);
    assert_eq!(store.file(&key(0)), Some(kept.clone()));
    assert_eq!(kept.metadata().unwrap().permissions().mode() & 0o777, 0o755);
    drop(store);

    fs::write(&kept, "cod3").unwrap();
    assert_eq!(Store::open(folder.path().join("store")).unwrap().file(&key(0)), None);
}

#[test]
fn damage_to_any_file_gives_no_wrong_value_and_the_store_recovers() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut lost = 0;
    for round in 0..24 {
        let folder = TempDir::new().unwrap();
        fill(&Store::open(folder.path()).unwrap(), 0..30);
        // Opening again makes sled write a snapshot, which can be damaged too.
        fill(&Store::open(folder.path()).unwrap(), 30..40);
        for path in files_under(folder.path()) {
            let mut bytes = fs::read(&path).unwrap();
            if bytes.is_empty() || random.u8(..3) > 0 {
                continue;
            }
            let at = random.usize(..bytes.len().min(8000));
            match round % 3 {
                0 => bytes.truncate(at),
                1 => bytes[at] ^= 0x40,
                _ => random.fill(&mut bytes[at..]),
            }
            fs::write(&path, bytes).unwrap();
        }
        lost += 40 - survivors(&Store::open(folder.path()).unwrap(), 0..40);
        fill(&Store::open(folder.path()).unwrap(), 0..40);
        assert_eq!(survivors(&Store::open(folder.path()).unwrap(), 0..40), 40, "round {round}");
    }
    assert!(lost > 0);
}

/// Runs a test again in a process of its own, where `act_as_writer` takes over.
fn writer(test: &str, folder: &Path) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", &format!("services::store::tests::{test}"), "--nocapture"]);
    command.env(WRITER, folder).stdout(Stdio::piped()).stderr(Stdio::null());
    command
}

fn act_as_writer(write: impl Fn(&Store)) {
    if let Some(folder) = std::env::var_os(WRITER) {
        write(&Store::open(folder).unwrap());
        std::process::exit(0);
    }
}

#[test]
fn a_killed_run_leaves_a_store_that_opens() {
    use std::io::BufRead;

    act_as_writer(|store| {
        for start in (0..).step_by(10) {
            println!("writing");
            fill(store, start % 200..start % 200 + 10);
            if start % 70 == 60 {
                store.collect_garbage(u64::MAX).unwrap();
            }
        }
    });
    let folder = TempDir::new().unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..8 {
        let test = "a_killed_run_leaves_a_store_that_opens";
        let mut child = writer(test, folder.path()).spawn().unwrap();
        let mut lines = std::io::BufReader::new(child.stdout.take().unwrap()).lines();
        let mut steps = lines.by_ref().filter(|line| line.as_ref().unwrap().ends_with("writing"));
        steps.nth(random.usize(..30)).expect("the writer must get going").unwrap();
        if round == 0 {
            assert!(refusal(folder.path()).contains("another run is using the store"));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        let store = Store::open(folder.path()).unwrap();
        survivors(&store, 0..200);
        fill(&store, 200..210);
        assert_eq!(survivors(&store, 200..210), 10);
    }
}

#[test]
fn a_full_disk_costs_only_what_did_not_fit() {
    act_as_writer(|store| {
        let room = libc::rlimit { rlim_cur: 2048, rlim_max: 2048 };
        // SAFETY: the limit outlives the call. Writes past it now fail, as on a full disk.
        unsafe {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &room), 0);
        }
        fill(store, 20..300);
        assert!(survivors(store, 20..300) < 280);
        let error = store.put_file(&key(0), &std::env::current_exe().unwrap()).unwrap_err();
        assert!(error.to_string().contains("free some space"));
    });
    let folder = TempDir::new().unwrap();
    fill(&Store::open(folder.path()).unwrap(), 0..20);
    let run = writer("a_full_disk_costs_only_what_did_not_fit", folder.path()).output().unwrap();
    assert!(run.status.success());
    let store = Store::open(folder.path()).unwrap();
    assert_eq!(survivors(&store, 0..20), 20);
    fill(&store, 20..300);
    assert_eq!(survivors(&store, 0..300), 300);
}

#[test]
fn a_newer_store_and_other_peoples_folders_are_left_alone() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    assert!(refusal(folder.path()).contains("is not a store"));
    fs::write(folder.path().join("format"), "contractgate store 2\n").unwrap();
    assert!(refusal(folder.path()).contains("newer contractgate"));
    assert_eq!(files_under(folder.path()).len(), 2);
}

#[test]
fn the_limit_drops_what_is_cheap_to_remake_first() {
    let folder = TempDir::new().unwrap();
    let store = Store::open(folder.path()).unwrap();
    store.put(Table::Answers, &key(0), "dear");
    let large = "x".repeat(200_000);
    (0..40).for_each(|number| store.put(Table::Facts, &key(number), &large));
    store.keep_under(100 << 20);
    assert_eq!(store.all::<String>(Table::Facts).len(), 40);
    store.keep_under(4 << 20);
    assert!(store.size_on_disk() <= 4 << 20);
    drop(store);

    let store = Store::open(folder.path()).unwrap();
    assert_eq!(store.all::<String>(Table::Facts).len(), 15);
    assert_eq!(store.get::<String>(Table::Answers, &key(0)).as_deref(), Some("dear"));
}

#[test]
fn joined_stores_keep_the_later_write_in_either_order() {
    let folder = TempDir::new().unwrap();
    let open = |name: &str| Store::open(folder.path().join(name)).unwrap();
    let (early, late) = (open("early"), open("late"));
    fill(&early, 0..4);
    early.put(Table::Contracts, &key(0), "old");
    early.put(Table::Contracts, &key(1), "withdrawn");
    let archive = folder.path().join("early.store");
    assert_eq!(early.export(&archive).unwrap(), 6);
    assert_eq!(late.import(&archive).unwrap(), 6);
    late.put(Table::Contracts, &key(0), "new");
    late.remove(Table::Contracts, &key(1));
    assert_eq!(late.import(&archive).unwrap(), 0);
    assert_eq!(late.all::<String>(Table::Contracts), ["new"]);
    drop(late);
    assert_eq!(early.import(&folder.path().join("late")).unwrap(), 2);
    assert_eq!(early.all::<String>(Table::Contracts), ["new"]);

    let bytes = fs::read(&archive).unwrap();
    let fresh = open("fresh");
    for length in [bytes.len() / 2, bytes.len() - 1] {
        fs::write(&archive, &bytes[..length]).unwrap();
        assert!(fresh.import(&archive).unwrap_err().to_string().contains("cut short"));
    }
    assert_eq!(survivors(&fresh, 0..4), 4);
}

#[test]
fn a_write_is_later_than_what_it_replaces_whatever_the_clocks_say() {
    let folder = TempDir::new().unwrap();
    let store = Store::open(folder.path().join("store")).unwrap();
    let address = Address { table: Table::Contracts, key: key(0) };
    let header = Header::new(address, b"1", 0o644);
    store.write(address, Header { written: header.written + 3_600_000, ..header }, b"1").unwrap();
    let archive = folder.path().join("archive");
    store.export(&archive).unwrap();
    store.put(Table::Contracts, &key(0), &2);
    assert_eq!(store.import(&archive).unwrap(), 0);
    assert_eq!(store.get(Table::Contracts, &key(0)), Some(2));
}

/// These files are in format 1, and are never made again.
#[test]
fn the_first_format_still_opens() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/store-1");
    let folder = TempDir::new().unwrap();
    for path in files_under(&fixture.join("folder")) {
        let copy = folder.path().join(path.strip_prefix(&fixture).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(path, copy).unwrap();
    }
    let imported = Store::open(folder.path().join("imported")).unwrap();
    imported.import(&fixture.join("archive")).unwrap();
    for store in [Store::open(folder.path().join("folder")).unwrap(), imported] {
        assert_eq!(survivors(&store, 0..3), 3);
        assert_eq!(fs::read(store.file(&key(0)).unwrap()).unwrap(), b"object\n");
    }
}
