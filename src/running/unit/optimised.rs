//! What the optimiser makes of a unit, to tell whether two revisions of it are the same program.

use std::time::Duration;

use super::Unit;
use crate::reading::scan::Scanned;
use crate::running::build::Tools;
use crate::running::build::revision::{Revision, run_on};
use crate::services::sandbox::Exit;
use crate::services::store::Table;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::writing::suite::edits::Edits;

/// The callers and tests that it could spare would take little longer.
const PATIENCE: Duration = Duration::from_secs(10);
/// An overflow, an allocation, an endless loop and a read before its guard must all survive, since
/// a comparison would report them. Line numbers in messages are no difference to it.
const FLAGS: &[&str] = &[
    "-xc++",
    "-w",
    "-O1",
    "-g0",
    "-S",
    "-emit-llvm",
    "-fdiscard-value-names",
    "-fsanitize=signed-integer-overflow,integer-divide-by-zero,shift,array-bounds,return,float-cast-overflow",
    "-fsanitize-trap=all",
    "-fno-builtin",
    "-fno-finite-loops",
    "-mllvm",
    "-instcombine-code-sinking=false",
    "-D__LINE__=1",
    "-D__builtin_LINE()=1",
    "-o",
    "unit.ll",
];

/// Of a unit that is made to hold these functions of its file, even if nothing in it calls them. None
/// if it does not compile so.
pub async fn digest(tools: &Tools, unit: &Unit, functions: &[&Function]) -> Option<Key> {
    let section = |number: usize| format!("\"cg_kept_{number}\"");
    let (file, mut edits) = (Scanned::of(&unit.revision.text(&unit.file).ok()?), Edits::default());
    for (number, function) in functions.iter().enumerate() {
        let item = file.function_at(function.first_line, function.last_line, None)?;
        edits.wrap(
            &item.tokens,
            &format!("__attribute__((used, section({}))) ", section(number)),
            "",
        );
    }
    let revision = unit.revision.with(&unit.file, &edits.apply(&file.code));
    let revision = &Revision { longest_compile: PATIENCE, ..revision };
    let flags = tools.scratch.portable(&unit.flags.join("\n"));
    let key = Key::of(&("optimised", &tools.toolchain.identity, &unit.included[0], flags, FLAGS));
    if let Some((known, _)) = tools.cache.recall(Table::Facts, &key, revision) {
        return known;
    }
    let folder = tools.scratch.folder().ok()?;
    let own = [
        format!("-ffile-prefix-map={}=.", tools.root.display()),
        revision.absolute(&unit.included[0]),
    ];
    let words: Vec<String> = FLAGS.iter().map(|it| it.to_string()).chain(own).collect();
    let command = |overlay| Ok([unit.flags.clone(), overlay, words.clone()].concat());
    let finished =
        run_on(tools, revision, &tools.toolchain.clang, folder.path(), command).await.ok()?;
    let is_whole = |text: &String| {
        finished.exit == Exit::Code(0) && (0..functions.len()).all(|it| text.contains(&section(it)))
    };
    let text = std::fs::read_to_string(folder.path().join("unit.ll")).ok().filter(is_whole);
    let is_code = |line: &&str| !line.starts_with(';') && !line.starts_with("source_filename");
    let digest = text.map(|text| Key::of(&text.lines().filter(is_code).collect::<Vec<_>>()));
    if matches!(finished.exit, Exit::Code(_)) {
        tools.cache.remember(Table::Facts, &key, revision, &unit.facts.includes, &digest);
    }
    digest
}
