//! Adds to a unit the files that its functions need and its own includes do not bring.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;
use regex::Regex;

use super::Unit;
use super::mine;
use crate::reading::includes::{shared_folders, stem, tests_near};
use crate::reading::scan::{Scanned, lexer};
use crate::running::build::Tools;
use crate::running::build::flags::language_flags;
use crate::running::build::library::library;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::source;
use crate::writing::suite::frameworks::is_framework;

/// For each reason. Every file added costs its parse.
const MOST_FILES: usize = 3;
const MOST_HINTS: usize = 3;
/// How many of the headers nearest to a file are searched for a class that its templates can use.
const MOST_NEIGHBOURS: usize = 200;

/// The unit as it was, if nothing is wanted or the additions do not compile with it.
pub(super) async fn widened(tools: &Tools, mut unit: Unit) -> Unit {
    let more = [headers_for_classes(tools, &unit), headers_with_members(tools, &unit)].concat();
    if !more.is_empty() {
        unit = with_files(tools, &unit, more).await.unwrap_or(unit);
    }
    let before = lacking(tools, &unit).count();
    if before == 0 {
        return unit;
    }
    let hinted = Unit { hints: hints(tools, &unit), ..unit.clone() };
    let more = [headers_for_arguments(tools, &hinted), users(tools, &unit)].concat();
    if more.is_empty() && hinted.hints.is_empty() {
        return unit;
    }
    let wider = with_files(tools, &hinted, more).await;
    wider.filter(|wider| lacking(tools, wider).count() < before).unwrap_or(unit)
}

async fn with_files(tools: &Tools, unit: &Unit, more: Vec<String>) -> Option<Unit> {
    let more: IndexSet<String> =
        more.into_iter().filter(|it| !is_joined_from_it(unit, it)).collect();
    if more.is_empty() && unit.hints.is_empty() {
        return None;
    }
    tracing::debug!("adding {more:?} to the unit of {}", unit.file);
    let mut wider = unit.clone();
    let flags = more.iter().flat_map(|file| language_flags(tools, &unit.tree, file));
    let folders = flags.filter(|flag| flag.starts_with("-I") && !unit.flags.contains(flag));
    wider.flags.extend(folders.collect::<IndexSet<_>>());
    wider.included.extend(more);
    mine(tools, &mut wider).await.ok().map(|()| wider)
}

/// The templates that the run asks about, and that took no arguments.
fn lacking<'a>(tools: &Tools, unit: &'a Unit) -> impl Iterator<Item = &'a Function> {
    let is_asked = asked_in(tools, &unit.file);
    unit.facts.functions.iter().filter(move |it| {
        it.lacks_arguments() && is_asked(&it.short_name, (it.first_line, it.last_line))
    })
}

pub(super) fn asked_in(tools: &Tools, file: &str) -> impl Fn(&str, (u32, u32)) -> bool + use<> {
    let asked = tools.focus.borrow().get(file).cloned();
    move |name, lines| asked.as_ref().is_none_or(|it| it.has(&name.replace(' ', ""), lines))
}

fn is_unseen_header(unit: &Unit, file: &String) -> bool {
    source::is_header(file) && !unit.facts.includes.contains(file) && !is_framework(file)
}

/// Whether the header has the unit's file in it, as a library's single header has.
fn is_joined_from_it(unit: &Unit, header: &str) -> bool {
    let (Ok(own), Ok(other)) = (unit.tree.text(&unit.file), unit.tree.text(header)) else {
        return false;
    };
    let is_telling = |line: &&str| line.len() > 40 && line.ends_with(';');
    let lines: Vec<&str> = own.lines().map(str::trim).filter(is_telling).take(20).collect();
    lines.len() >= 4
        && lines.iter().filter(|line| other.contains(**line)).count() * 4 > lines.len() * 3
}

