//! The build of a revision whose build files are not the working tree's.
//!
//! Both are configured alike, each in a copy, and only what then differs is applied to the working
//! tree's build. So the user's own compile database stays in force, and an edit of the build that
//! changes nothing for a file leaves its objects shared.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use futures_util::future::try_join;

use super::configure::{self, BUILD, Configured, Place};
use super::configurer::Configurer;
use super::database::Commands;
use super::{Build, flags, inputs};
use crate::services::repo::{Tree, merge_texts};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source::{self, Rewritten};

pub(super) struct Variant {
    pub commands: Commands,
    /// By path in scratch space, the working tree's text and this revision's, where they differ.
    generated: BTreeMap<String, [String; 2]>,
    /// Where this revision's generated files are, if any differs.
    folder: Option<PathBuf>,
    /// It compiles or links other things, beside the files that only one revision has.
    has_other_parts: bool,
}

/// What a change does by way of the build.
#[derive(Debug, Default)]
pub struct Difference {
    /// Generated files, and the macros of the command line as one more.
    pub texts: Vec<Rewritten>,
    /// The files with other flags that may change the meaning of any code, such as `-fwrapv`.
    pub recompiled: BTreeSet<String>,
    /// Both were configured, and they compile the code that they share alike.
    pub is_none: bool,
}

/// Of the files in which the tree differs from the working tree, those that the build reads.
pub(super) fn differing_inputs<'a>(tree: &'a Tree, build: &Build) -> Vec<&'a str> {
    let paths = || tree.overrides().keys().map(String::as_str);
    let mut found = inputs::among(tree, paths());
    found.extend(paths().filter(|path| build.inputs.contains(*path)));
    found
}

pub(super) async fn variant(
    configurer: &Configurer,
    build: &Build,
    [working, tree]: [&Tree; 2],
    scratch: &Path,
) -> Result<Variant> {
    let inputs = differing_inputs(tree, build);
    // The user's folder remembers the working tree's defaults, which would hide a change to one.
    let edited = words_on_edited_lines(&inputs, [working, tree]);
    let mut options = configurer.users_options();
    options.retain(|option| {
        !edited.contains(option[2..].split([':', '=']).next().unwrap_or_default())
    });
    let name = Key::of(&inputs.iter().map(|path| tree.hash(path)).collect::<Vec<_>>());
    let [ours, theirs] =
        ["working", "other"].map(|side| scratch.join(format!("{side}-{:.12}", tree.key())));
    let (from, to) = try_join(
        configurer.configure(working, Place::Copy, &options, &ours),
        configurer.configure(tree, Place::Copy, &options, &theirs),
    )
    .await?;
    if let Some(failed) = [&from, &to].into_iter().find(|it| it.commands.files.is_empty()) {
        bail!("{}", failed.complaint.as_deref().unwrap_or("it compiles no C++ file"));
    }

    let text = |side: &Configured, path| side.generated.get(path).cloned().unwrap_or_default();
    let generated = from.generated.keys().chain(to.generated.keys());
    let mut generated: BTreeMap<_, _> =
        generated.map(|path| (path.clone(), [text(&from, path), text(&to, path)])).collect();
    generated.retain(|_, [old, new]| old != new);
    let folder = (!generated.is_empty()).then(|| scratch.join(format!("generated-{name:.12}")));
    let shared = |side: &Configured| -> Vec<String> {
        let files =
            side.commands.files.keys().filter(|it| working.contains(it) && tree.contains(it));
        files.chain(&side.libraries).cloned().collect()
    };
    let has_other_parts = shared(&from) != shared(&to);
    let mut variant = Variant { commands: Commands::default(), generated, folder, has_other_parts };
    if let Some(folder) = &variant.folder {
        write_generated(build, &from, &to, working.root(), folder)?;
    }

    let flags_of = |side: &Configured, folder: &Path, file: &str| {
        let flags = side.commands.flags(&build.as_configured_in(folder, working.root(), file))?;
        Some(flags.iter().map(|flag| build.with_own_folders(folder, flag)).collect::<Vec<_>>())
    };
    // Files that only this revision has keep the flags of their neighbours in a user's database.
    let only_there =
        to.commands.files.keys().filter(|file| build.home.is_none() && tree.contains(file));
    for file in build.commands.files.keys().chain(only_there) {
        let (own, old, new) = (
            build.commands.flags(file),
            flags_of(&from, &ours, file),
            flags_of(&to, &theirs, file),
        );
        let flags = match (own, old, new) {
            (Some(own), Some(old), Some(new)) => edited_alike(own, &old, &new),
            (Some(own), ..) => own.to_vec(),
            (None, _, new) => new.unwrap_or_default(),
        };
        let flags = flags.into_iter().flat_map(|flag| variant.shadowed(build, flag)).collect();
        let moved =
            variant.shadow_of(build, &working.root().join(file)).filter(|path| path.is_file());
        variant.commands.add(moved.map_or(file.clone(), |path| path.display().to_string()), flags);
    }
    Ok(variant)
}

