//! Small repositories for the unit tests of mining.

use tempfile::TempDir;

use crate::services::repo::{Repo, Tree};

/// A working tree that holds these files. It lasts as long as the folder.
pub fn tree_of(files: &[(&str, &str)]) -> (TempDir, Tree) {
    let folder = TempDir::new().unwrap();
    let git = git2::Repository::init(folder.path()).unwrap();
    let mut index = git.index().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
        index.add_path(name.as_ref()).unwrap();
    }
    index.write().unwrap();
    let tree = Repo::open(folder.path()).unwrap().working_tree().unwrap();
    (folder, tree)
}
