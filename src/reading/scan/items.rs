//! Divides a file into items: functions, variables, types, macros. Bodies are not looked into.

use std::ops::Range;

use super::Code;
use super::head::{self, Call, Head, looks_like_macro};
use super::lexer::{self, Kind};
use crate::vocabulary::cpp::roles::is_for_details;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ItemKind {
    Function,
    /// A function without a body, or an explicit instantiation.
    Prototype,
    /// A data member too.
    Variable,
    Enumerator,
    /// The head of a class or enum. Its members are items of their own.
    Type,
    /// `typedef`, `using`, or a concept.
    Alias,
    Macro,
    /// `#include`, `#undef`, `#pragma` or `using namespace`.
    Directive,
    /// A forward declaration of a class, a friend class or a `static_assert`.
    Inert,
    /// What could not be understood: mostly a call of a macro.
    #[default]
    Unknown,
}

#[derive(Clone, Debug, Default)]
pub struct Item {
    pub kind: ItemKind,
    /// Unqualified.
    pub name: String,
    /// The named namespaces and classes around it, and those that qualify its name.
    pub scope: Vec<String>,
    /// Positions in `Code::tokens`; never empty.
    pub tokens: Range<usize>,
    /// The name with its qualifiers.
    pub name_tokens: Range<usize>,
    /// The opening parenthesis of a function's parameters.
    pub parameters: Option<usize>,
    pub body: Option<usize>,
    /// The positions of the `#if` and `#else` lines that it is under.
    pub conditions: Vec<usize>,
    /// For an enumerator, how far it comes after the last one that has a value.
    pub ordinal: usize,
    /// It is written between the braces of a class.
    pub is_in_class: bool,
    /// `static` outside a class, or in an anonymous namespace.
    pub is_internal: bool,
    /// In a namespace such as `detail`.
    pub is_detail: bool,
    /// It is written under `private:` or `protected:`.
    pub is_private: bool,
}

#[derive(Clone, Default)]
struct Scope {
    names: Vec<String>,
    is_class: bool,
    is_internal: bool,
    is_detail: bool,
    is_private: bool,
    depth: usize,
}

/// Deeper scopes become one unknown item, so that no file overflows the stack.
const DEEPEST_SCOPE: usize = 64;

pub fn items(code: &Code) -> Vec<Item> {
    let mut reader = Reader { code, items: Vec::new(), conditions: Vec::new(), conditions_end: 0 };
    reader.read_scope(0..code.tokens.len(), Scope::default());
    reader.items
}

/// The brace after a macro that stands for the head of a namespace, as doctest's suites do.
fn opens_a_namespace(code: &Code, position: usize) -> Option<usize> {
    let (name, has_arguments) = (code.at(position), code.at(position + 1) == "(");
    let block = if has_arguments { code.after(position + 1) } else { position + 1 };
    let is_one = matches!(name, "SUITE" | "TEST_SUITE")
        || name.split('_').any(|it| ["NAMESPACE", "NS"].contains(&it));
    (is_one && code.at(block) == "{" && looks_like_macro(name)).then_some(block)
}

struct Reader<'a> {
    code: &'a Code,
    items: Vec<Item>,
    /// For each open conditional, its directives so far.
    conditions: Vec<Vec<usize>>,
    conditions_end: usize,
}

