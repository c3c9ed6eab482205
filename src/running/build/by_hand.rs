//! The shell command that builds a reproducer in a checkout, with nothing of a run's left.

use std::path::Path;

use super::flags::language_flags;
use super::link::Module;
use super::toolchain::on_path;
use super::{Tools, processor};
use crate::services::repo::Tree;
use crate::vocabulary::source;

/// Where the command has the generated files written.
const FOLDER: &str = "reproducer-files";
const INSTRUMENTATION: &[&str] = &[
    "-fsanitize=address,undefined",
    "-fno-sanitize-recover=all",
    "-ffunction-sections",
    "-fdata-sections",
    "-w",
];

/// `flags` are those of the unit that `reproducer.cpp` includes.
pub fn command(tools: &Tools, tree: &Tree, flags: &[String], module: &Module) -> String {
    let compiler = compiler(tools);
    let line = |flags: &[String], rest: Vec<String>| {
        let is_needed =
            |flag: &&String| !flag.starts_with(processor::MARK) && !is_empty_folder(tools, flag);
        let words = flags.iter().filter(is_needed).cloned();
        let words = words.chain(INSTRUMENTATION.iter().map(|flag| flag.to_string())).chain(rest);
        let words: Vec<String> = words.map(|word| quoted(lasting(tools, &word))).collect();
        format!("{compiler} {}", words.join(" "))
    };
    let (mut steps, mut inputs, mut flags) = (Vec::new(), Vec::new(), flags.to_vec());
    for file in &module.sources {
        let file = if file.starts_with('$') {
            tools.scratch.actual(file).display().to_string()
        } else {
            file.clone()
        };
        let own = language_flags(tools, tree, &file);
        let is_folder = |flag: &&String| flag.starts_with("-I");
        let is_alike =
            own.iter().filter(|it| !is_folder(it)).eq(flags.iter().filter(|it| !is_folder(it)));
        if is_alike && !source::is_c(&file) {
            let more: Vec<String> =
                own.iter().filter(|flag| !flags.contains(flag)).cloned().collect();
            flags.extend(more);
            inputs.push(file);
            continue;
        }
        let object = format!("reproducer-{}.o", steps.len() + 1);
        let language = if source::is_c(&file) { "-xc" } else { "-xc++" };
        steps.push(line(&own, [language, "-c", &file, "-o", &object].map(String::from).to_vec()));
        inputs.push(object);
    }
    let own = ["-Wl,--gc-sections,-z,muldefs,--warn-unresolved-symbols", "reproducer.cpp"];
    let rest = own.map(String::from).into_iter().chain(inputs).chain(tools.project.link_flags());
    steps.push(line(&flags, rest.chain(["-o".into(), "reproducer".into()]).collect()));
    if steps.iter().any(|step| step.contains(FOLDER)) {
        steps.insert(0, format!("contractgate generated {FOLDER}"));
    }
    steps.join(" && ")
}

/// The shortest name that means our compiler here. A plain `clang++` may be another, or none.
fn compiler(tools: &Tools) -> String {
    let ours = &tools.toolchain.clang;
    let is_ours = |name: &String| {
        on_path(Path::new(name))
            .is_some_and(|it| it.canonicalize().ok() == ours.canonicalize().ok())
    };
    let names = ["clang++".to_owned(), format!("clang++-{}", tools.toolchain.major)];
    names.into_iter().find(is_ours).unwrap_or_else(|| quoted(ours.display().to_string()))
}

/// Builds name their own folder whether or not they generate anything there.
fn is_empty_folder(tools: &Tools, flag: &str) -> bool {
    let path = flag.find('/').map(|at| Path::new(&flag[at..]));
    path.is_some_and(|path| {
        path.starts_with(tools.scratch.path())
            && !flag.starts_with("-D")
            && path.read_dir().map_or(!path.exists(), |mut it| it.next().is_none())
    })
}

/// With paths from the root, and [`FOLDER`] for any revision's generated files.
fn lasting(tools: &Tools, word: &str) -> String {
    let word = tools.scratch.portable(word);
    let Some((before, after)) = word.split_once("$scratch/") else { return word };
    format!("{before}{FOLDER}{}", after.find('/').map_or("", |at| &after[at..]))
}

fn quoted(word: String) -> String {
    let is_plain =
        word.chars().all(|letter| letter.is_alphanumeric() || "-_=+,./".contains(letter));
    if is_plain { word } else { shlex::try_quote(&word).map_or(word.clone(), String::from) }
}
