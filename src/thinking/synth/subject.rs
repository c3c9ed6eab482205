//! A function as the proposers see it: clang's facts, its parsed body and its documentation.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use tree_sitter::Node;

use super::code::read::{Reader, children, this};
use super::code::statement::Statement;
use crate::reading::scan::{self, Code, Definition};
use crate::vocabulary::contract::Clause;
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind};
use crate::vocabulary::cpp::roles::{Role, roles, words};
use crate::vocabulary::cpp::types::{Class, Method};
use crate::vocabulary::expr::number::binary;
use crate::vocabulary::expr::sequence::at;
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Op, int, name, node};

/// What is put before a body, so that it parses on its own.
pub const STAND_IN_HEAD: &str = "void f() ";

/// A source file, whose bodies are read when they are first needed.
pub struct File<'a> {
    pub path: &'a str,
    pub text: Arc<str>,
    pub facts: &'a Facts,
    pub assertion_macros: &'a [String],
    bodies: Vec<OnceCell<Option<Body>>>,
}

pub struct Body {
    pub definition: Definition,
    pub statements: Vec<Statement>,
    /// The types of parameters and locals.
    pub variables: HashMap<String, Ty>,
}

pub struct Subject<'a> {
    pub file: &'a File<'a>,
    pub facts: &'a Facts,
    pub index: usize,
    pub function: &'a Function,
    pub body: &'a Body,
    pub params: Vec<Expr>,
    pub roles: Vec<Role>,
    pub docs: String,
}

impl<'a> File<'a> {
    pub fn new(
        path: &'a str,
        text: Arc<str>,
        facts: &'a Facts,
        assertion_macros: &'a [String],
    ) -> Self {
        let bodies = facts.functions.iter().map(|_| OnceCell::new()).collect();
        File { path, text, facts, assertion_macros, bodies }
    }

    pub fn body(&self, function: usize) -> Option<&Body> {
        self.bodies
            .get(function)?
            .get_or_init(|| self.read(&self.facts.functions[function]))
            .as_ref()
    }

    pub fn subject(&'a self, index: usize, docs: String) -> Option<Subject<'a>> {
        let (body, function) = (self.body(index)?, &self.facts.functions[index]);
        let params =
            function.params.iter().map(|it| name(&it.name, Ty::of(&it.ty, self.facts))).collect();
        let roles = roles(&function.params, self.facts);
        Some(Subject { file: self, facts: self.facts, index, function, body, params, roles, docs })
    }

    fn read(&self, function: &Function) -> Option<Body> {
        (function.file == self.path).then_some(())?;
        let definition = scan::definition(&self.text, function.first_line, function.last_line)?;
        let mut statements = Vec::new();
        if function.kind == FunctionKind::Constructor {
            let text = self.text.get(definition.span.clone())?;
            let tree = scan::parse(text);
            let mut reader = Reader::new(text, function, self.facts, self.assertion_macros);
            statements.extend(
                initializers(tree.root_node())
                    .into_iter()
                    .filter_map(|it| initializer(&mut reader, it)),
            );
        }
        let text = format!("{STAND_IN_HEAD}{}", self.text.get(definition.body.clone())?);
        let tree = scan::parse(&text);
        let mut reader = Reader::new(&text, function, self.facts, self.assertion_macros);
        match tree.root_node().child(0).and_then(|whole| whole.child_by_field_name("body")) {
            Some(body) => statements.extend(reader.sequence(&children(body))),
            None => statements.push(Statement::Opaque),
        }
        Some(Body { definition, statements, variables: reader.variables })
    }
}

/// Whether the function, by its qualified name, is in a namespace or class such as `detail`.
pub fn is_internal(function: &str) -> bool {
    let scope =
        function.split('<').next().and_then(|it| it.rsplit_once("::")).map_or("", |it| it.0);
    scope.split("::").any(is_internal_scope)
}

fn is_internal_scope(name: &str) -> bool {
    words(name)
        .iter()
        .any(|it| ["detail", "details", "imp", "impl", "internal"].contains(&it.as_str()))
}

/// The entries of a constructor's list of member initializers.
pub fn initializers(at: Node) -> Vec<Node> {
    match at.kind() {
        "field_initializer_list" => children(at),
        "translation_unit" | "template_declaration" | "function_definition" => {
            children(at).into_iter().flat_map(initializers).collect()
        }
        _ => Vec::new(),
    }
}

fn initializer(reader: &mut Reader, at: Node) -> Option<Statement> {
    let [field, values] = *children(at) else { return None };
    let owner = reader.owner?;
    let field = owner.fields.iter().find(|it| it.name == reader.source(field))?;
    let ty = Ty::of(&field.ty, reader.facts);
    let op = if values.kind() == "initializer_list" { Op::Braces } else { Op::Construct };
    let value = node(op, reader.arguments(values), ty.clone());
    let target = node(Op::Member(field.name.clone()), [this(owner)], ty.clone());
    Some(Statement::Do(node(Op::Assign("="), [target, value], ty)))
}

impl Subject<'_> {
    /// The class of the object that the function is called on, or makes.
    pub fn owner(&self) -> Option<&Class> {
        let has_object =
            matches!(self.function.kind, FunctionKind::Method | FunctionKind::Constructor);
        self.facts.owner_of(self.function).filter(|_| has_object)
    }

