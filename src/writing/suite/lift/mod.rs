//! Writes a harness from a test: the fixture and set-up stay, and the literals become inputs.
//!
//! It goes by tokens, so a result may not compile. The caller tries each in turn.

mod rewrite;
mod set_up;

use std::collections::HashSet;
use std::ops::Range;

use minijinja::{Value, context};

use self::rewrite::Rewriter;
use self::set_up::{SetUp, input};
use super::frameworks::{self, Part, has_no_part_in_set_up, included_name};
use super::render;
use super::statements;
use crate::reading::includes::Includes;
use crate::reading::scan::lexer::Kind;
use crate::reading::scan::{Code, Item, ItemKind, Scanned};
use crate::reading::test_cases::TestCase;
use crate::services::repo::Tree;
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::TypeKind;
use crate::vocabulary::source::is_header;

/// A call of the function in a test.
struct Call {
    position: usize,
    /// The object, and whether `->` follows it. In a fixture's own methods there is none.
    receiver: Option<(Range<usize>, bool)>,
    arguments: Vec<Range<usize>>,
}

struct Lifter<'a> {
    tree: &'a Tree,
    facts: &'a Facts,
    function: &'a Function,
    case: &'a TestCase,
    file: &'a Scanned,
    /// The function that the case is, or is part of.
    holder: &'a Item,
}

/// The harnesses that a case gives, best first: with its literals fuzzed, then with them fixed.
pub fn harnesses(tree: &Tree, facts: &Facts, function: &Function, case: &TestCase) -> Vec<String> {
    let Ok(text) = tree.text(&case.file) else { return Vec::new() };
    let file = Scanned::of(&text);
    let holds = |item: &&Item| {
        !item.is_in_class
            && (file.first_line(item)..=file.last_line(item)).contains(case.lines.start())
    };
    let Some(holder) = file.functions().find(holds) else { return Vec::new() };
    let lifter = Lifter { tree, facts, function, case, file: &file, holder };
    let mut texts: Vec<String> =
        [true, false].into_iter().filter_map(|fuzzes| lifter.harness(fuzzes)).collect();
    texts.dedup();
    texts
}

