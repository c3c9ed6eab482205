//! Builds that we cannot configure, and the one command that gives each a compile database.

use serde::Deserialize;

use crate::services::repo::Tree;

const BAZEL: &str = "bazel build //... && bazel aquery --output=jsonproto \
    'mnemonic(CppCompile, //...)' > compile_commands.json";

/// By the file at the root that gives it away. Autotools writes a `Makefile`, so it comes first.
const SYSTEMS: &[(&[&str], &str, &str)] = &[
    (&["MODULE.bazel", "WORKSPACE", "WORKSPACE.bazel"], "Bazel", BAZEL),
    (&["configure"], "a configure script", "./configure && bear -- make"),
    (&["configure.ac"], "Autotools", "autoreconf -i && ./configure && bear -- make"),
    (&["Makefile", "GNUmakefile", "makefile"], "Make", "bear -- make -B"),
];

/// A sentence on how to get a compile database, if the tree has such a build.
pub(super) fn advice(tree: &Tree) -> Option<String> {
    let is_used =
        |(files, ..): &&(&[&str], &str, &str)| files.iter().any(|file| tree.contains(file));
    let (_, name, command) = SYSTEMS.iter().find(is_used)?;
    Some(format!("The project builds with {name}: for its own flags, first run `{command}`"))
}

/// What `bazel aquery` prints.
#[derive(Deserialize)]
pub(super) struct ActionGraph {
    actions: Vec<Action>,
}

#[derive(Deserialize)]
struct Action {
    #[serde(default)]
    arguments: Vec<String>,
}

impl ActionGraph {
    /// Each source file, and its command line.
    pub fn commands(self) -> impl Iterator<Item = (String, Vec<String>)> {
        self.actions.into_iter().filter_map(|Action { arguments }| {
            let file = arguments.iter().skip_while(|word| *word != "-c").nth(1)?.clone();
            Some((file, arguments))
        })
    }
}
