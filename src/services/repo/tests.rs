//! Git as people and CI really have it.

use std::fs;

use super::scratch::Scratch;
use super::{Repo, Tree};

/// The changes since the merge base with `base`, as `old>new`.
fn changes(repo: &Repo, base: &str) -> Vec<String> {
    let base = repo.tree_at(&repo.merge_base(base, "HEAD").unwrap()).unwrap();
    between(repo, &base, &repo.working_tree().unwrap())
}

fn between(repo: &Repo, base: &Tree, head: &Tree) -> Vec<String> {
    let changes = repo.changes(base, head).into_iter();
    changes
        .map(|c| format!("{}>{}", c.old.unwrap_or_default(), c.new.unwrap_or_default()))
        .collect()
}

fn failure<T>(result: anyhow::Result<T>) -> String {
    format!("{:#}", result.err().expect("this must fail"))
}

/// `main` and `topic`, each a few commits past the one that is returned. `topic` edits a.cpp.
fn diverged() -> (Scratch, String) {
    let origin = Scratch::new(&[("src/a.cpp", "int a;\n"), ("lib/b.cpp", "int b;\n")]);
    let fork = origin.commit();
    for (branch, file) in [("main", "lib/b.cpp"), ("topic", "src/a.cpp")] {
        origin.git(&format!("checkout -q -B {branch} {fork}"));
        for step in 0..3 {
            origin.write(file, format!("int x = {step};\n"));
            origin.commit();
        }
    }
    origin.git("checkout -q main");
    (origin, fork)
}

#[test]
fn a_revision_is_the_working_directory_plus_what_differs() {
    let moved = "int one;\nint two;\nint three;\n";
    let scratch = Scratch::new(&[
        ("same.h", "int same;\n"),
        ("café au lait.cpp", "int old;\n"),
        ("gone.cpp", "int gone;\n"),
        ("from/moved.cpp", moved),
        ("logo.png", "\0\0one"),
        (".gitignore", "ignored/\n"),
    ]);
    let first = scratch.git("rev-parse HEAD");
    assert_eq!(scratch.tree().commit(), Some(first.clone()));
    scratch.git("rm -q gone.cpp from/moved.cpp");
    scratch.write("to/renamed.cpp", format!("{moved}int four;\n"));
    scratch.write("logo.png", "\0\0two");
    let second = scratch.commit();
    scratch.write("café au lait.cpp", "int edited;\n");
    scratch.write("new.cpp", "int untracked;\n");
    scratch.write("ignored/made.h", "int made;\n");
    scratch.write("out/CMakeCache.txt", "");
    scratch.write("out/config.h", "");

    let repo = Repo::open(scratch.root().join("to")).unwrap();
    let (base, head) = (repo.tree_at(&first).unwrap(), repo.working_tree().unwrap());
    let committed = ["gone.cpp>", "logo.png>logo.png", "from/moved.cpp>to/renamed.cpp"];
    assert_eq!(between(&repo, &base, &repo.tree_at(&second).unwrap()), committed);
    assert_eq!(
        between(&repo, &repo.tree_at(&second).unwrap(), &head),
        ["café au lait.cpp>café au lait.cpp", ">new.cpp"]
    );
    assert_eq!(head.commit(), None);
    assert_eq!(head.files(), ["café au lait.cpp", "new.cpp", "same.h", "to/renamed.cpp"]);
    assert_eq!(base.files(), ["café au lait.cpp", "from/moved.cpp", "gone.cpp", "same.h"]);
    assert_eq!(&*base.text("café au lait.cpp").unwrap(), "int old;\n");
    assert!(!base.overrides().contains_key("same.h") && !base.overrides().contains_key("logo.png"));
    assert!(base.hash("new.cpp").is_none() && base.bytes("new.cpp").is_err());
    assert_eq!(
        base.hash("ignored/made.h"),
        Some(crate::vocabulary::digest::Key::of_bytes(b"int made;\n"))
    );
}

#[test]
fn a_shallow_clone_is_deepened_or_told_how() {
    let (origin, fork) = diverged();
    let clone = origin.cloned("--depth=1 --branch topic");
    let repo = clone.repo();
    assert_eq!(repo.default_branch().unwrap(), "origin/main");
    assert_eq!(repo.merge_base("origin/main", "HEAD").unwrap(), fork);
    assert_eq!(changes(&repo, "main"), ["src/a.cpp>src/a.cpp"]);
    assert_eq!(origin.cloned("--depth=1").repo().resolve("HEAD~3").unwrap(), fork);

    let cut_off = origin.cloned("--depth=1 --no-single-branch --branch topic");
    cut_off.git("remote set-url origin ../no-such-repository");
    assert!(failure(cut_off.repo().merge_base("main", "HEAD")).contains("fetch-depth: 0"));
    assert!(failure(origin.repo().resolve("mian")).contains("unknown revision `mian`"));
}