impl Lifter<'_> {
    fn harness(&self, fuzzes_literals: bool) -> Option<String> {
        let (code, body) = (&self.file.code, self.holder.body?);
        let (call, surroundings) = code.inside(body).find_map(|position| {
            let call = self.call_at(position)?;
            let surroundings = statements::around(code, body, position);
            let is_meant_to_fail = (surroundings.own.start..call.position)
                .any(|at| has_no_part_in_set_up(code.at(at)));
            (!is_meant_to_fail).then_some((call, surroundings))
        })?;
        let roles = roles(&self.function.params, self.facts);
        let is_fuzzed: Vec<bool> =
            (0..roles.len()).map(|at| self.is_fuzzed_directly(at, &roles, &call)).collect();
        let given = call.arguments.iter().enumerate().filter(|&(at, _)| !is_fuzzed[at]);
        let kept: Vec<Range<usize>> = given.clone().map(|(_, tokens)| tokens.clone()).collect();
        let with_receiver: Vec<_> =
            kept.iter().cloned().chain(call.receiver.clone().map(|it| it.0)).collect();

        let fixture = self.fixture();
        let set_up = SetUp::new(code, surroundings, &with_receiver, fixture.is_some());
        let mut rewriter = Rewriter::new(code);
        let free: Vec<_> =
            given.filter(|&(at, _)| roles[at] == Role::Value).map(|(_, it)| it.clone()).collect();
        let literals =
            if fuzzes_literals { set_up.fuzz_literals(&mut rewriter, &free) } else { Vec::new() };
        let (members, initializers) = set_up.members(&rewriter);

        let mut arguments: Vec<Value> = self.receiver(&call, &rewriter).into_iter().collect();
        let mut fuzzed = Vec::new();
        for (position, param) in self.function.params.iter().enumerate() {
            match is_fuzzed[position] {
                true => fuzzed.push(input(&param.ty.value().spelling, &param.name, "")),
                false => arguments.push(argument(
                    param,
                    call.arguments.get(position).map(|it| rewriter.text(it.clone())),
                )),
            }
        }
        let used =
            set_up.before.iter().chain(&set_up.after).chain(&with_receiver).flat_map(Range::clone);
        let needed = self.needed_words(used.map(|at| code.at(at)).chain(fixture));
        let set_up_struct = render(
            "set_up",
            context! {
                fixture, members, literals => literals.clone(), arguments => arguments.clone(),
                initializers,
                takes_arguments => self.holder.name == "main" && needed.contains("argc"),
                has_set_up => needed.contains("SetUp"),
                has_tear_down => needed.contains("TearDown"),
                tear_down => set_up.after.iter().map(|it| rewriter.text(it.clone())).collect::<Vec<_>>(),
            },
        );
        let names = arguments.iter().filter_map(|argument| argument.get_attr("name").ok());
        Some(render(
            "lifted",
            context! {
                literals, fuzzed,
                kept => names.collect::<Vec<_>>(),
                signature => self.function.signature.clone(),
                case => self.case.name.clone(),
                file => self.case.file.clone(),
                needs_test_class => needed.contains("testing"),
                scope => self.holder.scope.iter().map(|name| format!("{name}::")).collect::<String>(),
                test => self.rest_of_file(&needed, set_up_struct),
            },
        ))
    }

    fn call_at(&self, position: usize) -> Option<Call> {
        let (code, function) = (&self.file.code, self.function);
        if code.at(position) != function.short_name
            || !self.case.lines.contains(&code.tokens[position].line)
        {
            return None;
        }
        let declares =
            function.kind == FunctionKind::Constructor && code.is(position + 1, Kind::Word);
        let open =
            Some(position + 1 + usize::from(declares)).filter(|&open| code.at(open) == "(")?;
        let arguments = code.split_at_commas(code.inside(open));
        let required = function.params.iter().filter(|param| !param.has_default).count();
        let receiver = match (function.kind, code.at(position - 1)) {
            (FunctionKind::Method, sign @ ("." | "->")) => {
                Some((object_before(code, position - 1)?, sign == "->"))
            }
            (FunctionKind::Method | FunctionKind::Destructor, _)
            | (FunctionKind::Free, "." | "->") => return None,
            _ => None,
        };
        (required..=function.params.len()).contains(&arguments.len()).then_some(Call {
            position,
            receiver,
            arguments,
        })
    }

    /// A number or a C string needs nothing from the test, unless it measures what the test made.
    fn is_fuzzed_directly(&self, position: usize, roles: &[Role], call: &Call) -> bool {
        let ty = &self.function.params[position].ty;
        let is_text =
            call.arguments.get(position).is_some_and(|it| self.file.code.is(it.start, Kind::Text));
        match roles[position] {
            Role::Length { buffer } => self.is_fuzzed_directly(buffer, roles, call),
            Role::CString | Role::Buffer { .. } => {
                is_text && ty.pointee().is_some_and(|to| matches!(to.kind, TypeKind::Char { .. }))
            }
            _ => ty.value().is_plain_number(),
        }
    }

    fn receiver(&self, call: &Call, rewriter: &Rewriter) -> Option<Value> {
        let ((tokens, is_pointer), class) =
            (call.receiver.as_ref()?, self.function.class.as_ref()?);
        let object =
            format!("{}{}", if *is_pointer { "*" } else { "" }, rewriter.text(tokens.clone()));
        let is_taken = self.function.params.iter().any(|param| param.name == "self");
        Some(context! {
            name => if is_taken { "the_self" } else { "self" },
            type => format!("{class} &"),
            value => format!("const_cast<{class} &>(static_cast<const {class} &>({object}))"),
        })
    }

    /// The class that the case's macro names first, if the file defines it.
    fn fixture(&self) -> Option<&str> {
        let name = self.file.code.at(self.holder.parameters? + 1);
        let is_defined =
            self.file.items.iter().any(|item| item.kind == ItemKind::Type && item.name == name);
        (frameworks::is_case(self.holder) && self.holder.name != "TEST" && is_defined)
            .then_some(name)
    }

    /// The given words, and those of every declaration and macro of the file that they lead to.
    fn needed_words<'w>(&'w self, words: impl Iterator<Item = &'w str>) -> HashSet<&'w str> {
        let mut needed: HashSet<&str> = words.collect();
        let parts = frameworks::parts(self.file);
        loop {
            let count = needed.len();
            let wanted = parts
                .iter()
                .filter(|part| self.is_needed(part, &needed))
                .map(|part| part.tokens.clone());
            let macros =
                self.file.items.iter().filter(|item| {
                    item.kind == ItemKind::Macro && needed.contains(item.name.as_str())
                });
            let ranges: Vec<_> = wanted.chain(macros.map(|item| item.tokens.clone())).collect();
            needed.extend(ranges.into_iter().flat_map(|tokens| self.file.code.texts(tokens)));
            if needed.len() == count {
                return needed;
            }
        }
    }

    fn is_needed(&self, part: &Part, needed: &HashSet<&str>) -> bool {
        let Part { item, names, .. } = part;
        let is_member = item.is_qualified(&self.file.code);
        match item.kind {
            ItemKind::Directive => true,
            _ if frameworks::is_case(item) || std::ptr::eq(*item, self.holder) => false,
            _ if is_member => {
                item.scope.last().is_some_and(|owner| needed.contains(owner.as_str()))
            }
            _ => names.iter().any(|name| needed.contains(name)),
        }
    }

    /// The test file with the struct in the case's place, less all that the struct does not need.
    fn rest_of_file(&self, needed: &HashSet<&str>, set_up_struct: String) -> String {
        let code = &self.file.code;
        let mut rewriter = Rewriter::new(code);
        for part in frameworks::parts(self.file).iter().filter(|part| !self.is_needed(part, needed))
        {
            rewriter.replace(part.tokens.clone(), "");
        }
        for item in self.file.items.iter().filter(|item| item.kind == ItemKind::Macro) {
            if frameworks::is_assertion(&item.name) {
                rewriter.replace(item.tokens.clone(), "");
            }
        }
        rewriter.replace(self.holder.tokens.clone(), set_up_struct);
        let includes = Includes::new(self.tree);
        for position in 0..code.tokens.len() {
            let Some(name) = included_name(code, position) else { continue };
            if let Some(line) = self.include_from_root(&includes, name, needed) {
                rewriter.replace(position..position + 1, line);
            }
        }
        rewriter.text(0..code.tokens.len())
    }

    /// What an `#include` of the test's becomes in a file at the root, which is compiled with the
    /// function's include path and not the test's. None leaves it as it is.
    fn include_from_root(
        &self,
        includes: &Includes,
        name: &str,
        needed: &HashSet<&str>,
    ) -> Option<String> {
        if frameworks::is_framework(name) {
            return Some(String::new());
        }
        let [file] = &includes.resolve(name, &self.case.file)[..] else { return None };
        let scanned = |file: &str| Scanned::of(&self.tree.text(file).unwrap_or_default());
        let brings_framework = frameworks::framework_includes(&scanned(file).code).next().is_some();
        let is_new = |file: &&String| !self.facts.includes.contains(file);
        let declares = |item: &Item| !item.is_in_class && needed.contains(item.name.as_str());
        // An umbrella header declares nothing itself.
        let brought = includes.included_by(file);
        let mut brought = std::iter::once(file).chain(brought.iter()).filter(is_new);
        let is_needed = is_header(file)
            && !brings_framework
            && brought.any(|file| {
                let file = scanned(file);
                file.items.iter().any(|item| declares(item) && !item.is_qualified(&file.code))
            });
        // A system header may have a namesake in the repository that is not meant.
        let is_system =
            !name.contains(['/', '_']) && !self.file.code.text.contains(&format!("\"{name}\""));
        match () {
            () if is_system => None,
            () if is_needed => Some(format!("#include \"{file}\"")),
            () => Some(String::new()),
        }
    }
}

/// A chain of names before `.` or `->`. None for a temporary, which would not outlive the set-up.
fn object_before(code: &Code, sign: usize) -> Option<Range<usize>> {
    let mut start = sign - 1;
    while code.is(start, Kind::Word) && matches!(code.at(start - 1), "." | "->" | "::") {
        start -= 2;
    }
    code.is(start, Kind::Word).then_some(start..sign)
}

fn argument(param: &Param, given: Option<String>) -> Value {
    let spelling = &param.ty.value().spelling;
    let r#type = match (&param.ty.kind, &given) {
        _ if param.ty.is_mutable_reference() => format!("{spelling} &"),
        (TypeKind::Reference(_), Some(given)) if !given.starts_with('{') => {
            format!("cg_held<{spelling}, decltype(({given}))>")
        }
        _ if spelling.contains('(') => format!("std::decay_t<{spelling}>"),
        _ => spelling.clone(),
    };
    context! { name => param.name.clone(), type => r#type, value => given.unwrap_or_else(|| "{}".into()) }
}
