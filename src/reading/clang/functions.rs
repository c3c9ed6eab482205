//! Describes the functions that a file defines. A template is described at one instantiation.

use clang_sys::*;

use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use super::instances::own_arguments;
use super::templates;
use crate::vocabulary::cpp::facts::{
    Declaration, Function, FunctionKind, NO_ARGUMENTS, Param, TemplateArg,
};
use crate::vocabulary::cpp::types::Type;

impl<'a> Miner<'a, '_> {
    /// All that can be said of it without knowing any types.
    pub fn outline(&self, cursor: Cursor<'a>) -> Function {
        let first = cursor.canonical();
        let owner = cursor.parent().filter(|parent| parent.is_class());
        let (first_line, last_line) = cursor.lines();
        let short_name = short_name(cursor);
        // Qualified lookup stops short of an anonymous namespace if it finds the name outside.
        let is_hidden = cursor.parent().is_some_and(Cursor::is_anonymous)
            && self.index.exported.contains(&short_name);
        Function {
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
        }
    }

    pub fn function(&mut self, cursor: Cursor<'a>) -> Function {
        let mut function = self.outline(cursor);
        let owner = cursor.parent().filter(|parent| parent.is_class());
        let parameters = templates::parameters(cursor.canonical());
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
        } else if !self.index.request.wants(cursor) {
            function.obstacle =
                Some("it is a template that this run did not ask about".to_string());
        } else if let Err(error) = self.instantiate(&mut function, cursor, &parameters) {
            function.obstacle = Some(format!("{NO_ARGUMENTS} ({error})"));
        }
        if function.obstacle.is_none() {
            function.effects = self.effects(cursor);
        }
        function.signature = signature(&function, cursor);
        function
    }

    pub fn set_types(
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
}

/// The arguments of `template <> int f<int>()`.
fn specialisation_arguments(function: Cursor) -> Vec<String> {
    match function.kind() {
        CXCursor_Constructor => Vec::new(),
        _ => own_arguments(function),
    }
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
