//! A declaration's template parameters, and how a probe spells its types once they have values.

use std::collections::HashMap;
use std::sync::LazyLock;

use clang_sys::*;
use regex::{Captures, Regex};

use super::cursor::Cursor;
use crate::reading::scan::lexer::has_word;
use crate::vocabulary::cpp::facts::Namespaces;

/// A template parameter of a function or of a class around it.
pub struct Parameter<'a> {
    pub name: String,
    pub is_type: bool,
    pub default: Option<String>,
    pub is_own: bool,
    /// Its value is one element, or empty for none.
    pub is_pack: bool,
    pub cursor: Cursor<'a>,
    pub template: Cursor<'a>,
}

/// The template parameters in scope at `declaration`, outermost first.
pub fn parameters(declaration: Cursor<'_>) -> Vec<Parameter<'_>> {
    let mut all = Vec::new();
    for template in declaration.scopes().into_iter().chain([declaration]) {
        if !template.is_class_template() && template.kind() != CXCursor_FunctionTemplate {
            continue;
        }
        // A class's defaults are often on a declaration that comes long before it.
        let declared = own_parameters(template.canonical());
        for (position, cursor) in own_parameters(template).into_iter().enumerate() {
            let name = Some(cursor.name()).filter(|name| !name.is_empty() && !name.contains(':'));
            let name = name.unwrap_or_else(|| format!("cg_unnamed{}", all.len()));
            let default = default_of(cursor).or_else(|| default_of(*declared.get(position)?));
            // A template's own parameters may be a pack, where it is none.
            let printed = cursor.printed();
            let is_template = cursor.kind() == CXCursor_TemplateTemplateParameter;
            let own = printed.rsplit('>').next().filter(|_| is_template).unwrap_or(&printed);
            all.push(Parameter {
                name,
                is_type: cursor.kind() != CXCursor_NonTypeTemplateParameter,
                is_pack: default.is_none() && own.contains("..."),
                default,
                is_own: template.is_function(),
                cursor,
                template,
            });
        }
    }
    all
}

fn own_parameters(template: Cursor<'_>) -> Vec<Cursor<'_>> {
    let kinds = [
        CXCursor_TemplateTypeParameter,
        CXCursor_TemplateTemplateParameter,
        CXCursor_NonTypeTemplateParameter,
    ];
    template.children().into_iter().filter(|it| kinds.contains(&it.kind())).collect()
}

fn default_of(parameter: Cursor) -> Option<String> {
    if parameter.kind() != CXCursor_TemplateTemplateParameter {
        return parameter.printed().split_once(" = ").map(|(_, value)| value.to_string());
    }
    // Clang prints its own parameters, which may have defaults, and not its default.
    let named = parameter.children().into_iter().rfind(|it| it.kind() == CXCursor_TemplateRef);
    named.and_then(Cursor::referenced).map(|it| super::functions::qualified(it, &it.name()))
}

/// The class template that an alias template stands for, and its arguments when the alias is given
/// `int` for each type that has no default.
pub fn behind_alias(alias: Cursor<'_>) -> Option<(Cursor<'_>, Vec<String>)> {
    let inner = alias.children().into_iter().find(|it| it.kind() == CXCursor_TypeAliasDecl)?;
    let named = inner.children().into_iter().find(|it| it.kind() == CXCursor_TemplateRef)?;
    let template = named.referenced().filter(|it| it.kind() == CXCursor_ClassTemplate)?;
    let mut written = inner.printed().split_once(" = ")?.1.to_owned();
    // A default may name the parameters before it.
    for parameter in own_parameters(alias).into_iter().rev() {
        let is_type = parameter.kind() == CXCursor_TemplateTypeParameter;
        let value = default_of(parameter).or(is_type.then(|| "int".to_owned()))?;
        written = with_value(&written, &parameter.name(), &value);
    }
    let arguments = super::spelling::arguments_in(&written);
    let is_whole =
        !arguments.is_empty() && arguments == super::spelling::leading_arguments(&written);
    (is_whole && !written.contains("...")).then_some((template, arguments))
}

fn with_value(code: &str, name: &str, value: &str) -> String {
    let word = Regex::new(&format!(r"\b{}\b", regex::escape(name))).ok();
    let word = word.filter(|_| !name.is_empty());
    word.map_or(code.to_owned(), |it| it.replace_all(code, regex::NoExpand(value)).into_owned())
}

pub fn namespaces(declaration: Cursor) -> Namespaces {
    let counts =
        |scope: &Cursor| scope.kind() == CXCursor_Namespace && !scope.is_inline_namespace();
    let name = |scope: Cursor| if scope.is_anonymous() { String::new() } else { scope.name() };
    let mut names: Vec<String> =
        declaration.scopes().into_iter().filter(counts).map(name).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    Namespaces(names)
}

/// What a probe needs to spell types as a declaration inside templates does.
#[derive(Default)]
pub struct Context {
    /// Gives the template parameters their values, and names the innermost class `cg_Self`.
    pub aliases: String,
    qualified: HashMap<String, String>,
    /// The values of template template parameters, which no alias can have.
    templates: HashMap<String, String>,
    empty_packs: Vec<String>,
}

impl Context {
    /// `declaration` is a class or a function. There is one value for each of the `parameters`.
    pub fn new(declaration: Cursor, parameters: &[Parameter], values: &[String]) -> Context {
        let mut context = Context::default();
        let mut outer: Option<String> = None;
        for (depth, scope) in declaration.scopes().into_iter().chain([declaration]).enumerate() {
            let own = parameters.iter().zip(values);
            for (parameter, value) in
                own.filter(|(it, _)| it.template.identity() == scope.identity())
            {
                context.bind(parameter, value);
            }
            if !scope.is_class() {
                continue;
            }
            let name =
                context.without_empty_packs(&written_name(scope, parameters)).replace("...", "");
            let name =
                context.templates.iter().fold(name, |name, it| with_value(&name, it.0, it.1));
            let alias = format!("cg_Scope{depth}");
            let qualifier = outer.map(|outer| format!("{outer}::")).unwrap_or_default();
            context.aliases += &format!("using {alias} = {qualifier}{name}; ");
            for member in super::members::scoped_names(scope) {
                context.qualified.insert(member.clone(), format!("{alias}::{member}"));
            }
            context.qualified.insert(scope.name(), alias.clone());
            outer = Some(alias);
        }
        if let Some(innermost) = outer {
            context.aliases += &format!("using cg_Self = {innermost}; ");
        }
        context
    }

    fn bind(&mut self, parameter: &Parameter, value: &str) {
        if value.is_empty() {
            return self.empty_packs.push(parameter.name.clone());
        }
        let (name, value) = (&parameter.name, self.spell(value));
        self.qualified.remove(name);
        if parameter.cursor.kind() == CXCursor_TemplateTemplateParameter {
            self.templates.insert(name.clone(), value);
            return;
        }
        self.aliases += &match parameter.is_type {
            true => format!("using {name} = {value}; "),
            false => format!(
                "constexpr auto {name} = ({})({value}); ",
                self.spell(&parameter.cursor.ty().spelling())
            ),
        };
    }

    /// The text without the expansions of empty packs, as in `Args&&...`, and their commas.
    fn without_empty_packs(&self, written: &str) -> String {
        self.empty_packs.iter().fold(written.to_string(), |text, pack| {
            let expansion = format!(r"(const )?\b{}\b[ &*]*\.\.\.", regex::escape(pack));
            Regex::new(&format!(r", {expansion}|{expansion}(, )?"))
                .map_or(text.clone(), |found| found.replace_all(&text, "").into_owned())
        })
    }

    /// A type as the declaration wrote it, for use outside its class.
    pub fn spell(&self, written: &str) -> String {
        static NAME: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(::)?\b([A-Za-z_]\w*)(<)?").unwrap());
        let qualify = |found: &Captures| {
            let opening = found.get(3).map_or("", |bracket| bracket.as_str());
            if let Some(template) = self.templates.get(&found[2]).filter(|_| found.get(1).is_none())
            {
                return format!("{template}{opening}");
            }
            match self.qualified.get(&found[2]) {
                // The class's own name is the template's when arguments follow.
                Some(full)
                    if found.get(1).is_none() && (opening.is_empty() || full.contains("::")) =>
                {
                    format!("{full}{opening}")
                }
                _ => found[0].to_string(),
            }
        };
        let written = self.without_empty_packs(written).replace("...", "").replace('\n', " ");
        NAME.replace_all(&written, qualify).into_owned()
    }

    pub fn parameter_types(&self, function: Cursor) -> Vec<String> {
        let is_absent = |ty: &String| {
            ty.ends_with("...") && self.empty_packs.iter().any(|pack| has_word(ty, pack))
        };
        let named = |ty: String| match ty.contains("type-parameter-") {
            true => with_names(&ty, &parameters(function)),
            false => ty,
        };
        let written = function.parameters().into_iter().map(|each| named(each.ty().spelling()));
        written.filter(|ty| !is_absent(ty)).map(|ty| self.spell(&ty)).collect()
    }
}

/// Declarations that name the types `cg_P0`, `cg_P1` and so on, and those names.
pub fn aliased(types: &[String]) -> (String, Vec<String>) {
    let alias = |(index, ty)| format!("using cg_P{index} = {ty}; ");
    let names = (0..types.len()).map(|index| format!("cg_P{index}"));
    (types.iter().enumerate().map(alias).collect(), names.collect())
}

/// A class's name with its template arguments, in terms of its own `parameters`.
pub fn written_name(class: Cursor, parameters: &[Parameter]) -> String {
    let own = parameters.iter().filter(|each| each.template.identity() == class.identity());
    if class.kind() == CXCursor_ClassTemplate {
        let name = |each: &Parameter| each.name.clone() + if each.is_pack { "..." } else { "" };
        return format!("{}<{}>", class.name(), own.map(name).collect::<Vec<_>>().join(", "));
    }
    with_names(&class.display_name(), parameters)
}

/// Clang prints some parameters by their depth and position, as `type-parameter-0-1`.
fn with_names(spelling: &str, parameters: &[Parameter]) -> String {
    static POSITIONAL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"type-parameter-(\d+)-(\d+)").unwrap());
    let name = |found: &Captures| {
        let mut lists = parameters.chunk_by(|a, b| a.template.identity() == b.template.identity());
        Some(lists.nth(found[1].parse().ok()?)?.get(found[2].parse::<usize>().ok()?)?.name.clone())
    };
    POSITIONAL
        .replace_all(spelling, |found: &Captures| name(found).unwrap_or(found[0].into()))
        .into()
}
