//! Describes the functions that a file defines. A template is described at one instantiation.

use std::collections::{BTreeSet, VecDeque};

use clang_sys::*;

use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use super::probes::Answer;
use super::templates::{self, Context, Parameter, Uses};
use crate::mine::facts::{Declaration, Function, FunctionKind, Param, TemplateArg};
use crate::mine::types::Type;

/// Templates' arguments are tried this many at a time, which saves parses.
const TRIED_AT_ONCE: usize = 4;
/// For how many of the members that a template calls, classes that have them are tried.
const MOST_MEMBERS: usize = 2;

impl<'a> Miner<'a, '_> {
    pub fn function(
        &mut self,
        cursor: Cursor<'a>,
        uses: &std::cell::LazyCell<Uses, impl FnOnce() -> Uses>,
    ) -> Function {
        let first = cursor.canonical();
        let owner = cursor.parent().filter(|parent| parent.is_class());
        let (first_line, last_line) = cursor.lines();
        let short_name = short_name(cursor);
        // Qualified lookup stops short of an anonymous namespace if it finds the name outside.
        let is_hidden = cursor.parent().is_some_and(Cursor::is_anonymous)
            && self.index.exported.contains(&short_name);
        let mut function = Function {
            name: qualified(cursor, &short_name),
            namespaces: templates::namespaces(cursor),
            kind: kind_of(cursor),
            is_const: cursor.is_const(),
            is_virtual: cursor.is_virtual(),
            is_rvalue_only: cursor.ty().is_rvalue_qualified(),
            is_found_by_arguments: owner.is_none()
                && (first.is_written_in_class() || is_operator(&short_name) || is_hidden),
            is_public: cursor.is_external()
                && (owner.is_none() || first.is_public())
                && cursor.scopes().into_iter().all(Cursor::is_public),
            file: self.index.file_of(cursor),
            first_line,
            name_line: cursor.place().1,
            last_line,
            declarations: self.declarations(cursor),
            short_name,
            ..Function::default()
        };
        let parameters = templates::parameters(first);
        if parameters.is_empty() {
            let specialised =
                |value| TemplateArg { name: String::new(), value, is_type: true, is_own: true };
            function.template_args =
                specialisation_arguments(cursor).into_iter().map(specialised).collect();
            function.class = owner.map(|owner| self.owner(owner.ty()));
            self.set_types(
                &mut function,
                cursor,
                cursor.ty().canonical().parameters(),
                cursor.result(),
            );
        } else if !self.index.request.wants(&function.short_name) {
            function.obstacle =
                Some("it is a template that this run did not ask about".to_string());
        } else if let Err(error) = self.instantiate(&mut function, cursor, &parameters, uses) {
            function.obstacle =
                Some(format!("it is a template that takes none of the arguments tried ({error})"));
        }
        function.signature = signature(&function, cursor);
        function
    }

    fn set_types(
        &mut self,
        function: &mut Function,
        cursor: Cursor<'a>,
        types: Vec<ClangType<'a>>,
        result: ClangType<'a>,
    ) {
        function.params = self.params(cursor, types, 0);
        if !matches!(function.kind, FunctionKind::Constructor | FunctionKind::Destructor) {
            function.result = self.describe(result, 0);
        }
    }

    /// Names come from `function`, or failing that from its first declaration.
    pub fn params(
        &mut self,
        function: Cursor<'a>,
        types: Vec<ClangType<'a>>,
        distance: u32,
    ) -> Vec<Param> {
        let (own, first) = (function.parameters(), function.canonical().parameters());
        let mut params: Vec<Param> = Vec::new();
        for (index, ty) in types.into_iter().enumerate() {
            let names =
                [own.get(index), first.get(index)].into_iter().flatten().map(|each| each.name());
            let mut names = names
                .filter(|name| !name.is_empty() && params.iter().all(|param| param.name != *name));
            params.push(Param {
                name: names.next().unwrap_or_else(|| format!("arg{index}")),
                ty: Type { is_const: false, ..self.describe(ty, distance) },
                has_default: first.get(index).is_some_and(|each| each.printed().contains(" = ")),
            });
        }
        params
    }

    fn declarations(&self, definition: Cursor<'a>) -> Vec<Declaration> {
        let all = self.index.declarations.get(&definition.identity()).into_iter().flatten();
        all.filter(|each| !each.is_definition())
            .map(|each| Declaration {
                file: self.index.file_of(*each),
                first_line: each.lines().0,
                last_line: each.lines().1,
                param_names: each.parameters().into_iter().map(Cursor::name).collect(),
            })
            .filter(|declaration| !declaration.file.starts_with('/'))
            .collect()
    }

    fn instantiate(
        &mut self,
        function: &mut Function,
        cursor: Cursor<'a>,
        parameters: &[Parameter],
        uses: &Uses,
    ) -> Result<(), String> {
        let first = cursor.canonical();
        let (mut error, mut pending) = (None, 0);
        let mut queue = VecDeque::from(templates::alternatives(first, parameters, uses));
        let mut members = BTreeSet::new();
        while let Some(values) = queue.pop_front() {
            let code = call_probe(function, first, parameters, &values);
            match self.probes.ask(&self.answers, function.namespaces.clone(), code) {
                Answer::Resolved(declared) if pending == 0 => {
                    return self
                        .adopt(function, cursor, parameters, &declared)
                        .ok_or_else(String::new);
                }
                Answer::Failed(message) => {
                    let classes = self.remedies(&message, &mut members, error.is_none());
                    let further = templates::substituted(parameters, &values, &classes);
                    further.into_iter().rev().for_each(|each| queue.push_front(each));
                    error.get_or_insert(message);
                }
                _ => pending += 1,
            }
            if pending >= if error.is_some() { TRIED_AT_ONCE } else { 1 } {
                break;
            }
        }
        let wanted = members.into_iter().map(|member| (function.short_name.clone(), member));
        self.facts.wanted_members.extend(wanted);
        Err(error.unwrap_or_else(|| "it was not resolved in time".to_string()))
    }

    /// Types that may do where an argument failed with this error. `members` gains what it lacked.
    fn remedies(
        &self,
        error: &str,
        members: &mut BTreeSet<String>,
        is_first_try: bool,
    ) -> Vec<String> {
        let is_called =
            error.starts_with("called object type") || error.contains("arguments to function call");
        match (templates::missing_member(error), templates::undefined_trait(error)) {
            (Some(member), _)
                if members.len() < MOST_MEMBERS && members.insert(member.to_string()) =>
            {
                self.index.classes_with(member)
            }
            (_, Some(template)) if is_first_try => self.index.specialised_for(template),
            _ if is_called && is_first_try => vec![crate::harness::ANY_CALLABLE.to_string()],
            _ => Vec::new(),
        }
    }

    fn adopt(
        &mut self,
        function: &mut Function,
        cursor: Cursor<'a>,
        parameters: &[Parameter],
        declared: &[Cursor<'a>],
    ) -> Option<()> {
        let find = |name: &str| declared.iter().copied().find(|each| each.name() == name);
        for parameter in parameters {
            let bound = find(&parameter.name)?;
            let ty = bound.ty().canonical();
            let value = match parameter.is_type {
                true => ty.spelling(),
                false => format!("({}){}", ty.unqualified().spelling(), bound.evaluate()?),
            };
            let is_own = parameter.is_own && parameter.default.is_none();
            function.template_args.push(TemplateArg {
                name: parameter.name.clone(),
                value,
                is_type: parameter.is_type,
                is_own,
            });
        }
        if let (Some(alias), Some(pattern)) = (find("cg_Self"), cursor.canonical().parent()) {
            let spelling = self.owner(alias.ty());
            let of_class =
                parameters.iter().zip(&function.template_args).filter(|(each, _)| !each.is_own);
            self.instances
                .entry(spelling.clone())
                .or_insert((pattern, of_class.map(|(_, arg)| arg.value.clone()).collect()));
            function.class = Some(spelling);
        }
        let call = find("cg_call")?.ty().canonical();
        let mut types = call.parameters();
        types.drain(..usize::from(function.class.is_some()));
        self.set_types(function, cursor, types, call.result());
        if cursor.declared_kind() == CXCursor_ConversionFunction {
            function.short_name = format!("operator {}", function.result.spelled());
        }
        Some(())
    }
}