impl Reader<'_> {
    fn read_scope(&mut self, range: Range<usize>, mut scope: Scope) {
        let code = self.code;
        scope.depth += 1;
        if scope.depth > DEEPEST_SCOPE && !range.is_empty() {
            self.push(ItemKind::Unknown, range, &scope);
            return;
        }
        let mut position = range.start;
        while position < range.end {
            position = match (code.at(position), code.at(position + 1)) {
                _ if code.is(position, Kind::Directive) => self.read_directive(position, &scope),
                _ if code.is_aside(position) => self.read_shadowed(position, range.end, &scope),
                (";" | "}", _) => position + 1,
                (access @ ("public" | "private" | "protected"), _) if scope.is_class => {
                    scope.is_private = access != "public";
                    // Qt puts a word between the two: `public slots:`.
                    position + if code.at(position + 2) == ":" { 3 } else { 2 }
                }
                (_, ":") if scope.is_class && !head::is_keyword(code.at(position)) => position + 2,
                ("inline" | "export", "namespace") => position + 1,
                ("namespace", _) => self.read_namespace(position, range.end, &scope),
                ("extern", _) if code.at(position + 2) == "{" => {
                    self.read_scope(code.inside(position + 2), scope.clone());
                    code.after(position + 2)
                }
                _ if !scope.is_class
                    && let Some(block) = opens_a_namespace(code, position) =>
                {
                    let is_detail = scope.is_detail || is_for_details(code.at(position));
                    self.read_scope(code.inside(block), Scope { is_detail, ..scope.clone() });
                    code.after(block)
                }
                _ => self.read_declaration(position, range.end, &scope),
            };
        }
    }

    fn read_directive(&mut self, position: usize, scope: &Scope) -> usize {
        let tokens = position..position + 1;
        match self.code.directive(position) {
            "define" if !self.is_include_guard(position.wrapping_sub(1)) => {
                let parts = lexer::directive_parts(self.code.at(position));
                let name = parts.get(1).copied().unwrap_or_default().to_owned();
                self.push(ItemKind::Macro, tokens, &Scope::default()).name = name;
            }
            "include" | "undef" | "pragma" => _ = self.push(ItemKind::Directive, tokens, scope),
            _ => {}
        }
        position + 1
    }

    fn read_shadowed(&mut self, start: usize, limit: usize, scope: &Scope) -> usize {
        let code = self.code;
        let ends = |&at: &usize| code.is(at, Kind::Directive) || !code.is_aside(at);
        let end = (start..limit).find(ends).unwrap_or(limit);
        self.push(ItemKind::Unknown, start..end, scope);
        end
    }

    fn read_namespace(&mut self, keyword: usize, limit: usize, scope: &Scope) -> usize {
        let code = self.code;
        let open = (keyword..limit).find(|&at| matches!(code.at(at), "{" | ";" | "="));
        let Some(open) = open.filter(|&open| code.at(open) == "{") else {
            return self.read_declaration(keyword, limit, scope);
        };
        let is_name = |&at: &usize| {
            code.is(at, Kind::Word)
                && !head::is_keyword(code.at(at))
                && (at == keyword + 1 || matches!(code.at(at - 1), "::" | "inline"))
        };
        let mut inner = scope.clone();
        inner.names.extend((keyword + 1..open).filter(is_name).map(|at| code.at(at).to_owned()));
        inner.is_internal |= open == keyword + 1;
        inner.is_detail |= inner.names.iter().any(|it| is_for_details(it));
        self.read_scope(code.inside(open), inner);
        code.after(open)
    }

    fn read_declaration(&mut self, start: usize, limit: usize, scope: &Scope) -> usize {
        let code = self.code;
        let class = scope.names.last().filter(|_| scope.is_class).map(String::as_str);
        if let Some(end) = end_of_lone_macro(code, start).filter(|_| class != Some(code.at(start)))
        {
            self.push(ItemKind::Unknown, start..end, scope);
            return end;
        }
        let head = head::read(code, start, limit, class);
        // Whatever stands before a namespace is no part of it, and must not hide what it holds.
        let opens_one = |at: &usize| {
            code.at(*at) == "namespace" && code.at(at - 1) != "using" && !code.is_aside(*at)
        };
        if let Some(keyword) = (start + 1..head.names_end).find(opens_one) {
            self.push(ItemKind::Unknown, start..keyword, scope);
            return keyword;
        }
        let tokens = start..head.end;
        let has = |word| (start..head.names_end).any(|at| code.at(at) == word);
        match (&head.function, head.class_key, head.body) {
            (None, Some(key), Some(body)) => return self.read_type(start, key, body, limit, scope),
            _ if has("using") && has("namespace") => {
                self.push(ItemKind::Directive, tokens, scope);
            }
            _ if has("typedef") || has("using") || has("namespace") || has("concept") => {
                self.push_named(ItemKind::Alias, tokens, head.names_end, scope);
            }
            (Some(call), ..) => self.push_function(start, call, &head, scope),
            _ if has("static_assert") => _ = self.push(ItemKind::Inert, tokens, scope),
            (None, Some(key), None) if code.at(start) == "template" && key == start + 1 => {
                self.push_named(ItemKind::Prototype, tokens, head.names_end, scope);
            }
            (None, Some(key), None) if is_forward_declaration(code, key, &head) => {
                self.push(ItemKind::Inert, tokens, scope);
            }
            _ => {
                // Braces that no semicolon follows belong to a macro, not to an initializer.
                let mut end = head.end;
                if head.body.is_some() && matches!(code.at(end), ";" | ",") {
                    end = head::read(code, end, limit, class).end.max(end);
                }
                self.push_variables(start..end, scope);
                return end;
            }
        }
        head.end
    }

    fn push_function(&mut self, start: usize, call: &Call, head: &Head, scope: &Scope) {
        let code = self.code;
        let name = spell_name(code, call.name.clone());
        let (qualifiers, first) = head::qualifiers(code, start, call.name.start);
        let is_typeless = first == start && qualifiers.is_empty() && name == code.at(start);
        let kind = match head.body {
            Some(_) => ItemKind::Function,
            None if is_typeless && scope.names.last() != Some(&name) => ItemKind::Unknown,
            None => ItemKind::Prototype,
        };
        let item = self.push(kind, start..head.end, scope);
        if kind == ItemKind::Unknown {
            return;
        }
        if scope.is_class && (start..first).any(|at| code.at(at) == "friend") {
            item.scope.pop();
            (item.is_in_class, item.is_private) = (false, false);
        }
        item.is_internal |= !scope.is_class && (start..first).any(|at| code.at(at) == "static");
        item.name = name;
        item.scope.extend(qualifiers);
        item.name_tokens = first..call.name.end;
        item.parameters = Some(call.open);
        item.body = head.body;
    }

    fn push_variables(&mut self, tokens: Range<usize>, scope: &Scope) {
        let code = self.code;
        for (index, part) in code.split_at_commas(tokens.clone()).into_iter().enumerate() {
            match head::declared_name(code, part).filter(|&name| name > tokens.start) {
                Some(name) => self.push_at(ItemKind::Variable, tokens.clone(), name, scope),
                None if index == 0 => _ = self.push(ItemKind::Unknown, tokens.clone(), scope),
                None => {}
            }
        }
    }

    fn read_type(
        &mut self,
        start: usize,
        key: usize,
        body: usize,
        limit: usize,
        scope: &Scope,
    ) -> usize {
        let code = self.code;
        let close = code.after(body).min(limit);
        let end = head::read(code, close, limit, None).end;
        let declared = head::declared_name(code, close..end);
        let is_typedef = (start..key).any(|at| code.at(at) == "typedef");
        let in_a_macro = head::stands_for_a_class_key(code, key).then_some(key + 2);
        let own_name = head::declared_name(code, key..body).map(|name| {
            // `class Name FINAL`, as against `class EXPORT Name`.
            let before = name - 1;
            let is_suffix = looks_like_macro(code.at(name)) && !looks_like_macro(code.at(before));
            let follows_name = code.is(before, Kind::Word) && !head::is_keyword(code.at(before));
            if is_suffix && follows_name { before } else { name }
        });
        let mut inner = scope.clone();
        match in_a_macro.or(own_name).or(declared.filter(|_| is_typedef)) {
            Some(name) => {
                self.push_at(ItemKind::Type, start..body, name, scope);
                let item = self.items.last().expect("an item was just pushed");
                inner.names = item.scope.iter().chain([&item.name]).cloned().collect();
            }
            None => _ = self.push(ItemKind::Inert, start..body, scope),
        }
        if code.at(key) == "enum" {
            let is_scoped = matches!(code.at(key + 1), "class" | "struct");
            self.read_enumerators(body, if is_scoped { &inner } else { scope });
        } else {
            (inner.is_class, inner.is_private) =
                (true, code.at(key).to_ascii_lowercase().ends_with("class"));
            self.read_scope(code.inside(body), inner);
        }
        if let Some(name) = declared {
            let kind = if is_typedef { ItemKind::Alias } else { ItemKind::Variable };
            self.push_at(kind, close..end, name, scope);
        }
        end.max(close)
    }

    /// An enumerator spans from the last one with a value, since that is what its own depends on.
    fn read_enumerators(&mut self, body: usize, scope: &Scope) {
        let code = self.code;
        let (mut anchor, mut ordinal) = (None, 0);
        for part in code.split_at_commas(code.inside(body)) {
            let Some(name) = part.clone().find(|&at| code.is(at, Kind::Word)) else { continue };
            if part.clone().any(|at| matches!(code.at(at), "=" | "(")) {
                (anchor, ordinal) = (Some(part.clone()), 0);
            }
            let item = self.push(ItemKind::Enumerator, anchor.clone().unwrap_or(part), scope);
            item.name = code.at(name).to_owned();
            item.name_tokens = name..name + 1;
            item.ordinal = ordinal;
            ordinal += 1;
        }
    }

    fn push_named(&mut self, kind: ItemKind, tokens: Range<usize>, end: usize, scope: &Scope) {
        match head::declared_name(self.code, tokens.start..end) {
            Some(name) => self.push_at(kind, tokens, name, scope),
            None => _ = self.push(ItemKind::Unknown, tokens, scope),
        }
    }

    fn push_at(&mut self, kind: ItemKind, tokens: Range<usize>, name: usize, scope: &Scope) {
        let code = self.code;
        let (qualifiers, first) = head::qualifiers(code, tokens.start, name);
        let is_static = (tokens.start..first).take(8).any(|at| code.at(at) == "static");
        let item = self.push(kind, tokens, scope);
        item.name = code.at(name).to_owned();
        item.is_internal |= is_static && !scope.is_class;
        // `using other::name` brings the name here.
        item.name_tokens = if kind == ItemKind::Alias { name..name + 1 } else { first..name + 1 };
        if kind != ItemKind::Alias {
            item.scope.extend(qualifiers);
        }
    }

    fn push(&mut self, kind: ItemKind, tokens: Range<usize>, scope: &Scope) -> &mut Item {
        self.follow_conditions(tokens.start);
        self.items.push(Item {
            kind,
            scope: scope.names.clone(),
            name_tokens: tokens.start..tokens.start + 1,
            tokens,
            conditions: self.conditions.concat(),
            is_in_class: scope.is_class,
            is_internal: scope.is_internal,
            is_detail: scope.is_detail,
            is_private: scope.is_private,
            ..Item::default()
        });
        self.items.last_mut().expect("an item was just pushed")
    }

    fn follow_conditions(&mut self, up_to: usize) {
        for position in self.conditions_end..up_to {
            match (self.code.directive(position), self.is_include_guard(position)) {
                (_, true) => self.conditions.push(Vec::new()),
                ("if" | "ifdef" | "ifndef", _) => self.conditions.push(vec![position]),
                ("else" | "elif" | "elifdef" | "elifndef", _) => {
                    if let Some(branches) = self.conditions.last_mut() {
                        branches.push(position);
                    }
                }
                ("endif", _) => _ = self.conditions.pop(),
                _ => {}
            }
        }
        self.conditions_end = self.conditions_end.max(up_to);
    }

    fn is_include_guard(&self, position: usize) -> bool {
        let code = self.code;
        position < 2
            && code.directive(position).starts_with("if")
            && code.directive(position + 1) == "define"
            && matches!(
                lexer::directive_parts(code.at(position + 1))[..],
                [_, name] if code.at(position).contains(name)
            )
    }
}

