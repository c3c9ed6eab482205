//! How strongly a file's items suggest that it defines a symbol.

use super::symbol::Symbol;
use crate::reading::scan::{Item, ItemKind, Scanned, lexer, looks_like_macro};

/// How a file stands to a symbol, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    /// A macro that is given its name may define it.
    MacroCall,
    /// It instantiates the class explicitly.
    Instantiates,
    Defines {
        scope_fits: bool,
        arity_fits: bool,
        /// Words of the parameters and template arguments that agree, less those that do not.
        agreement: i32,
    },
}

pub fn claim_of(file: &Scanned, symbol: &Symbol) -> Option<Claim> {
    if symbol.is_class_table {
        return claim_on_class_table(file, symbol);
    }
    file.items.iter().filter_map(|item| claim_of_item(file, item, symbol)).max()
}

fn claim_on_class_table(file: &Scanned, symbol: &Symbol) -> Option<Claim> {
    let is_member = |item: &&Item| item.scope.last() == Some(&symbol.name) && defines(file, item);
    let members: Vec<&Item> = file.items.iter().filter(is_member).collect();
    let Some(first) = members.first() else {
        let instantiates = |item: &Item| is_instantiation(file, item) && item.name == symbol.name;
        return file.items.iter().any(instantiates).then_some(Claim::Instantiates);
    };
    Some(Claim::Defines {
        scope_fits: fit(&first.scope[..first.scope.len() - 1], &symbol.scope, true)?,
        arity_fits: members.iter().any(|member| member.name.starts_with('~')),
        agreement: members.len() as i32,
    })
}

fn claim_of_item(file: &Scanned, item: &Item, symbol: &Symbol) -> Option<Claim> {
    if item.kind == ItemKind::Unknown {
        let is_named = |argument: &str| symbol.is_named(argument) || is_pasted(argument, symbol);
        let mut arguments = item.tokens.clone().skip(2).map(|position| file.code.at(position));
        return arguments.any(is_named).then_some(Claim::MacroCall);
    }
    if !symbol.is_named(&item.name) || !defines(file, item) {
        let is_owner = item.parameters.is_none() && symbol.scope.last() == Some(&item.name);
        return (is_owner && is_instantiation(file, item)).then_some(Claim::Instantiates);
    }
    let is_qualified = item.is_qualified(&file.code);
    let scope = without_aliases(file, &item.scope);
    if (is_qualified && scope.last() != symbol.scope.last()) || item.is_in_class {
        return None;
    }
    let scope_fits = match symbol.is_c_name {
        true => item.scope.is_empty() || file.has_specifier(item, "extern"),
        false => fit(&scope, &symbol.scope, is_qualified)?,
    };
    let types = file.parameter_types(item);
    let wanted = symbol.parameters.as_deref().unwrap_or_default();
    let mut agreement = 0;
    for (spelling, words) in types.iter().zip(wanted) {
        for word in spelling.split(' ').filter(|word| lexer::is_word(word)) {
            agreement += if words.iter().any(|known| known == word) { 2 } else { -1 };
        }
    }
    let head = file.code.texts(item.tokens.start..item.parameters.unwrap_or(item.name_tokens.end));
    agreement +=
        symbol.template_words.iter().filter(|word| head.contains(&word.as_str())).count() as i32;
    Some(Claim::Defines { scope_fits, arity_fits: types.len() == wanted.len(), agreement })
}

/// The scope with the file's `namespace short = long::name;` undone.
fn without_aliases(file: &Scanned, scope: &[String]) -> Vec<String> {
    let meaning = |name: &String| {
        let mut aliases =
            file.items.iter().filter(|it| it.kind == ItemKind::Alias && it.name == *name);
        let words = aliases.next().map(|it| file.code.texts(it.tokens.clone()));
        match words.as_deref() {
            Some(["namespace", _, "=", rest @ ..]) => {
                rest.iter().filter(|it| lexer::is_word(it)).map(|it| it.to_string()).collect()
            }
            _ => vec![name.clone()],
        }
    };
    scope.iter().flat_map(meaning).collect()
}

/// A macro may paste a prefix to its argument, as `DEFINE_FLAG(verbose)` gives `FLAG_verbose`.
fn is_pasted(argument: &str, symbol: &Symbol) -> bool {
    lexer::is_word(argument)
        && symbol.name.strip_suffix(argument).is_some_and(|prefix| prefix.ends_with('_'))
}

/// Whether the item gives other files a symbol.
fn defines(file: &Scanned, item: &Item) -> bool {
    let is_extern = file.has_specifier(item, "extern");
    let has_initializer = || (item.tokens.clone()).any(|at| matches!(file.code.at(at), "=" | "{"));
    !item.is_internal
        && !item.is_in_class
        && match item.kind {
            ItemKind::Function => !file.has_specifier(item, "inline"),
            ItemKind::Variable => !is_extern || has_initializer(),
            // `A::A() = default;`, or `Type A::member(argument);`.
            ItemKind::Prototype => {
                is_instantiation(file, item) || (!is_extern && item.is_qualified(&file.code))
            }
            _ => false,
        }
}

fn is_instantiation(file: &Scanned, item: &Item) -> bool {
    let start = item.tokens.start;
    file.code.at(start) == "template" && file.code.at(start + 1) != "<"
}

/// Whether the written scope is the symbol's. A qualified name may leave outer names out, after
/// `using namespace`. False if a macro would have to supply some; None if it has a foreign one.
fn fit(written: &[String], wanted: &[String], is_qualified: bool) -> Option<bool> {
    let is_known = |name: &String| wanted.contains(name) || looks_like_macro(name);
    written
        .iter()
        .all(is_known)
        .then(|| written == wanted || (is_qualified && wanted.ends_with(written)))
}