/// A function `cg_call` that has the template's parameters and calls it.
fn call_probe(
    function: &Function,
    first: Cursor,
    parameters: &[Parameter],
    values: &[String],
) -> String {
    let context = Context::new(first, parameters, values);
    let (aliases, types) = context.parameter_types(first);
    let mut list: Vec<String> = types.iter().map(|ty| format!("{ty} {ty}_value")).collect();
    let passed: Vec<String> =
        types.iter().map(|ty| format!("static_cast<decltype({ty}_value)&&>({ty}_value)")).collect();
    let passed = passed.join(", ");
    let own: Vec<&str> = parameters
        .iter()
        .filter(|each| each.is_own && each.default.is_none())
        .map(|each| each.name.as_str())
        .collect();
    let is_conversion = first.declared_kind() == CXCursor_ConversionFunction;
    let name = match (is_conversion, own.is_empty()) {
        (true, _) => format!("operator {}", context.spell(&first.result().spelling())),
        (false, true) => function.short_name.clone(),
        (false, false) => format!("{} <{}>", function.short_name, own.join(", ")),
    };
    let qualifier = if function.is_const { "const " } else { "" };
    let object =
        if function.is_rvalue_only { "static_cast<cg_Self&&>(cg_self)" } else { "cg_self" };
    if function.kind != FunctionKind::Free {
        list.insert(0, format!("{qualifier}cg_Self &cg_self"));
    }
    let call = match function.kind {
        FunctionKind::Constructor => format!("(void)::new cg_Self({passed})"),
        FunctionKind::Destructor => "cg_self.~cg_Self()".to_string(),
        FunctionKind::Method | FunctionKind::StaticMethod => format!("{object}.{name}({passed})"),
        FunctionKind::Free if function.is_found_by_arguments => format!("{name}({passed})"),
        FunctionKind::Free => {
            let path: String = function.namespaces.iter().map(|name| format!("::{name}")).collect();
            format!("{path}::{name}({passed})")
        }
    };
    format!(
        "{}{aliases}decltype(auto) cg_call({}) {{ return {call}; }}",
        context.aliases,
        list.join(", ")
    )
}