#[test]
fn a_pull_requests_merge_commit_at_depth_one_gives_the_heads_own_files() {
    let (origin, fork) = diverged();
    let (base, head) = (origin.git("rev-parse main"), origin.git("rev-parse topic"));
    origin.git("checkout -q -b merged main");
    origin.git("merge -q --no-edit topic");
    let clone = origin.cloned("--depth=1 --branch merged");
    let repo = clone.repo();
    assert_eq!(repo.merge_base(&base, &head).unwrap(), fork);
    let (base, head) = (repo.tree_at(&fork).unwrap(), repo.tree_at(&head).unwrap());
    assert_eq!(between(&repo, &base, &head), ["src/a.cpp>src/a.cpp"]);
    assert_eq!(&*head.text("lib/b.cpp").unwrap(), "int b;\n");
}

#[test]
fn a_partial_clone_fetches_the_bases_files_or_is_told_how() {
    let (origin, fork) = diverged();
    for filter in ["blob:none", "tree:0"] {
        let clone = origin.cloned(&format!("--filter={filter} --branch topic"));
        assert_eq!(&*clone.repo().tree_at(&fork).unwrap().text("src/a.cpp").unwrap(), "int a;\n");
    }
    let cut_off = origin.cloned("--filter=blob:none --branch topic");
    cut_off.git("remote set-url origin ../no-such-repository");
    assert!(failure(cut_off.repo().tree_at(&fork)).contains("without --filter"));
}

#[test]
fn a_sparse_checkout_works_until_the_change_leaves_it() {
    let (origin, fork) = diverged();
    let clone = origin.cloned("--sparse --filter=blob:none --branch topic");
    clone.git("sparse-checkout set src");
    assert_eq!(clone.tree().files(), ["src/a.cpp"]);
    assert_eq!(changes(&clone.repo(), "main"), ["src/a.cpp>src/a.cpp"]);
    clone.git("sparse-checkout set lib");
    assert!(failure(clone.repo().tree_at(&fork)).contains("outside the sparse checkout"));
}

#[test]
fn worktrees_and_autocrlf_checkouts_show_only_the_change() {
    let (origin, fork) = diverged();
    let worktree = Scratch::empty();
    origin.git(&format!("worktree add -q '{}' topic", worktree.root().display()));
    assert_eq!(changes(&worktree.repo(), "main"), ["src/a.cpp>src/a.cpp"]);

    let windows = origin.cloned("--config core.autocrlf=true --branch topic");
    assert_eq!(changes(&windows.repo(), "main"), ["src/a.cpp>src/a.cpp"]);
    assert_eq!(&*windows.repo().tree_at(&fork).unwrap().text("src/a.cpp").unwrap(), "int a;\r\n");
}

#[test]
fn a_submodules_files_follow_its_pointer() {
    let library = Scratch::new(&[("lib.h", "int one;\n")]);
    let origin = Scratch::new(&[("a.cpp", "")]);
    origin.git(&format!("submodule add -q 'file://{}' ext/lib", library.root().display()));
    origin.commit();
    library.write("lib.h", "int two;\n");
    library.commit();
    origin.git("submodule update -q --remote");
    origin.commit();

    let clone = origin.cloned("--recurse-submodules --shallow-submodules");
    assert_eq!(clone.tree().files(), ["a.cpp", "ext/lib/lib.h"]);
    assert_eq!(changes(&clone.repo(), "HEAD~1"), ["ext/lib/lib.h>ext/lib/lib.h"]);
    assert!(changes(&origin.cloned("").repo(), "HEAD~1").is_empty());

    let cut_off = origin.cloned("--recurse-submodules --shallow-submodules");
    drop(library);
    let repo = cut_off.repo();
    assert!(changes(&repo, "HEAD~1").is_empty());
    assert!(repo.notes().concat().contains("git -C ext/lib fetch"));
}

