//! Lists the members of a class and of its bases. Those of a template's instance come from probes.

use clang_sys::*;

use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use super::functions::short_name;
use super::probes::Answer;
use super::templates::{self, Context};
use crate::reading::demands;
use crate::vocabulary::cpp::types::Demands;
use crate::vocabulary::cpp::types::{Class, Field, Method, Type};

/// Beyond this distance a class is only constructed, so its methods' types are not followed.
const FURTHEST_CALLED: u32 = 1;

fn has_members(class: Cursor) -> bool {
    class.children().iter().any(|child| {
        child.is_function()
            || child.is_class()
            || matches!(
                child.kind(),
                CXCursor_FieldDecl
                    | CXCursor_CXXBaseSpecifier
                    | CXCursor_TypedefDecl
                    | CXCursor_TypeAliasDecl
            )
    })
}

/// The nested types, enumerators and static data of a class.
pub fn scoped_names(class: Cursor) -> Vec<String> {
    let mut names = Vec::new();
    for member in class.definition().unwrap_or(class).children() {
        if member.kind() == CXCursor_EnumDecl && !member.is_scoped_enum() {
            let constants = member.children().into_iter();
            names.extend(
                constants.filter(|each| each.kind() == CXCursor_EnumConstantDecl).map(Cursor::name),
            );
        }
        let is_scoped = member.is_class()
            || matches!(
                member.kind(),
                CXCursor_EnumDecl
                    | CXCursor_TypedefDecl
                    | CXCursor_TypeAliasDecl
                    | CXCursor_TypeAliasTemplateDecl
                    | CXCursor_VarDecl
            )
            // `using typename Base::Type;`
            || (member.kind() == CXCursor_UsingDeclaration && member.printed().contains("typename"));
        if is_scoped && !member.is_anonymous() {
            names.push(member.name());
        }
    }
    names
}

/// The field of `return field;`, if that is the whole body.
fn returned_field(method: Cursor) -> Option<String> {
    let mut node = method
        .definition()?
        .children()
        .pop()
        .filter(|body| body.kind() == CXCursor_CompoundStmt)?;
    while node.kind() != CXCursor_MemberRefExpr {
        let passes_on = matches!(
            node.kind(),
            CXCursor_CompoundStmt
                | CXCursor_ReturnStmt
                | CXCursor_UnexposedExpr
                | CXCursor_ParenExpr
        );
        let &[only] = node.children().as_slice() else { return None };
        node = Some(only).filter(|_| passes_on)?;
    }
    let is_own = node.children().iter().all(|object| object.kind() == CXCursor_CXXThisExpr);
    node.referenced().filter(|field| is_own && field.kind() == CXCursor_FieldDecl).map(Cursor::name)
}