/// The arguments of `template <> int f<int>()`. libclang gives those of a method only in print.
fn specialisation_arguments(function: Cursor) -> Vec<String> {
    let is_specialisation =
        function.template().is_some_and(|template| template.kind() == CXCursor_FunctionTemplate);
    if !is_specialisation || function.kind() == CXCursor_Constructor {
        return Vec::new();
    }
    let from_print = || {
        let printed = function.printed();
        let rest =
            &printed[printed.find(&format!("{}<", function.name()))? + function.name().len()..];
        Some(templates::arguments_in(&rest[..=rest.find(">(")?]))
    };
    function.template_arguments().or_else(from_print).unwrap_or_default()
}

fn kind_of(function: Cursor) -> FunctionKind {
    match function.declared_kind() {
        CXCursor_Constructor => FunctionKind::Constructor,
        CXCursor_Destructor => FunctionKind::Destructor,
        CXCursor_FunctionDecl => FunctionKind::Free,
        _ if function.is_static() => FunctionKind::StaticMethod,
        _ => FunctionKind::Method,
    }
}

pub fn is_operator(name: &str) -> bool {
    name.strip_prefix("operator")
        .is_some_and(|rest| !rest.starts_with(|next: char| next.is_alphanumeric() || next == '_'))
}

pub fn short_name(function: Cursor) -> String {
    let name = function.name();
    match function.declared_kind() {
        CXCursor_Constructor | CXCursor_Destructor => {
            name.split('<').next().unwrap_or_default().to_string()
        }
        CXCursor_ConversionFunction if name.contains("type-parameter-") => {
            format!("operator {}", function.result().spelling())
        }
        CXCursor_ConversionFunction => {
            format!("operator {}", function.result().canonical().spelling())
        }
        _ => name,
    }
}

pub fn qualified(declaration: Cursor, name: &str) -> String {
    let scopes = declaration
        .scopes()
        .into_iter()
        .filter(|scope| !scope.is_anonymous() && !scope.is_inline_namespace());
    scopes.map(|scope| scope.name() + "::").chain([name.to_string()]).collect()
}

/// As the definition writes it, so that it does not change with the arguments chosen for a template.
fn signature(function: &Function, cursor: Cursor) -> String {
    let spell = |ty: ClangType| ty.spelling().replace(" *", "*").replace(" &", "&");
    let types: Vec<String> = cursor.parameters().into_iter().map(|each| spell(each.ty())).collect();
    let has_result = !matches!(function.kind, FunctionKind::Constructor | FunctionKind::Destructor)
        && cursor.declared_kind() != CXCursor_ConversionFunction;
    let result = if has_result { spell(cursor.result()) + " " } else { String::new() };
    let owner = cursor
        .parent()
        .filter(|parent| parent.is_class() && parent.kind() != CXCursor_ClassTemplate);
    let name = match owner {
        Some(owner) => {
            qualified(owner, &format!("{}::{}", owner.display_name(), short_name(cursor)))
        }
        None => function.name.clone(),
    };
    let arguments = specialisation_arguments(cursor).join(", ");
    let arguments = if arguments.is_empty() { arguments } else { format!("<{arguments}>") };
    let qualifiers = [(function.is_const, " const"), (function.is_rvalue_only, " &&")];
    let qualifiers: String =
        qualifiers.iter().filter(|(applies, _)| *applies).map(|(_, word)| *word).collect();
    format!("{result}{name}{arguments}({}){qualifiers}", types.join(", "))
}