/// The headers that define what the unit only declares. A name that two define is left alone.
fn headers_for_classes(tools: &Tools, unit: &Unit) -> Vec<String> {
    let header_of = |name: &String| {
        let is_unseen =
            |file: &&String| is_unseen_header(unit, file) && !tools.config.is_test(file);
        let defines = defining(name)?;
        let unseen = unit.tree.files().iter().filter(is_unseen);
        let mut found = unseen.filter(|file| unit.tree.text(file).is_ok_and(&defines));
        found.next().cloned().filter(|_| found.next().is_none())
    };
    let headers: BTreeSet<String> =
        unit.facts.undefined_classes.iter().filter_map(header_of).collect();
    headers.into_iter().collect()
}

/// A library may keep a class's inline members in a second header, which only its users include.
fn headers_with_members(tools: &Tools, unit: &Unit) -> Vec<String> {
    if !source::is_header(&unit.file) {
        return Vec::new();
    }
    let classes: BTreeSet<&str> =
        unit.facts.functions.iter().filter_map(Function::class_name).collect();
    let has_members = |text: Arc<str>| {
        classes.iter().any(|class| text.contains(&format!("{class}::{class}(")))
            && Scanned::of(&text).functions().any(|item| {
                !item.is_in_class
                    && classes.contains(item.name.as_str())
                    && item.scope.last() == Some(&item.name)
            })
    };
    let library = library(tools, &unit.tree);
    let includers = library.includes().direct_includers(&unit.file, &tools.config).iter();
    let unseen = includers.filter(|file| is_unseen_header(unit, file));
    let found = unseen.filter(|file| unit.tree.text(file).is_ok_and(has_members));
    found.take(MOST_FILES).cloned().collect()
}

/// The names by which other code refers to the templates that took no arguments.
fn template_names<'a>(tools: &Tools, unit: &'a Unit) -> IndexSet<&'a str> {
    let names = lacking(tools, unit).map(|it| it.class_name().unwrap_or(&it.short_name));
    names.filter(|name| lexer::is_word(name)).collect()
}

/// The files that include this one and name the most of those templates. Two sources cannot
/// always share a unit, so one is taken only for a header that has none.
fn users(tools: &Tools, unit: &Unit) -> Vec<String> {
    let names = template_names(tools, unit);
    let library = library(tools, &unit.tree);
    let takes_source = unit.included.iter().all(|file| source::is_header(file));
    let is_new = |file: &&String| {
        is_unseen_header(unit, file)
            || (takes_source && !source::is_header(file) && !file.ends_with(".c"))
    };
    let mentions = |file: &String| {
        let Ok(text) = unit.tree.text(file) else { return 0 };
        let code = &Scanned::of(&text).code;
        let words: BTreeSet<&str> = (0..code.tokens.len()).map(|at| code.at(at)).collect();
        names.iter().filter(|name| words.contains(**name)).count()
    };
    let includers = library.includes().direct_includers(&unit.file, &tools.config).iter();
    let mut includers: Vec<&String> = includers.filter(is_new).collect();
    includers.sort_by_key(|file| std::cmp::Reverse(shared_folders(file, &unit.file)));
    let ranked =
        includers.into_iter().take(MOST_NEIGHBOURS / 10).map(|file| (mentions(file), file));
    let best =
        ranked.filter(|(count, _)| *count > 0).min_by_key(|(count, _)| std::cmp::Reverse(*count));
    best.map(|(_, file)| file.clone()).into_iter().collect()
}

fn own_tests(tools: &Tools, unit: &Unit) -> Vec<String> {
    tests_near(&unit.tree, &tools.config, &unit.file).into_iter().take(2).collect()
}

