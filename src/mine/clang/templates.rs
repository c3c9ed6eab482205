//! Chooses arguments for templates, and writes the probes that try them.

use std::collections::HashMap;
use std::sync::LazyLock;

use clang_sys::*;
use regex::{Captures, Regex};

use super::cursor::Cursor;
use super::index::Index;
use crate::mine::roles::words;

const INSERTER: &str = "std::back_insert_iterator<std::vector<";

/// A template parameter of a function or of a class around it.
pub struct Parameter<'a> {
    pub name: String,
    pub is_type: bool,
    pub default: Option<String>,
    pub is_own: bool,
    cursor: Cursor<'a>,
    template: Cursor<'a>,
}

/// The template parameters in scope at `declaration`, outermost first.
pub fn parameters(declaration: Cursor<'_>) -> Vec<Parameter<'_>> {
    let mut all = Vec::new();
    for template in declaration.scopes().into_iter().chain([declaration]) {
        if !template.is_class_template() && template.kind() != CXCursor_FunctionTemplate {
            continue;
        }
        for cursor in template.children() {
            let is_type = match cursor.kind() {
                CXCursor_TemplateTypeParameter | CXCursor_TemplateTemplateParameter => true,
                CXCursor_NonTypeTemplateParameter => false,
                _ => continue,
            };
            let name = Some(cursor.name()).filter(|name| !name.is_empty() && !name.contains(':'));
            let name = name.unwrap_or_else(|| format!("cg_unnamed{}", all.len()));
            let default = cursor.printed().split_once(" = ").map(|(_, value)| value.to_string());
            all.push(Parameter {
                name,
                is_type,
                default,
                is_own: template.is_function(),
                cursor,
                template,
            });
        }
    }
    all
}

/// The named namespaces around a declaration.
pub fn namespaces(declaration: Cursor) -> Vec<String> {
    let is_named = |scope: &Cursor| {
        scope.kind() == CXCursor_Namespace && !scope.is_anonymous() && !scope.is_inline_namespace()
    };
    declaration.scopes().into_iter().filter(is_named).map(Cursor::name).collect()
}

/// What a probe needs to spell types as a declaration inside templates does.
pub struct Context {
    /// Gives the template parameters their values, and names the innermost class `cg_Self`.
    pub aliases: String,
    qualified: HashMap<String, String>,
}

impl Context {
    /// `declaration` is a class or a function. There is one value for each of the `parameters`.
    pub fn new(declaration: Cursor, parameters: &[Parameter], values: &[String]) -> Context {
        let mut context = Context { aliases: String::new(), qualified: HashMap::new() };
        let mut outer: Option<String> = None;
        for (depth, scope) in declaration.scopes().into_iter().chain([declaration]).enumerate() {
            let own = || {
                parameters
                    .iter()
                    .zip(values)
                    .filter(|(each, _)| each.template.identity() == scope.identity())
            };
            for (parameter, value) in own() {
                context.bind(parameter, value);
            }
            if !scope.is_class() {
                continue;
            }
            let name = match scope.kind() {
                CXCursor_ClassTemplate => {
                    let names: Vec<&str> = own().map(|(each, _)| each.name.as_str()).collect();
                    format!("{}<{}>", scope.name(), names.join(", "))
                }
                _ => own().enumerate().fold(
                    scope.display_name().replace("...", ""),
                    |name, (index, (each, _))| {
                        name.replace(&format!("type-parameter-0-{index}"), &each.name)
                    },
                ),
            };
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
        let (name, value) = (&parameter.name, self.spell(value));
        self.qualified.remove(name);
        self.aliases += &match parameter.is_type {
            true => format!("using {name} = {value}; "),
            false => format!(
                "constexpr auto {name} = ({})({value}); ",
                self.spell(&parameter.cursor.ty().spelling())
            ),
        };
    }

    /// A type as the declaration wrote it, for use outside its class. A pack has one element.
    pub fn spell(&self, written: &str) -> String {
        static NAME: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(::)?\b([A-Za-z_]\w*)(<)?").unwrap());
        let qualify = |found: &Captures| {
            let opening = found.get(3).map_or("", |bracket| bracket.as_str());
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
        NAME.replace_all(&written.replace("...", "").replace('\n', " "), qualify).into_owned()
    }

    /// Names the parameter types of a function `cg_P0`, `cg_P1` and so on, and lists them.
    pub fn parameter_types(&self, function: Cursor) -> (String, Vec<String>) {
        let parameters = function.parameters();
        let alias = |(index, parameter): (usize, &Cursor)| {
            format!("using cg_P{index} = {}; ", self.spell(&parameter.ty().spelling()))
        };
        let aliases = parameters.iter().enumerate().map(alias).collect();
        (aliases, (0..parameters.len()).map(|index| format!("cg_P{index}")).collect())
    }
}

/// The arguments to try for a function's templates, best first: those that the unit uses, then
/// those that the parameters' names suggest, then plain ones.
pub fn alternatives(function: Cursor, parameters: &[Parameter], uses: &Uses) -> Vec<Vec<String>> {
    const PLAIN: [&str; 8] = [
        "int",
        "std::string",
        "unsigned",
        "char*",
        "double",
        "std::vector<int>",
        "char",
        "bool (*)(int, int)",
    ];
    let guessed: Vec<Option<String>> =
        parameters.iter().map(|each| guess(each, function)).collect();
    let filled = |guesses: &[Option<String>], plain: &str| -> Vec<String> {
        guesses.iter().map(|guess| guess.clone().unwrap_or_else(|| plain.to_string())).collect()
    };
    let mut used = guessed.clone();
    for (index, parameter) in parameters.iter().enumerate() {
        let siblings = parameters[..index]
            .iter()
            .filter(|each| each.template.identity() == parameter.template.identity());
        if let Some(value) =
            uses.0.get(&parameter.template.identity()).and_then(|all| all.get(siblings.count()))
        {
            used[index] = Some(value.clone());
        }
    }
    let fixed: Vec<_> = parameters
        .iter()
        .zip(&guessed)
        .map(|(each, guess)| guess.clone().filter(|_| !each.is_type || each.default.is_some()))
        .collect();
    let mut all = vec![filled(&used, "int")];
    let as_pointer = |value: String| match value.strip_prefix(INSERTER) {
        Some(element) => format!("{}*", element.trim_end_matches('>')),
        None => value,
    };
    all.push(filled(&guessed, "int"));
    all.push(filled(&guessed, "int").into_iter().map(as_pointer).collect());
    // A lookup by another type than the key's exists only with transparent functors.
    let transparent: Vec<_> = parameters
        .iter()
        .zip(&guessed)
        .map(|(each, guess)| transparent_functor(each).or(guess.clone()))
        .collect();
    all.push(filled(&transparent, "int"));
    all.extend(PLAIN.iter().map(|plain| filled(&guessed, plain)));
    all.extend(PLAIN[..2].iter().map(|plain| filled(&fixed, plain)));
    all.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

/// The member that an argument turned out to lack.
pub fn missing_member(error: &str) -> Option<&str> {
    let rest = ["no member named '", "no type named '"]
        .iter()
        .find_map(|start| error.strip_prefix(start))?;
    rest.split('\'').next()
}

/// The values, with each class in turn in place of each of the free type parameters.
pub fn substituted(
    parameters: &[Parameter],
    values: &[String],
    classes: &[String],
) -> Vec<Vec<String>> {
    let free = || {
        (0..parameters.len())
            .filter(|at| parameters[*at].is_type && parameters[*at].default.is_none())
            .take(3)
    };
    let with = |class: &String, at: usize| {
        [&values[..at], std::slice::from_ref(class), &values[at + 1..]].concat()
    };
    classes.iter().flat_map(|class| free().map(move |at| with(class, at))).collect()
}

fn transparent_functor(parameter: &Parameter) -> Option<String> {
    let functor = |word: &String| match word.as_str() {
        "hash" | "hasher" => Some(crate::harness::ANY_CALLABLE),
        "equal" | "eq" => Some("std::equal_to<>"),
        "compare" | "comparator" | "less" => Some("std::less<>"),
        _ => None,
    };
    words(&parameter.name).iter().find_map(functor).map(String::from).filter(|_| parameter.is_type)
}

/// The name of the trait that has no definition for an argument.
pub fn undefined_trait(error: &str) -> Option<&str> {
    let name = error.strip_prefix("implicit instantiation of undefined template '")?;
    name.split('<').next()?.rsplit(':').next()
}

fn guess(parameter: &Parameter, function: Cursor) -> Option<String> {
    if let Some(default) = &parameter.default {
        return Some(default.clone());
    }
    if !parameter.is_type {
        return Some(
            if parameter.cursor.ty().canonical().kind() == CXType_Enum { "0" } else { "4" }
                .to_string(),
        );
    }
    let typed = function.parameters().into_iter().filter(|each| {
        each.ty()
            .spelling()
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .any(|word| word == parameter.name)
    });
    let variables: Vec<String> = typed.flat_map(|each| words(&each.name())).collect();
    let own = words(&parameter.name);
    let has =
        |list: &[String], wanted: &[&str]| list.iter().any(|word| wanted.contains(&word.as_str()));
    let element = match () {
        () if parameter.name.contains("16") => "char16_t",
        () if parameter.name.contains("32") => "char32_t",
        () if has(&own, &["octet", "byte", "char", "utf"]) => "char",
        () if has(&own, &["word"]) => "char16_t",
        () => "int",
    };
    let is_iterator = has(&own, &["it", "iter", "iterator", "itr"])
        || has(&variables, &["first", "begin"]) && has(&variables, &["last", "end"]);
    let is_output = has(&own, &["out", "output"])
        || has(&variables, &["out", "output", "result", "dest", "dst"]);
    Some(match () {
        () if is_iterator && is_output => {
            format!("{INSERTER}{element}>>")
        }
        () if is_iterator => format!("{element}*"),
        () if has(&own, &["alloc", "allocator"]) => "std::allocator<int>".to_string(),
        () if has(&own, &["streambuf"]) => "std::stringbuf".to_string(),
        () if has(&own, &["signature", "prototype", "sig"]) => "int(int)".to_string(),
        () if has(&own, &["stream", "ostream"]) => "std::stringstream".to_string(),
        () if has(&own, &["container", "range", "sequence"]) => format!("std::vector<{element}>"),
        () if has(&own, &["string", "str"]) => "std::string".to_string(),
        () if has(&own, &["compare", "comparator", "comp", "less", "equal"]) => {
            "bool (*)(int, int)".to_string()
        }
        () if has(&own, &["pred", "predicate"]) => "bool (*)(int)".to_string(),
        () if has(&own, &["f", "fn", "func", "function", "functor", "callable", "op", "hash"]) => {
            "int (*)(int)".to_string()
        }
        () if element != "int" => element.to_string(),
        () => return None,
    })
}

/// For each template, the arguments of its first use in the unit.
pub struct Uses(HashMap<usize, Vec<String>>);

impl Uses {
    pub fn find(index: &Index) -> Uses {
        let mut uses = Uses(HashMap::new());
        for instance in &index.instances {
            uses.add(instance.template(), instance.template_arguments());
            for class in instance.scopes().into_iter().filter(|scope| scope.is_class()) {
                let primary =
                    class.template().filter(|template| template.kind() == CXCursor_ClassTemplate);
                let ty = class.ty().canonical();
                let written = arguments_in(&ty.spelling());
                let arguments = ty.template_arguments().into_iter().enumerate();
                uses.add(
                    primary,
                    arguments
                        .map(|(at, each)| {
                            each.map(|each| each.spelling()).or(written.get(at).cloned())
                        })
                        .collect(),
                );
            }
        }
        uses
    }

    fn add(&mut self, template: Option<Cursor>, arguments: Option<Vec<String>>) {
        let is_nameable = |argument: &String| {
            !["(lambda", "(unnamed", "type-parameter-"].iter().any(|mark| argument.contains(mark))
        };
        if let (Some(template), Some(arguments)) = (template, arguments)
            && !arguments.is_empty()
            && arguments.iter().all(is_nameable)
        {
            self.0.entry(template.identity()).or_insert(arguments);
        }
    }
}

/// The last list of template arguments in a spelling, if it ends with one.
pub fn arguments_in(spelling: &str) -> Vec<String> {
    let mut arguments = Vec::new();
    let (mut depth, mut start) = (0, 0);
    for (at, letter) in spelling.char_indices() {
        match letter {
            '<' if depth == 0 => (arguments, depth, start) = (Vec::new(), 1, at + 1),
            '<' | '(' => depth += 1,
            '>' | ',' if depth == 1 => {
                arguments.push(spelling[start..at].trim().to_string());
                (depth, start) = (i32::from(letter == ','), at + 1);
            }
            '>' | ')' => depth -= 1,
            _ => {}
        }
    }
    arguments.retain(|argument| !argument.is_empty() && spelling.ends_with('>'));
    arguments
}

#[cfg(test)]
mod tests {
    use super::arguments_in;

    #[test]
    fn splits_only_the_last_list_at_its_own_commas() {
        assert_eq!(
            arguments_in("a::B<int>::C<std::map<int, char>, bool (*)(int, int), 4>"),
            ["std::map<int, char>", "bool (*)(int, int)", "4"]
        );
        assert!(arguments_in("a::B<int>::C").is_empty());
    }
}