#[test]
fn a_file_that_the_clone_has_lost_is_noted_and_sinks_nothing() {
    let scratch = Scratch::new(&[("a.cpp", "int a;\n"), ("lost.cpp", "int lost;\n")]);
    let blob = scratch.git("rev-parse HEAD:lost.cpp");
    fs::remove_file(scratch.root().join(".git/objects").join(&blob[..2]).join(&blob[2..])).unwrap();
    fs::remove_file(scratch.root().join("lost.cpp")).unwrap();
    scratch.write("a.cpp", "int b;\n");
    let repo = scratch.repo();
    assert_eq!(changes(&repo, "main"), ["a.cpp>a.cpp"]);
    assert!(repo.notes().concat().starts_with("lost.cpp is not checked"));
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    let scratch = Scratch::new(&[("a.cpp", "")]);
    std::os::unix::fs::symlink(".git/config", scratch.root().join("link.cpp")).unwrap();
    let huge = fs::File::create(scratch.root().join("huge.cpp")).unwrap();
    huge.set_len(crate::vocabulary::source::MAX_BYTES + 1).unwrap();
    let tree = scratch.tree();
    assert_eq!(tree.files(), ["a.cpp", "huge.cpp"]);
    assert!(failure(tree.text("link.cpp")).contains("outside the repository"));
    assert!(failure(tree.text("huge.cpp")).contains("limit of 16 MiB"));

    (0..super::overrides::MAX_FILES).for_each(|n| scratch.write(&format!("{n}.h"), ""));
    assert!(scratch.repo().tree_at("HEAD").is_ok(), "untracked files do not count");
    scratch.git("add -- *.h a.cpp");
    scratch.write("last.h", "");
    scratch.git("add last.h");
    assert!(failure(scratch.repo().tree_at("HEAD")).contains("past the limit of 10000"));
    assert!(failure(Repo::open(Scratch::empty().root())).contains("not in a git repository"));
}

#[test]
fn an_unpacked_package_is_in_every_revision_and_new_work_is_a_change() {
    let checkout = Scratch::new(&[("src/a.cpp", "")]);
    (0..200).for_each(|number| checkout.write(&format!("boost/h{number}.hpp"), ""));
    for path in ["src/zlib/LICENSE", "src/zlib/zlib.h", "out/_deps/x-src/x.h", "src/new/b.cpp"] {
        checkout.write(path, "");
    }
    let repo = checkout.repo();
    let (base, working) = (repo.tree_at("HEAD").unwrap(), repo.working_tree().unwrap());
    assert_eq!(working.dependencies(), ["boost", "out", "src/zlib"]);
    assert!(base.contains("boost/h7.hpp"));
    let changed: Vec<_> =
        repo.changes(&base, &working).into_iter().filter_map(|it| it.new).collect();
    assert_eq!(changed, ["src/new/b.cpp"]);
}

#[test]
fn a_merge_has_what_gits_has_and_knows_where_its_lines_are_in_head() {
    let lines =
        |name: &str| (1..=9).map(|number| format!("int {name}{number};\n")).collect::<String>();
    let [a, b, c] = ["a", "b", "c"].map(lines);
    let checkout = Scratch::new(&[("a.cpp", &a), ("b.cpp", &b), ("c.cpp", &c), ("gone.h", "x")]);
    let fork = checkout.git("rev-parse HEAD");
    checkout.write("a.cpp", format!("// New.\n{a}"));
    checkout.write("b.cpp", format!("// New.\n{b}"));
    checkout.write("added.h", "y");
    checkout.git("mv c.cpp theirs.cpp");
    checkout.git("rm -q gone.h");
    checkout.commit();
    checkout.git(&format!("checkout -q -b topic {fork}"));
    checkout.git("mv b.cpp ours.cpp");
    checkout.write("a.cpp", a.replace("a8", "edited"));
    checkout.write("c.cpp", c.replace("c8", "edited"));
    checkout.commit();

    let repo = checkout.repo();
    let [fork, target, head] = [&*fork, "main", "topic"].map(|it| repo.tree_at(it).unwrap());
    let merge = repo.merge(&fork, &target, &head).unwrap().unwrap();
    assert_eq!(merge.in_head("a.cpp", 9), ("a.cpp".to_owned(), 8));
    assert_eq!(merge.in_head("theirs.cpp", 8), ("c.cpp".to_owned(), 8));
    let contents = |tree: &super::Tree| -> Vec<_> {
        tree.paths().iter().map(|path| (path.clone(), tree.text(path).unwrap())).collect()
    };
    let ours = contents(&merge.tree);
    checkout.git("merge -q --no-edit main");
    assert_eq!(ours, contents(&checkout.tree()));
}
