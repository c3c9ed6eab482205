//! Groups the variables with static storage, since those that are used together must be reset
//! together or not at all.

use std::collections::{HashMap, HashSet};

use clang_sys::*;
use indexmap::IndexMap;

use super::bodies::is_local;
use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use super::functions::qualified;
use super::index::Index;
use super::templates;
use crate::vocabulary::cpp::code::Code;
use crate::vocabulary::cpp::effects::Variable;
use crate::vocabulary::cpp::roles::is_for_details;

/// Copying more than this for each input would take longer than the call.
const MOST_BITS: u32 = 8 << 16;
/// Far enough that describing a variable's type brings no class nearer to a function.
const DISTANCE: u32 = 3;

#[derive(Default)]
pub struct Groups<'a> {
    /// Each variable and the number of its group, by [`Cursor::identity`].
    variables: IndexMap<usize, (Cursor<'a>, usize)>,
    /// What each function of the file uses, itself or through its callees.
    used: HashMap<usize, Vec<Cursor<'a>>>,
    /// The names that the file assigns to, or may.
    written: HashSet<String>,
}

impl<'a> Groups<'a> {
    pub fn of(index: &Index<'a>) -> Groups<'a> {
        let (mut groups, mut seen) = (Groups::default(), HashSet::new());
        let used_from = |body| -> Vec<Cursor<'a>> {
            let reached = index.reached_from(body, u32::MAX).into_iter();
            reached.flat_map(|callee| index.summary(callee).variables.clone()).collect()
        };
        for target in &index.targets {
            groups.used.insert(target.identity(), used_from(*target));
            let bodies = index.reached_from(*target, u32::MAX).into_iter();
            for body in bodies.filter(|body| seen.insert(body.identity())) {
                // A flag may stand for what a callee has done to other variables.
                let own = &index.summary(body).variables;
                let is_flag = |it: &Cursor| {
                    is_local(*it)
                        || it.ty().canonical().kind() == CXType_Bool
                        || it.ty().spelling().contains("flag")
                };
                groups.join(&if own.iter().any(is_flag) { used_from(body) } else { own.clone() });
            }
        }
        if let Some(target) = index.targets.first().filter(|_| !groups.variables.is_empty()) {
            let code = Code::new(String::from_utf8_lossy(target.file_text()).into());
            let declared: HashSet<usize> =
                groups.variables.values().map(|(it, _)| it.place().1 as usize).collect();
            let is_written = |at: &usize| {
                let next = code.at(at + 1);
                let assigns = next.ends_with('=') && !["==", "!=", "<=", ">="].contains(&next);
                !declared.contains(&(code.tokens[*at].line as usize))
                    && (assigns
                        || ["++", "--", "[", "."].contains(&next)
                        || ["++", "--", "&", ">>"].contains(&code.at(at - 1)))
            };
            groups.written =
                (1..code.tokens.len()).filter(is_written).map(|at| code.at(at).into()).collect();
        }
        groups
    }

    fn join(&mut self, together: &[Cursor<'a>]) {
        let mut numbers = HashSet::new();
        for variable in together {
            let next = self.variables.len();
            numbers
                .insert(self.variables.entry(variable.identity()).or_insert((*variable, next)).1);
        }
        let Some(least) = numbers.iter().copied().min() else { return };
        let joined = self.variables.values_mut().filter(|(_, number)| numbers.contains(number));
        joined.for_each(|(_, number)| *number = least);
    }
}

impl<'a> Miner<'a, '_> {
    pub fn variables(&mut self, function: Cursor<'a>) -> Vec<Variable> {
        let groups = &self.index.groups;
        let used = groups.used.get(&function.identity()).into_iter().flatten();
        let mut numbers: Vec<usize> =
            used.filter_map(|it| Some(groups.variables.get(&it.identity())?.1)).collect();
        numbers.sort();
        numbers.dedup();
        let mut variables = Vec::new();
        for number in numbers {
            let group = groups.variables.values().filter(|it| it.1 == number).map(|it| it.0);
            let group: Vec<Cursor> = group.collect();
            let can_be_reset = group.iter().all(|it| can_be_named(*it) && is_plain(it.ty(), 0));
            variables.extend(group.iter().map(|&it| Variable {
                name: if is_local(it) { it.name() } else { qualified(it, &it.name()) },
                ty: if can_be_reset {
                    self.describe(it.ty(), DISTANCE)
                } else {
                    Default::default()
                },
                is_public: is_public(it),
                can_be_reset,
                is_independent: group.len() == 1 || !groups.written.contains(&it.name()),
            }));
        }
        variables
    }
}

fn can_be_named(variable: Cursor) -> bool {
    !is_local(variable)
        && variable.template().is_none()
        && variable
            .scopes()
            .into_iter()
            .all(|it| it.template().is_none() && !it.is_class_template())
        && templates::parameters(variable).is_empty()
}

fn is_public(variable: Cursor) -> bool {
    let is_open =
        |scope: Cursor| scope.is_public() && (scope.is_class() || !is_for_details(&scope.name()));
    variable.is_external()
        && !is_local(variable)
        && variable.canonical().is_public()
        && variable.scopes().into_iter().all(is_open)
}

/// Whether a copy of it is as good as itself. One of a pointer to what the code may free is not.
fn is_plain(ty: ClangType, depth: u32) -> bool {
    let ty = ty.canonical();
    let are_plain = |count: usize| {
        ty.template_arguments().into_iter().take(count).flatten().all(|it| is_plain(it, depth + 1))
    };
    match (ty.kind(), ty.declaration()) {
        _ if depth > 4 || ty.bits() > MOST_BITS => false,
        (CXType_Bool..=CXType_LongDouble | CXType_Enum, _) => true,
        (CXType_ConstantArray, _) => is_plain(ty.element(), depth + 1),
        (CXType_Pointer, _) => {
            ty.pointee().kind() == CXType_FunctionProto || ty.pointee().spelling() == "const char"
        }
        (CXType_Record, Some(class)) if class.is_in_system_header() => match &*class.name() {
            "basic_string" | "basic_string_view" | "function" | "bitset" | "duration"
            | "time_point" => true,
            "mersenne_twister_engine" | "linear_congruential_engine" => true,
            "vector" | "deque" | "list" | "array" | "set" | "multiset" | "unordered_set"
            | "stack" | "queue" | "optional" | "atomic" => are_plain(1),
            "map" | "multimap" | "unordered_map" | "pair" => are_plain(2),
            _ => false,
        },
        (CXType_Record, Some(class)) if class.template().is_none() => {
            class.definition().is_some_and(|class| {
                class.children().into_iter().all(|member| match member.kind() {
                    CXCursor_FieldDecl | CXCursor_CXXBaseSpecifier => {
                        is_plain(member.ty(), depth + 1)
                    }
                    kind => kind != CXCursor_Destructor || member.is_defaulted(),
                })
            })
        }
        _ => false,
    }
}
