//! A function in a compiled unit, and what the text says of one that did not compile.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::{Context, isolation};
use crate::reading::comments;
use crate::reading::impact::Place;
use crate::reading::scan::{self, Definition, Item, Literal, Scanned};
use crate::reading::test_cases;
use crate::running::unit;
use crate::running::unit::Unit;
use crate::services::repo::Tree;
use crate::thinking::gate::case::{Case, Enforcement, Gap, Verdict};
use crate::vocabulary::contract::{Contract, Diagnostic};
use crate::vocabulary::cpp::facts::{Arguments, Function};
use crate::vocabulary::cpp::roles::is_for_details;
use crate::vocabulary::findings::FunctionReport;

/// The most literals that a function's tests add to its seeds.
const MOST_TEST_LITERALS: usize = 64;

pub type Loaded = Result<Rc<Unit>, Gap>;

#[derive(Clone)]
pub struct Subject {
    pub unit: Rc<Unit>,
    /// A position in the unit's functions.
    pub index: usize,
}

/// An accepted contract, in the parameter names of the definition.
#[derive(Clone)]
pub struct Written {
    pub contract: Result<Contract, Diagnostic>,
    /// The file and first line of its comment.
    pub place: (String, u32),
}

pub async fn load(context: &Context, tree: &Tree, file: &str) -> Loaded {
    // With a warm store nothing else waits, and a signal is heard only at a wait.
    tokio::task::yield_now().await;
    if context.tools.jobs.is_overdue() {
        return Err(Gap::out_of_budget());
    }
    let loaded = isolation::guarded(unit::load(&context.tools, tree, file)).await?;
    let gap = |error| Gap { is_not_compiled: !context.tools.out_of_time(), ..context.gap(error) };
    loaded.map(Rc::new).map_err(gap)
}

/// The unit under some of the project's options.
pub async fn under(context: &Context, unit: Loaded, settings: &BTreeSet<String>) -> Loaded {
    if settings.is_empty() {
        return unit;
    }
    let loaded = isolation::guarded(unit::with_settings(&context.tools, &*unit?, settings)).await?;
    loaded.map(Rc::new).map_err(|error| context.gap(error))
}

impl Subject {
    /// The function that the scan saw at `place`.
    pub fn at(place: &Place, loaded: &Loaded) -> Result<Subject, Gap> {
        let unit = loaded.clone()?;
        let index = place.find(&unit.facts).ok_or_else(|| {
            let unseen = "it is not compiled with these flags, as under a false #if";
            let gap = Gap::no_harness(unit.passed_over.as_deref().unwrap_or(unseen));
            Gap { is_not_compiled: true, ..gap }
        })?;
        Ok(Subject { unit, index })
    }

    pub fn all(unit: &Rc<Unit>) -> impl Iterator<Item = Subject> {
        (0..unit.facts.functions.len()).map(|index| Subject { unit: unit.clone(), index })
    }

    pub fn function(&self) -> &Function {
        &self.unit.facts.functions[self.index]
    }

    /// Or a member of one. Its other instances are in other units.
    pub fn is_a_template(&self) -> bool {
        let function = self.function();
        !function.template_args.is_empty()
            || function.class.as_ref().is_some_and(|it| it.contains('<'))
            || self.case().row.source.trim_start().starts_with("template")
    }

    /// The template at other arguments, if it compiles with them.
    pub async fn with_arguments(
        &self,
        context: &Context,
        arguments: &Arguments,
    ) -> Option<Subject> {
        let unit =
            isolation::guarded(unit::with_arguments(&context.tools, &self.unit, arguments)).await;
        let subject = Subject::at(&self.place(), &Ok(Rc::new(unit.ok()?.ok()?))).ok()?;
        (!subject.function().lacks_arguments()).then_some(subject)
    }

    pub fn place(&self) -> Place {
        let Function { file, first_line, name_line, last_line, short_name, .. } = self.function();
        Place {
            file: file.clone(),
            first_line: *first_line,
            name_line: *name_line,
            last_line: *last_line,
            short_name: short_name.clone(),
        }
    }

    /// A case with no evidence yet.
    pub fn case(&self) -> Case {
        let function = self.function();
        let mut row = row_at(&self.unit.tree, &function.name, &self.place());
        row.signature = function.signature.clone();
        let arguments =
            function.template_args.iter().map(|it| format!("{} = {}", it.name, it.value));
        let arguments = arguments.collect::<Vec<_>>().join(", ");
        row.instantiations.extend(Some(arguments).filter(|it| !it.is_empty()));
        let is_detail = function.namespaces.0.iter().any(|it| is_for_details(it));
        let is_private = is_detail || !function.is_public;
        Case {
            row,
            is_private,
            is_called: is_detail || (is_private && self.is_called()),
            ..Case::default()
        }
    }

    /// A member's callers may be in another file, but those of a static function are in its own.
    fn is_called(&self) -> bool {
        let function = self.function();
        let Ok(text) = self.unit.tree.text(&function.file) else { return false };
        let code = &Scanned::of(&text).code;
        let own_lines = function.first_line..=function.last_line;
        let is_use = |position: usize| {
            code.at(position) == function.short_name
                && !own_lines.contains(&code.tokens[position].line)
        };
        function.class.is_some() || (0..code.tokens.len()).any(is_use)
    }

    pub fn param_names(&self) -> Vec<String> {
        self.function().params.iter().map(|param| param.name.clone()).collect()
    }