fn words_on_edited_lines(paths: &[&str], trees: [&Tree; 2]) -> BTreeSet<String> {
    let words = |path: &&str| {
        let [one, other] = trees.map(|tree| tree.text(path).unwrap_or_default());
        let [one, other] = [&one, &other].map(|text| text.lines().collect::<BTreeSet<_>>());
        let words = one.symmetric_difference(&other).flat_map(|line| {
            line.split(|letter: char| !letter.is_alphanumeric() && !"_-".contains(letter))
        });
        words.map(str::to_owned).collect::<Vec<_>>()
    };
    paths.iter().flat_map(words).collect()
}

/// All of them, since one may include another that lies beside it.
fn write_generated(
    build: &Build,
    from: &Configured,
    to: &Configured,
    root: &Path,
    folder: &Path,
) -> Result<()> {
    for (path, new) in &to.generated {
        // What the user's own compiler and options put in the file stays.
        let users = build.home.as_ref().zip(Path::new(path).strip_prefix(BUILD).ok());
        let users = users.and_then(|(home, inner)| flags::read_text(&home.join(inner)));
        let merged = users.zip(from.generated.get(path)).and_then(|(users, old)| {
            String::from_utf8(merge_texts(old.as_bytes(), users.as_bytes(), new.as_bytes())?).ok()
        });
        let own = build.generated_root.as_deref().unwrap_or(folder);
        configure::write(
            &folder.join(path),
            &configure::unmarked(merged.as_ref().unwrap_or(new), root, own),
        )?;
    }
    Ok(())
}

/// Makes in `own` the edit that leads from `old` to `new`. What the user has set otherwise stays.
fn edited_alike(own: &[String], old: &[String], new: &[String]) -> Vec<String> {
    if own == old {
        return new.to_vec();
    }
    let setting = |flag: &str| flag.split('=').next().unwrap_or_default().to_owned();
    let mut flags: Vec<String> =
        own.iter().filter(|flag| new.contains(flag) || !old.contains(flag)).cloned().collect();
    let set: BTreeSet<String> = flags.iter().map(|flag| setting(flag)).collect();
    flags.extend(
        new.iter().filter(|flag| !old.contains(flag) && !set.contains(&setting(flag))).cloned(),
    );
    flags
}

impl Variant {
    /// Where this revision has what the working tree's build generates at `path`.
    fn shadow_of(&self, build: &Build, path: &Path) -> Option<PathBuf> {
        let in_scratch =
            build.generated_root.as_ref().and_then(|root| path.strip_prefix(root).ok());
        let in_home = || Some(Path::new(BUILD).join(path.strip_prefix(build.home.as_ref()?).ok()?));
        let inner = in_scratch.map(Path::to_owned).or_else(in_home)?;
        Some(self.folder.as_ref()?.join(inner)).filter(|shadow| shadow.exists())
    }

