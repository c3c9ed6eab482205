//! What the bodies of a unit's functions use and call. Each is walked once.

use std::collections::{HashSet, VecDeque};
use std::rc::Rc;

use clang_sys::*;

use super::cursor::Cursor;
use super::index::Index;
use crate::vocabulary::cpp::roles::words;

/// No more bodies than this are followed from one function.
const MOST_CALLEES: usize = 300;
const MOST_BODIES: usize = 20_000;

#[derive(Default)]
pub struct Summary<'a> {
    /// The project's variables with static storage that it may change or depend on.
    pub variables: Vec<Cursor<'a>>,
    /// The definitions that it names.
    pub callees: Vec<Cursor<'a>>,
    /// The names of the project's data members that it uses, of any object.
    pub fields: Vec<String>,
    pub reads_standard_input: bool,
    pub calls_malloc: bool,
    pub has_try: bool,
    /// It has a guard, or a handler that takes `std::bad_alloc` and is not for all of `std::exception`.
    pub cleans_up: bool,
}

impl<'a> Index<'a> {
    /// Walks the bodies of the file's functions, and of all that those call.
    pub fn walk_bodies(&mut self) {
        let mut pending = VecDeque::from(self.targets.clone());
        while let Some(body) = pending.pop_front().filter(|_| self.bodies.len() < MOST_BODIES) {
            if !self.bodies.contains_key(&body.identity()) {
                let summary = self.summary(body);
                pending.extend(&summary.callees);
                self.bodies.insert(body.identity(), summary);
            }
        }
    }

    pub fn summary(&self, definition: Cursor<'a>) -> Rc<Summary<'a>> {
        let known = self.bodies.get(&definition.identity()).cloned();
        known.unwrap_or_else(|| self.walk_body(definition).into())
    }

    /// The definition, then those that it calls within `steps`, nearest first.
    pub fn reached_from(&self, definition: Cursor<'a>, steps: u32) -> Vec<Cursor<'a>> {
        let (mut all, mut seen) = (vec![(definition, 0)], HashSet::from([definition.identity()]));
        let mut next = 0;
        while let Some((caller, distance)) =
            all.get(next).copied().filter(|it| it.1 < steps && next < MOST_CALLEES)
        {
            let summary = self.summary(caller);
            let new = summary.callees.iter().filter(|callee| seen.insert(callee.identity()));
            all.extend(new.map(|callee| (*callee, distance + 1)));
            next += 1;
        }
        all.into_iter().take(MOST_CALLEES).map(|(callee, _)| callee).collect()
    }

    fn walk_body(&self, definition: Cursor<'a>) -> Summary<'a> {
        let (mut summary, mut seen) = (Summary::default(), HashSet::new());
        for node in definition.descendants() {
            match node.kind() {
                CXCursor_CXXTryStmt => summary.has_try = true,
                CXCursor_CXXCatchStmt => {
                    let caught =
                        node.children().into_iter().find(|it| it.kind() == CXCursor_VarDecl);
                    summary.cleans_up |=
                        caught.is_none_or(|it| it.ty().spelling().contains("bad_alloc"));
                }
                CXCursor_VarDecl if node.has_static_storage() => {
                    summary
                        .variables
                        .extend((is_state(node) && seen.insert(node.identity())).then_some(node));
                }
                CXCursor_VarDecl => summary.cleans_up |= is_guard(node),
                CXCursor_DeclRefExpr | CXCursor_MemberRefExpr | CXCursor_CallExpr => {
                    let Some(used) = node.referenced().filter(|it| seen.insert(it.identity()))
                    else {
                        continue;
                    };
                    let (name, is_system) = (used.name(), self.is_system(used));
                    // A project's own allocator is often a pointer to a function.
                    summary.calls_malloc |= ["malloc", "calloc", "realloc"].contains(&&*name)
                        || (!is_system && name == "allocate");
                    if is_system {
                        summary.reads_standard_input |=
                            ["cin", "stdin", "getchar", "scanf"].contains(&&*name);
                    } else if used.kind() == CXCursor_FieldDecl {
                        summary.fields.push(name);
                    } else if used.is_function() {
                        summary.callees.extend(used.definition());
                    } else if used.kind() == CXCursor_VarDecl
                        && used.has_static_storage()
                        && is_state(used)
                    {
                        summary.variables.push(used.definition().unwrap_or(used));
                    }
                }
                _ => {}
            }
        }
        summary
    }
}

pub fn is_local(variable: Cursor) -> bool {
    variable.parent().is_some_and(Cursor::is_function)
}

/// A lock holds nothing between calls. `static const bool done = fill_table();` does.
fn is_state(variable: Cursor) -> bool {
    let ty = variable.ty().canonical();
    let class = ty.declaration().filter(|it| it.is_in_system_header()).map(Cursor::name);
    if class.is_some_and(|name| name.ends_with("mutex") || name.starts_with("condition_variable")) {
        return false;
    }
    let is_a_flag = is_local(variable) && matches!(ty.kind(), CXType_Bool | CXType_Int);
    !ty.is_const() || is_a_flag && variable.evaluate().is_none()
}

/// A local that undoes something when an exception passes, as far as its class's name tells.
fn is_guard(variable: Cursor) -> bool {
    const GUARDS: [&str; 8] =
        ["guard", "proctor", "finally", "final", "defer", "cleanup", "rollback", "exit"];
    let class = variable.ty().canonical().declaration().filter(|it| it.is_class());
    let words = class.map(|it| words(&it.name())).unwrap_or_default();
    words.iter().any(|word| GUARDS.contains(&word.as_str()))
        && !words.iter().any(|word| word == "lock" || word == "mutex")
}
