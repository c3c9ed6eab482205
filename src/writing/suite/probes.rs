//! Puts a probe in each function, where its clauses can name what the body can.

use std::collections::BTreeSet;
use std::ops::Range;

use minijinja::context;

use super::edits::Edits;
use super::{include, render};
use crate::reading::scan::{Item, Scanned};
use crate::vocabulary::contract::lower::{self, Scope, When};
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::{Class, Shape, TypeKind};
use crate::vocabulary::expr::syntax::RESULT;
use crate::writing::wrapping::{CLOSING, Wrapping};

/// The room that `probe.hpp` has.
pub const MOST_FUNCTIONS: usize = 64;
const MOST_CLAUSES: usize = 256;

/// The variable that holds the result while the postconditions are checked.
const RESULT_KEPT: &str = "cg_out";
/// Lowered code with one of these needs the twin of the inputs, which only a harness has.
const NEEDS_A_HARNESS: [&str; 5] = ["CG_OLD_", "CG_HELD", "CG_COPY_OF", "cg::written", "cg::items"];

/// A function's number, and what of its probe the compiler may refuse.
pub type Fragment = (usize, Part);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Whole,
    /// What keeps the arguments.
    Record,
    /// All that the postconditions need.
    Return,
    Clause(usize),
}

pub struct Probed {
    pub text: String,
    /// The lines of each fragment. One that lies in another comes first.
    lines: Vec<(Range<usize>, Fragment)>,
}

impl Probed {
    /// `wanted` are functions of one file, which has `text`, each with its clauses.
    pub fn new(
        text: &str,
        facts: &Facts,
        wanted: &[(usize, Vec<Clause>)],
        refused: &BTreeSet<Fragment>,
    ) -> Probed {
        let file = Scanned::of(text);
        let mut places: Vec<(usize, usize, &Item)> = Vec::new();
        for (number, (function, _)) in wanted.iter().enumerate() {
            let Function { first_line, last_line, short_name, .. } = &facts.functions[*function];
            let item = file.function_at(*first_line, *last_line, Some(short_name));
            let item = item.filter(|item| can_hold_probe(&file, item));
            let is_closed = |open: &usize| file.code.at(file.code.after(*open) - 1) == "}";
            places.extend(item.and_then(|item| Some((item.body.filter(is_closed)?, number, item))));
        }
        places.retain(|&(_, number, _)| !refused.contains(&(number, Part::Whole)));
        places.sort_unstable_by_key(|&(open, number, _)| (open, number));
        // The instances of a template share a body.
        places.dedup_by_key(|(open, ..)| *open);

        let mut probed = Probed { text: include("probing.hpp") + "\n", lines: Vec::new() };
        let mut copied = 0;
        for (open, number, item) in places {
            let tokens = &file.code.tokens;
            let body = tokens[open].end..tokens[file.code.after(open) - 1].start;
            // It is a method of a class that lies in the last body.
            let Some(before) = text.get(copied..body.start) else { continue };
            probed.text += before;
            copied = body.end;
            let (function, clauses) = (&facts.functions[wanted[number].0], &wanted[number].1);
            let kept = clauses.iter().enumerate().take(MOST_CLAUSES);
            let (ensures, requires): (Vec<_>, Vec<_>) = kept
                .filter(|&(position, _)| !refused.contains(&(number, Part::Clause(position))))
                .partition(|(_, clause)| clause.kind == ClauseKind::Ensures);
            let scope = InBody { facts, function, is_on_return: false };
            probed.enter(number, &requires, &scope);
            let arguments = recorded(function, facts);
            if !arguments.is_empty() && !refused.contains(&(number, Part::Record)) {
                let code = render("probe", context! { part => "record", arguments });
                probed.add((number, Part::Record), &code);
            }
            let wrapping = Wrapping::of(function, &file, item, RESULT_KEPT)
                .filter(|_| !ensures.is_empty() && !refused.contains(&(number, Part::Return)));
            match wrapping {
                Some(it) => probed.wrap(number, &ensures, scope, it, &text[body]),
                None => probed.text += &text[body],
            }
        }
        probed.text += &text[copied..];
        probed
    }

    pub fn fragment_at(&self, line: usize) -> Option<Fragment> {
        self.lines.iter().find(|(lines, _)| lines.contains(&line)).map(|&(_, fragment)| fragment)
    }

    /// Adds code on lines of its own.
    fn add(&mut self, fragment: Fragment, code: &str) {
        let first = self.text.matches('\n').count() + 2;
        self.lines.push((first..first + code.lines().count(), fragment));
        self.text += &format!("\n{}\n", code.trim_end());
    }

    fn enter(&mut self, number: usize, requires: &[(usize, &Clause)], scope: &InBody) {
        self.add((number, Part::Whole), &render("probe", context! { part => "start", number }));
        for &(position, clause) in requires {
            let code = lower::expression(clause, &[clause], scope, &mut Vec::new());
            self.check(number, position, &code);
        }
    }

    fn check(&mut self, number: usize, position: usize, code: &str) {
        let check = render("probe", context! { part => "check", position, code });
        self.add((number, Part::Clause(position)), &check);
    }