    pub fn result(&self) -> Option<Expr> {
        let returns =
            !self.function.result.is_void() && self.function.kind != FunctionKind::Constructor;
        returns.then(|| name("__out", Ty::of(&self.function.result, self.facts)))
    }

    /// Whether the clause names a private member of a class that shows its state through public
    /// ones. It would block a correct change of representation.
    pub fn names_a_hidden_member(&self, clause: &Clause) -> bool {
        let access = |class: &Class, name: &str| {
            let fields = class.fields.iter().filter(|it| it.name == name).map(|it| it.is_public);
            let methods = class.methods.iter().filter(|it| it.name == name).map(|it| it.is_public);
            fields.chain(methods).max()
        };
        let hides = |class: &Class, name: &str| {
            let is_query = |it: &Method| {
                it.is_public
                    && !it.is_static
                    && it.result.value().spelling != class.spelling
                    && !it.result.is_void()
                    && !it.result.spelling.to_lowercase().contains("allocator")
            };
            access(class, name) == Some(false) && class.methods.iter().any(is_query)
        };
        let (owner, classes) = (self.facts.owner_of(self.function), || self.facts.classes.values());
        let is_own = |name: &str| owner.is_some_and(|class| hides(class, name));
        clause.formula().any(&|part| match part.parts() {
            (Op::Name(name), _) => {
                is_own(name) && self.function.params.iter().all(|it| it.name != *name)
            }
            (Op::Select(words), [object]) => words.get(1).is_some_and(|word| {
                (object.name() == Some("this") && is_own(&word.text))
                    || (classes().any(|class| hides(class, &word.text))
                        && classes().all(|class| access(class, &word.text) != Some(true)))
            }),
            _ => false,
        })
    }

    /// Whether another file can name the member, function or variable so called, if there is one.
    pub fn is_public(&self, name: &str) -> Option<bool> {
        let facts = self.facts;
        let class = facts.owner_of(self.function).into_iter();
        let fields = class.clone().flat_map(|it| &it.fields).map(|it| (&it.name, it.is_public));
        let methods = class.flat_map(|it| &it.methods).map(|it| (&it.name, it.is_public));
        let functions = facts.functions.iter().map(|it| (&it.short_name, it.is_public));
        let globals = facts.globals.get(name).map(|it| (it, facts.shared_globals.contains(it)));
        let all = fields.chain(methods).chain(functions).chain(globals);
        all.filter(|it| it.0 == name).map(|it| it.1).max()
    }

    /// Whether the clause names a helper, a variable of this file alone or a namespace such as
    /// `detail`. A correct refactor may remove any of them, and the contract would then block it.
    pub fn names_an_internal(&self, clause: &Clause) -> bool {
        let (function, code) = (self.function, Code::new(clause.text.as_str().into()));
        let is_field = |name: &str| {
            self.facts
                .owner_of(function)
                .is_some_and(|it| it.fields.iter().any(|it| it.name == name))
        };
        (0..code.tokens.len()).any(|at| {
            let word = code.at(at);
            let is_selected = [".", "->"].contains(&code.at(at.wrapping_sub(1)));
            let is_own =
                word == function.short_name || function.params.iter().any(|it| it.name == word);
            match code.at(at + 1) {
                "::" => is_internal_scope(word) && !is_internal(&function.name),
                _ => {
                    !is_selected
                        && !is_own
                        && !is_field(word)
                        && self.is_public(word) == Some(false)
                }
            }
        })
    }

    pub fn is_input_in(&self, formula: &Expr) -> bool {
        formula.any(&|inner| inner.op == Op::This || self.params.contains(inner))
    }

    /// The words of the names in its head and its body.
    pub fn words(&self) -> Vec<String> {
        let text = &self.file.text[self.body.definition.span.clone()];
        text.split(|letter: char| !letter.is_alphanumeric()).flat_map(words).collect()
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.file.text[self.body.definition.body.clone()].contains(text)
    }

    /// Whether a parameter marks the end of a range, and so points to nothing of its own.
    pub fn is_end(&self, param: &Expr) -> bool {
        matches!(self.role(param), Some(Role::End { .. }))
    }

    pub fn role(&self, param: &Expr) -> Option<Role> {
        Some(self.roles[self.params.iter().position(|known| known == param)?])
    }

    /// How many elements a pointer parameter points to, where another parameter says so.
    pub fn extent(&self, pointer: &Expr) -> Option<Expr> {
        match self.role(pointer)? {
            Role::Buffer { length } if self.params[length].ty.is_pointer() => {
                Some(at(&self.params[length], &int(0)))
            }
            Role::Buffer { length } => Some(self.params[length].clone()),
            Role::Begin { end } if pointer.ty.is_pointer() => {
                Some(binary("-", &self.params[end], pointer))
            }
            _ => None,
        }
    }
}