/// The arguments that the nearest tests write for those templates.
fn hints(tools: &Tools, unit: &Unit) -> Vec<(String, Vec<String>)> {
    let names = template_names(tools, unit);
    let mut hints: IndexSet<(String, Vec<String>)> = IndexSet::new();
    for text in own_tests(tools, unit).iter().flat_map(|test| unit.tree.text(test)) {
        let scanned = Scanned::of(&text);
        let code = &scanned.code;
        let parameters: BTreeSet<&str> = (1..code.tokens.len())
            .filter(|at| matches!(code.at(at - 1), "class" | "struct" | "typename"))
            .map(|at| code.at(at))
            .collect();
        for at in (0..code.tokens.len()).filter(|at| names.contains(code.at(*at))) {
            let end = code.after_angles(at + 1).filter(|_| code.at(at + 1) == "<");
            let Some(list) = end.map(|end| at + 2..end - 1).filter(|it| !it.is_empty()) else {
                continue;
            };
            // The test's own classes and template parameters are not in the unit.
            let is_foreign = list.clone().any(|at| parameters.contains(code.at(at)));
            if !is_foreign && hints.iter().filter(|it| it.0 == code.at(at)).count() < MOST_HINTS {
                let arguments = code.split_at_commas(list).into_iter();
                hints.insert((
                    code.at(at).to_string(),
                    arguments.map(|it| code.texts(it).join(" ")).collect(),
                ));
            }
        }
    }
    hints.into_iter().collect()
}

/// The headers that define a class of the hints, or one with a member that a template calls.
/// Those that the tests include come before the file's neighbours.
fn headers_for_arguments(tools: &Tools, unit: &Unit) -> Vec<String> {
    let is_asked = asked_in(tools, &unit.file);
    let wanted =
        unit.facts.wanted_members.iter().filter(|(function, _)| is_asked(function, (0, 0)));
    let members: BTreeSet<&String> = wanted.map(|(_, member)| member).collect();
    let library = library(tools, &unit.tree);
    let tests = own_tests(tools, unit);
    let of_tests = tests.iter().flat_map(|test| library.includes().included_by(test).to_vec());
    let of_tests: Vec<String> = of_tests.filter(|file| is_unseen_header(unit, file)).collect();
    let folder = unit.file.rsplit_once('/').map_or("", |(folder, _)| folder);
    let neighbours = unit.tree.files().iter().filter(|file| {
        file.starts_with(folder)
            && stem(file) != stem(&unit.file)
            && is_unseen_header(unit, file)
            && tools.config.is_target(file)
    });
    let neighbours: Vec<&String> = neighbours.take(MOST_NEIGHBOURS).collect();
    let text = |file: &String| unit.tree.text(file).unwrap_or_default();
    let with_member = members.into_iter().filter_map(|member| {
        let pattern = format!(r"(?m)^\s*[A-Za-z_][\w:<>*& ]*[ *&]{}\(", regex::escape(member));
        let declaration = Regex::new(&pattern).ok()?;
        let declares = |file: &&String| {
            let text = text(file);
            lexer::has_word(&text, member) && declaration.is_match(&text)
        };
        of_tests.iter().chain(neighbours.iter().copied()).find(declares).cloned()
    });
    let words = unit.hints.iter().flat_map(|(_, arguments)| arguments).flat_map(|it| it.split(' '));
    let words: IndexSet<&str> = words.filter(|word| lexer::is_word(word)).collect();
    let with_class = words.into_iter().filter_map(|word| {
        let defines = defining(word)?;
        of_tests.iter().find(|file| defines(text(file))).cloned()
    });
    with_member.take(MOST_FILES).chain(with_class.take(MOST_FILES)).collect()
}

/// A test of whether a text defines a class of this name.
fn defining(name: &str) -> Option<impl Fn(Arc<str>) -> bool> {
    let pattern = format!(
        r"(?m)^\s*(?:class|struct)\s+(?:[A-Z_]+\s+)?{}(?:\s+final)?\s*(?:\{{|:[^:])",
        regex::escape(name)
    );
    let definition = Regex::new(&pattern).ok()?;
    Some(move |text: Arc<str>| text.contains(name) && definition.is_match(&text))
}