    fn wrap(
        &mut self,
        number: usize,
        ensures: &[(usize, &Clause)],
        scope: InBody,
        wrapping: Wrapping,
        body: &str,
    ) {
        let scope = InBody { is_on_return: true, ..scope };
        let by_value = scope.function.params.iter().filter(|it| it.ty.value() == &it.ty);
        let is_named = |name: &String| ensures.iter().any(|it| it.1.formula().mentions(name));
        let params: Vec<String> = by_value.map(|it| it.name.clone()).filter(is_named).collect();
        let has_object = scope.has_object();
        self.add(
            (number, Part::Return),
            &render("probe", context! { part => "entry", params, has_object }),
        );
        let (mut olds, mut checks) = (Vec::new(), Vec::new());
        for &(position, clause) in ensures {
            let first = olds.len();
            let code = lower::expression(clause, &[], &scope, &mut olds);
            // No clause shares a slot, so that one that is refused takes no other with it.
            let saved: Vec<String> = olds[first..].iter_mut().map(std::mem::take).collect();
            if !NEEDS_A_HARNESS.iter().any(|it| code.contains(it)) {
                let saving = render("probe", context! { part => "old", first, saved });
                self.add((number, Part::Clause(position)), &saving);
                checks.push((position, code));
            }
        }
        self.add((number, Part::Return), &format!("{}{body}\n{CLOSING}", wrapping.opening));
        checks.iter().for_each(|(position, code)| self.check(number, *position, code));
        self.add((number, Part::Return), &wrapping.last.unwrap_or_default());
    }
}

/// The texts and integers among a function's arguments, as `CG_RECORD` takes them.
fn recorded(function: &Function, facts: &Facts) -> Vec<String> {
    let params = &function.params;
    let argument = |(param, role): (&Param, Role)| {
        let name = &param.name;
        let is_read = param.ty.pointee().is_some_and(|it| it.is_const);
        match (role, facts.shape_of(&param.ty)) {
            (Role::Buffer { length }, _) if is_read && params[length].ty.pointee().is_none() => {
                Some(format!("{name}, {}", params[length].name))
            }
            (Role::Begin { end }, _) if is_read => {
                Some(format!("{name}, {} - {name}", params[end].name))
            }
            (Role::CString, _) if param.ty.pointee()?.spelling == "char" => Some(name.clone()),
            (Role::Value, Some(Shape::String(_) | Shape::View(_))) => Some(name.clone()),
            (Role::Value, None) if matches!(param.ty.kind, TypeKind::Int { .. }) => {
                Some(name.clone())
            }
            _ => None,
        }
    };
    params.iter().zip(roles(params, facts)).filter_map(argument).collect()
}

/// The text with each function asserting its clauses on entry, and every line where it was. None
/// if no clause can be: one that needs the runtime cannot, since any source may include the file.
pub fn asserting(text: &str, wanted: &[(&Facts, &Function, &[Clause])]) -> Option<String> {
    let (file, mut edits) = (Scanned::of(text), Edits::default());
    for &(facts, function, clauses) in wanted {
        let item =
            file.function_at(function.first_line, function.last_line, Some(&function.short_name));
        let Some(body) = item.filter(|item| can_hold_probe(&file, item)).and_then(|item| item.body)
        else {
            continue;
        };
        for clause in clauses {
            let scope = InBody { facts, function, is_on_return: false };
            let code = lower::expression(clause, &[clause], &scope, &mut Vec::new());
            if !["cg::", "CG_", "cg_", "\n"].iter().any(|it| code.contains(it)) {
                let text = format!("{:?}", broken(function, clause));
                edits.wrap(
                    &(body..body + 1),
                    "",
                    render("guard", context! { code, text }).trim_end(),
                );
            }
        }
    }
    (!edits.is_empty()).then(|| edits.apply(&file.code))
}

/// How the failed assertion of a clause reads.
pub fn broken(function: &Function, clause: &Clause) -> String {
    format!("`{clause}` of `{}`", function.short_name)
}

/// A constant expression cannot run one, and after a move the parameters are not the caller's.
fn can_hold_probe(file: &Scanned, item: &Item) -> bool {
    let head = item.tokens.start..item.body.unwrap_or(item.tokens.start);
    !head.map(|position| file.code.at(position)).any(|word| {
        word == "move"
            || ["constexpr", "consteval"].iter().any(|it| word.to_ascii_lowercase().contains(it))
    })
}

struct InBody<'a> {
    facts: &'a Facts,
    function: &'a Function,
    /// A postcondition is a guess, so it gets read-only views and cannot upset the test.
    is_on_return: bool,
}

impl InBody<'_> {
    fn has_object(&self) -> bool {
        matches!(self.function.kind, FunctionKind::Method | FunctionKind::Constructor)
    }
}

impl Scope for InBody<'_> {
    fn resolve(&self, name: &str, _when: When) -> Option<String> {
        self.is_on_return.then_some(())?;
        if let Some(param) = self.function.params.iter().find(|it| it.name == name) {
            return Some(match param.ty.value() == &param.ty {
                true => format!("cg::seen(cg_entry_{name}.get())"),
                false => format!("cg::seen({name})"),
            });
        }
        let is_member = |class: &Class| {
            class.fields.iter().any(|it| it.name == name)
                || class.methods.iter().any(|it| it.name == name && !it.is_static)
        };
        let owner = self.facts.owner_of(self.function).filter(|_| self.has_object());
        match name {
            RESULT => Some(format!("cg::seen({RESULT_KEPT})")),
            "this" => Some("(&cg_self)".to_owned()),
            _ => owner.is_some_and(is_member).then(|| format!("cg_self.{name}")),
        }
    }

    fn is_known(&self, name: &str) -> bool {
        let is_member = self.facts.owner_of(self.function).is_some_and(|owner| {
            owner.fields.iter().any(|field| field.name == name)
                || owner.scoped_names.iter().any(|(known, _)| known == name)
        });
        is_member
            || self.is_global(name)
            || self.function.params.iter().any(|param| param.name == name)
            || self.function.template_args.iter().any(|argument| argument.name == name)
    }

    fn is_global(&self, name: &str) -> bool {
        self.facts.globals.contains(name)
    }

    fn returns_reference(&self) -> bool {
        false
    }
}