    pub fn written(&self) -> Option<Written> {
        let accepted = comments::accepted(&self.unit.tree, self.function())?;
        let rename = |contract| renamed(&contract, &accepted.param_names, &self.param_names());
        Some(Written {
            contract: accepted.contract.map(rename),
            place: (accepted.file, accepted.line),
        })
    }

    pub fn definition(&self) -> Option<Definition> {
        let function = self.function();
        let text = self.unit.tree.text(&function.file).ok()?;
        scan::definition(&text, function.first_line, function.last_line)
    }

    /// Seeds for the fuzzer, from the function and from its tests.
    pub fn literals(&self, context: &Context) -> Vec<Literal> {
        let cases = test_cases::of(&self.unit.tree, &context.tools.config, self.function());
        let tested = cases.into_iter().flat_map(|case| case.literals).take(MOST_TEST_LITERALS);
        self.definition().into_iter().flat_map(|own| own.literals).chain(tested).collect()
    }
}

/// Parameters are matched by position, so with another number of them the names stay.
pub fn renamed(contract: &Contract, from: &[String], to: &[String]) -> Contract {
    if from.len() != to.len() {
        return contract.clone();
    }
    contract.clauses().map(|clause| clause.renamed(from, to)).collect()
}

/// C++ forbids calling it, so it is no function to check.
pub fn is_main(name: &str) -> bool {
    name == "main"
}

/// The qualified name and the place of each function that the scan sees in a file.
pub fn scanned(tree: &Tree, file: &str) -> Vec<(String, Place)> {
    let Ok(text) = tree.text(file) else { return Vec::new() };
    let scanned = Scanned::of(&text);
    let place = |item| Place {
        file: file.to_owned(),
        first_line: scanned.first_line(item),
        name_line: scanned.name_line(item),
        last_line: scanned.last_line(item),
        short_name: item.name.clone(),
    };
    let defined =
        scanned.functions().filter(|item| item.body.is_some() && !is_main(&item.qualified_name()));
    defined.map(|item| (item.qualified_name(), place(item))).collect()
}

/// The case of a function that clang gave no facts on.
pub fn unseen(tree: &Tree, name: &str, place: &Place, has_contract: bool, gap: Gap) -> Case {
    let accepted = has_contract.then(|| {
        let written = written_at(tree, place);
        let at = written.as_ref().map(|written| written.place.clone());
        let at = at.unwrap_or((place.file.clone(), place.first_line));
        match written.map(|written| written.contract).transpose() {
            Ok(contract) => Enforcement::new(contract, at, Verdict::Unchecked(gap.clone())),
            Err(Diagnostic { line, message, .. }) => {
                Enforcement::new(None, at, Verdict::Invalid { line, clause: None, message })
            }
        }
    });
    Case { row: row_at(tree, name, place), gap: Some(gap), accepted, ..Case::default() }
}

/// The contract on a definition. Those on its declarations take clang to find.
pub fn written_at(tree: &Tree, place: &Place) -> Option<Written> {
    let Place { file, first_line, last_line, short_name, .. } = place.clone();
    let function = Function { file, first_line, last_line, short_name, ..Function::default() };
    let accepted = comments::accepted(tree, &function)?;
    Some(Written { contract: accepted.contract, place: (accepted.file, accepted.line) })
}

/// The case of a contract that belongs to no function with a body.
pub fn stray(tree: &Tree, file: &str, line: u32) -> Case {
    let text = tree.text(file).unwrap_or_default();
    let scanned = Scanned::of(&text);
    let next = scanned.items.iter().find(|item| scanned.first_line(item) >= line);
    let is_adjacent = |item: &&Item| {
        let mut between = text.lines().take(scanned.first_line(item) as usize).skip(line as usize);
        between.all(|line| !line.trim_start().starts_with('#'))
    };
    let name =
        next.filter(is_adjacent).map(|item| item.qualified_name()).filter(|name| !name.is_empty());
    let name = name.unwrap_or_else(|| file.to_owned());
    let place = Place {
        file: file.to_owned(),
        first_line: line,
        name_line: line,
        last_line: line,
        short_name: name.clone(),
    };
    let gap = Gap::no_harness(
        "the contract belongs to no function that the repository defines; put it directly above \
         a definition or its declaration, with no blank line between",
    );
    let mut row = row_at(tree, &name, &place);
    row.signature = row.source.trim().to_owned();
    let verdict = Verdict::Unchecked(gap);
    let accepted = Some(Enforcement::new(None, (file.to_owned(), line), verdict));
    Case { row, accepted, is_edited: true, ..Case::default() }
}

fn row_at(tree: &Tree, name: &str, place: &Place) -> FunctionReport {
    let text = tree.text(&place.file).unwrap_or_default();
    let before = place.first_line.saturating_sub(1);
    let starts = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1);
    let start = [0].into_iter().chain(starts).nth(before as usize).unwrap_or(text.len());
    let lines = text[start..].lines().take(place.last_line.saturating_sub(before) as usize);
    let lines: Vec<&str> = lines.collect();
    let source = lines.join("\n");
    let head = source.split('{').next().unwrap_or_default();
    FunctionReport {
        name: name.to_owned(),
        signature: head.split_whitespace().collect::<Vec<_>>().join(" "),
        file: place.file.clone(),
        line: place.first_line,
        source,
        ..FunctionReport::default()
    }
}