    fn shadowed(&self, build: &Build, flag: String) -> Vec<String> {
        let path = flags::path_of(&flag);
        let Some((path, shadow)) = path.and_then(|path| Some((path, self.shadow_of(build, path)?)))
        else {
            return vec![flag];
        };
        let first = flags::with_path(&flag, path, &shadow);
        if shadow.is_dir() { vec![first, flag] } else { vec![first] }
    }
}

/// None stands for the working tree's build.
pub(super) fn difference(
    build: &Build,
    sides: [Option<&Variant>; 2],
    scratch: &Path,
) -> Difference {
    let mut difference = Difference::default();
    let paths: BTreeSet<&String> =
        sides.iter().flatten().flat_map(|side| side.generated.keys()).collect();
    for path in paths.into_iter().filter(|path| source::is_compiled(path) || path.ends_with(".def"))
    {
        let working = sides.iter().flatten().find_map(|side| Some(&side.generated.get(path)?[0]));
        let [before, after] = sides.map(|side| {
            let own = side.and_then(|side| Some(&side.generated.get(path)?[1]));
            own.or(working).cloned().unwrap_or_default()
        });
        difference.texts.extend((before != after).then(|| Rewritten {
            name: path.clone(),
            before,
            after,
        }));
    }
    let [base, head] = sides.map(|side| side.map_or(&build.commands, |side| &side.commands));
    let mut macros: BTreeMap<&str, [String; 2]> = BTreeMap::new();
    for file in head.files.keys() {
        let Some((old, new)) = base.flags(file).zip(head.flags(file)) else { continue };
        let only = |ours: &'_ [String], theirs: &[String]| -> Vec<usize> {
            let is_shadow =
                |flag: &str| flags::path_of(flag).is_some_and(|path| path.starts_with(scratch));
            (0..ours.len())
                .filter(|at| !theirs.contains(&ours[*at]) && !is_shadow(&ours[*at]))
                .collect()
        };
        let mut has_other_folders = [false; 2];
        for (side, (ours, theirs)) in [(old, new), (new, old)].into_iter().enumerate() {
            for flag in only(ours, theirs).into_iter().map(|at| &ours[at]) {
                if let Some(setting) = flag.strip_prefix("-D").or(flag.strip_prefix("-U")) {
                    let (name, value) = setting.split_once('=').unwrap_or((setting, &flag[..2]));
                    let (word, _) = name.split_once('(').unwrap_or((name, ""));
                    if lexer::is_word(word) {
                        macros.entry(word).or_default()[side] =
                            format!("#define {name} {value} {side}\n");
                    }
                } else if flags::FOLDER_FLAGS.iter().any(|name| flag.starts_with(name)) {
                    has_other_folders[side] = true;
                } else {
                    difference.recompiled.insert(file.clone());
                }
            }
        }
        // One more folder serves a new `#include`. One in another's place may hold other code.
        difference.recompiled.extend((has_other_folders == [true; 2]).then(|| file.clone()));
    }
    if !macros.is_empty() {
        let [before, after] =
            [0, 1].map(|side| macros.values().map(|it| it[side].as_str()).collect());
        difference.texts.push(Rewritten { name: "command-line.h".to_owned(), before, after });
    }
    difference.is_none = difference.texts.is_empty()
        && difference.recompiled.is_empty()
        && sides.iter().flatten().all(|side| !side.has_other_parts);
    difference
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_edit_of_a_default_leaves_what_the_user_chose() {
        let edit = |texts: [&str; 3]| {
            let [own, old, new] =
                texts.map(|text| text.split(' ').map(String::from).collect::<Vec<_>>());
            super::edited_alike(&own, &old, &new).join(" ")
        };
        assert_eq!(edit(["-DMINE -DN=50 -DNEW", "-DN=50 -DNEW", "-DN=5"]), "-DMINE -DN=5");
        assert_eq!(edit(["-DN=7", "-DN=50", "-DN=5 -fwrapv"]), "-DN=7 -fwrapv");
    }
}