impl<'a> Miner<'a, '_> {
    /// Where the members of a class are written: its definition, or its template's.
    pub fn body_of(&self, ty: ClangType<'a>) -> Option<Cursor<'a>> {
        if let Some((pattern, _)) = self.instances.get(&ty.spelling()) {
            return pattern.definition();
        }
        let declaration = ty.declaration()?;
        let own = declaration.definition();
        match (own, declaration.template()) {
            (Some(own), _) if has_members(own) => Some(own),
            (_, Some(template)) => template.definition().or(own),
            (own, None) => own,
        }
    }

    /// What the template parameters around `body` stand for in `ty`. None for a plain class.
    fn context_of(&self, ty: ClangType<'a>, body: Cursor<'a>) -> Option<Option<Context>> {
        let parameters = templates::parameters(body);
        if parameters.is_empty() {
            return Some(None);
        }
        Some(Some(Context::new(body, &parameters, &self.arguments_of(ty, body)?)))
    }

    /// A value for each template parameter around `body`.
    pub fn arguments_of(&self, ty: ClangType<'a>, body: Cursor<'a>) -> Option<Vec<String>> {
        let parameters = templates::parameters(body);
        if parameters.is_empty() {
            return Some(Vec::new());
        }
        if let Some((_, values)) = self.instances.get(&ty.spelling()) {
            return Some(values.clone());
        }
        // The arguments of a partial specialisation are not those of its instance.
        if body
            .scopes()
            .into_iter()
            .chain([body])
            .any(|scope| scope.kind() == CXCursor_ClassTemplatePartialSpecialization)
        {
            return None;
        }
        let declaration = ty.declaration()?;
        let mut values = Vec::new();
        for scope in
            declaration.scopes().into_iter().chain([declaration]).filter(|scope| scope.is_class())
        {
            let written = super::spelling::arguments_in(&scope.ty().canonical().spelling());
            for (position, argument) in
                scope.ty().canonical().template_arguments().into_iter().enumerate()
            {
                let default = || parameters.get(values.len())?.default.clone();
                values.push(
                    argument
                        .map(ClangType::spelling)
                        .or_else(|| written.get(position).cloned())
                        .or_else(default)?,
                );
            }
        }
        (values.len() == parameters.len()).then_some(values)
    }

    /// The type of a field, a base or a function, with the instance's arguments put in.
    fn type_of(
        &mut self,
        member: Cursor<'a>,
        body: Cursor<'a>,
        context: Option<&Context>,
    ) -> Option<ClangType<'a>> {
        let Some(context) = context else { return Some(member.ty().canonical()) };
        let alias = match member.is_function() {
            true => {
                let (aliases, types) = templates::aliased(&context.parameter_types(member));
                format!(
                    "{aliases}using cg_Type = auto({}) -> {};",
                    types.join(", "),
                    context.spell(&member.result().spelling())
                )
            }
            false => format!("using cg_Type = {};", context.spell(&member.ty().spelling())),
        };
        let code = context.aliases.clone() + &alias;
        match self.probes.ask(&self.answers, templates::namespaces(body), code) {
            Answer::Resolved(declared) => Some(declared.last()?.ty().canonical()),
            _ => None,
        }
    }

    /// `is_own` is false for a base, and `is_public` false below a base that is not public.
    pub fn add_members(
        &mut self,
        class: &mut Class,
        ty: ClangType<'a>,
        is_own: bool,
        is_public: bool,
    ) {
        let Some(body) = self.body_of(ty) else { return };
        let context = self.context_of(ty, body);
        let is_opaque = self.index.is_system(body) || class.distance > FURTHEST_CALLED;
        let Some(context) = context.filter(|context| context.is_none() || !is_opaque) else {
            // Not worth a parse. Its default constructor may still serve.
            class
                .constructors
                .extend(is_own.then(|| Method { is_public: true, ..Method::default() }));
            if class.distance == 0 && !is_opaque {
                add_names(class, body);
            }
            return;
        };
        let declaration = ty.declaration().unwrap_or(body);
        class.scoped_names.extend(scoped_names(body).into_iter().map(|name| (name, ty.spelling())));
        for outer in
            declaration.scopes().into_iter().rev().filter(|scope| is_own && scope.is_class())
        {
            let names = scoped_names(self.body_of(outer.ty().canonical()).unwrap_or(outer));
            class
                .scoped_names
                .extend(names.into_iter().map(|name| (name, outer.ty().canonical().spelling())));
        }
        let hiding = class.methods.len();
        let mut bases = Vec::new();
        let mut pending = body.children();
        pending.reverse();
        while let Some(member) = pending.pop() {
            let is_public = is_public && member.is_public();
            match member.kind() {
                CXCursor_CXXBaseSpecifier => bases.extend(
                    self.type_of(member, body, context.as_ref()).map(|base| (base, is_public)),
                ),
                CXCursor_FieldDecl if !member.name().is_empty() => {
                    let ty = self.type_of(member, body, context.as_ref());
                    // A private field's class is wanted for clauses that name it, not for making it.
                    let distance = class.distance + if is_public { 1 } else { 2 };
                    let ty =
                        ty.map_or_else(other, |ty| self.describe(ty.without_atomic(), distance));
                    class.fields.push(Field {
                        name: member.name(),
                        ty,
                        is_public,
                        is_atomic: member.ty().canonical().kind() == CXType_Atomic,
                        is_mutable: member.is_mutable(),
                    });
                }
                CXCursor_UnionDecl | CXCursor_StructDecl if member.is_anonymous_member() => {
                    // Which member of a union is in use is the class's own business.
                    let fields = member
                        .children()
                        .into_iter()
                        .filter(|field| field.kind() == CXCursor_FieldDecl);
                    class.fields.extend(fields.map(|field| Field {
                        name: field.name(),
                        ty: other(),
                        ..Field::default()
                    }));
                }
                CXCursor_Constructor if is_own => {
                    let is_copy = member.is_copy_constructor() || member.is_move_constructor();
                    // One that cannot serve still means that there is no implicit one.
                    let unusable = Method {
                        params: vec![crate::vocabulary::cpp::facts::Param {
                            ty: other(),
                            ..Default::default()
                        }],
                        ..Method::default()
                    };
                    let method = (!is_copy && !member.is_deleted())
                        .then(|| self.method(member, body, context.as_ref(), class.distance + 1));
                    class.constructors.push(method.flatten().unwrap_or(unusable));
                }
                CXCursor_UsingDeclaration if is_own && member.name() == body.name() => {
                    for (base, _) in bases.clone() {
                        let mut inherited = Class { distance: class.distance, ..Class::default() };
                        self.add_members(&mut inherited, base, true, true);
                        class.constructors.extend(inherited.constructors);
                    }
                }
                CXCursor_CXXMethod | CXCursor_ConversionFunction
                    if !member.is_deleted() && (!is_opaque || member.is_virtual()) =>
                {
                    let distance = if is_public || member.is_pure() {
                        class.distance + 1
                    } else {
                        u32::MAX - 2
                    };
                    let Some(method) = self.method(member, body, context.as_ref(), distance) else {
                        continue;
                    };
                    let hides = |other: &Method| {
                        other.name == method.name
                            && (!method.is_pure || same_parameters(other, &method))
                    };
                    if !class.methods[..hiding].iter().any(hides) {
                        class.methods.push(Method { is_public, ..method });
                    }
                }
                // Only its name is of use, to clauses.
                CXCursor_FunctionTemplate if member.declared_kind() == CXCursor_CXXMethod => {
                    class.methods.push(named_only(member));
                }
                _ => {}
            }
        }
        if is_own && !is_opaque {
            self.add_conversions(class, ty, body);
            self.add_guessed_constructors(class, ty, body);
        }
        for (base, is_public) in bases {
            self.add_members(class, base, false, is_public);
        }
    }

    pub fn method(
        &mut self,
        member: Cursor<'a>,
        body: Cursor<'a>,
        context: Option<&Context>,
        distance: u32,
    ) -> Option<Method> {
        let ty = self.type_of(member, body, context)?;
        Some(Method {
            name: short_name(member),
            params: self.params(member, ty.parameters(), distance),
            result: self.describe(ty.result(), distance),
            is_public: member.is_public() && !member.ty().is_rvalue_qualified(),
            is_const: member.is_const(),
            is_static: member.is_static(),
            is_pure: member.is_pure(),
            returns_field: returned_field(member),
            is_noexcept: member.is_noexcept(),
            body: (distance <= FURTHEST_CALLED + 1 && !self.index.is_system(member))
                .then(|| self.body(member))
                .flatten(),
            demands: match distance <= FURTHEST_CALLED + 2 && !self.index.is_system(member) {
                true => self.demands(member),
                false => Demands::default(),
            },
        })
    }

    pub fn demands(&mut self, function: Cursor<'a>) -> Demands {
        let mut text_of = |cursor: Cursor<'a>| {
            *self.texts.entry(cursor.file_identity()).or_insert_with(|| cursor.file_text())
        };
        let names = |of: Cursor| of.parameters().into_iter().map(Cursor::name).collect::<Vec<_>>();
        let before = text_of(function).get(..function.span().start).unwrap_or_default();
        let comment = demands::comment_before(before, &function.name());
        demands::of(&comment, &names(function), &self.index.request.assertion_macros, || {
            let definition = function.definition()?;
            let text = String::from_utf8_lossy(text_of(definition).get(definition.span())?);
            Some((text.into_owned(), names(definition)))
        })
    }

    pub fn is_move_only(&self, ty: ClangType<'a>, depth: u32) -> bool {
        let Some(body) = self.body_of(ty).filter(|_| ty.kind() == CXType_Record && depth < 4)
        else {
            return false;
        };
        let members = body.children();
        let holds = |ty: ClangType<'a>| self.is_move_only(ty.canonical().unqualified(), depth + 1);
        match members.iter().find(|member| member.is_copy_constructor()) {
            Some(copy) if copy.is_deleted() || !copy.is_public() => true,
            Some(_) => {
                members.iter().any(|member| member.name() == "value_type")
                    && ty.template_arguments().into_iter().flatten().any(holds)
            }
            None => members.iter().any(|member| {
                member.is_move_constructor()
                    || (matches!(member.kind(), CXCursor_FieldDecl | CXCursor_CXXBaseSpecifier)
                        && holds(member.ty()))
            }),
        }
    }
}

/// For a class whose members' types are not known. Their names are still of use to clauses.
fn add_names(class: &mut Class, body: Cursor) {
    class
        .scoped_names
        .extend(scoped_names(body).into_iter().map(|it| (it, class.spelling.clone())));
    for member in body.children() {
        match member.kind() {
            CXCursor_CXXMethod => class.methods.push(named_only(member)),
            CXCursor_FieldDecl => {
                class.fields.push(Field { name: member.name(), ty: other(), ..Field::default() })
            }
            _ => {}
        }
    }
}

fn named_only(method: Cursor) -> Method {
    Method {
        name: method.name(),
        is_static: method.is_static(),
        is_const: method.is_const(),
        result: other(),
        ..Method::default()
    }
}

fn other() -> Type {
    Type { kind: crate::vocabulary::cpp::types::TypeKind::Other, ..Type::default() }
}

fn same_parameters(left: &Method, right: &Method) -> bool {
    left.params
        .iter()
        .map(|each| &each.ty.spelling)
        .eq(right.params.iter().map(|each| &each.ty.spelling))
}