fn is_forward_declaration(code: &Code, key: usize, head: &Head) -> bool {
    let is_friend = key > 0 && code.at(key - 1) == "friend";
    let is_name = |&at: &usize| {
        let word = code.at(at);
        !head::is_keyword(word) && !looks_like_macro(word) && word != ";"
    };
    is_friend || (!head.has_initializer && (key..head.names_end).filter(is_name).count() <= 1)
}

/// The end of a macro that stands for whole declarations and needs no semicolon. One that sits
/// directly above a declaration is taken for an attribute of it.
fn end_of_lone_macro(code: &Code, start: usize) -> Option<usize> {
    const LONGEST_RUN: usize = 16;
    let end_of = |start: usize| {
        let is_macro = code.is(start, Kind::Word) && looks_like_macro(code.at(start));
        let end = if code.at(start + 1) == "(" { code.after(start + 1) } else { start + 1 };
        is_macro.then_some((start, end))
    };
    // Of several in a row, as those that push a warning and turn it off, the last tells.
    let run = std::iter::successors(end_of(start), |(_, end)| end_of(*end));
    let is_lone = run.take(LONGEST_RUN).any(|(start, end)| stands_apart(code, start, end));
    end_of(start).filter(|_| is_lone).map(|(_, end)| end)
}

fn stands_apart(code: &Code, start: usize, end: usize) -> bool {
    let Some(next) = code.tokens.get(end) else { return true };
    let (last_line, has_arguments) = (code.tokens[end - 1].last_line, end > start + 1);
    match code.at(end) {
        "namespace" | "}" | "public" | "private" | "protected" | "using" | "typedef" => true,
        "template" | "class" | "struct" | "enum" => next.line > last_line,
        _ if next.kind == Kind::Directive => true,
        word if word == code.at(start) => has_arguments,
        // A macro that heads a body, as a test case's does, takes no attribute.
        word if looks_like_macro(word)
            && code.at(end + 1) == "("
            && code.at(code.after(end + 1)) == "{" =>
        {
            next.line > last_line
        }
        _ => next.kind == Kind::Word && next.line > last_line + 1,
    }
}

/// As clang spells it: `operator==`, `operator bool`, `~Name`.
fn spell_name(code: &Code, tokens: Range<usize>) -> String {
    let mut name = String::new();
    for position in tokens {
        if code.is(position, Kind::Word) && name.bytes().last().is_some_and(lexer::is_word_byte) {
            name.push(' ');
        }
        name.push_str(code.at(position));
    }
    name
}
