//! Reads tree-sitter's statements into the few forms that the symbolic executor runs.

use tree_sitter::Node;

use super::read::{DEEPEST, Reader, children};
use crate::reading::demands::{is_assertion, may_assert};
use crate::vocabulary::expr::boolean::{any_of, truth};
use crate::vocabulary::expr::number::constant;
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Op, int, name, node, unknown};

#[derive(Clone, Debug)]
pub enum Statement {
    Declare(Declared),
    Do(Expr),
    Assert(Expr),
    /// The argument of an unknown macro that may be an assertion.
    Suspect(Expr),
    /// The two sides of an `#if`, of which one is compiled.
    Either(Vec<Statement>, Vec<Statement>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    Loop {
        condition: Expr,
        body: Vec<Statement>,
        step: Option<Expr>,
    },
    ForEach {
        element: Declared,
        of: Expr,
        body: Vec<Statement>,
    },
    Block(Vec<Statement>),
    /// What is left of a `switch`: statements that `break` leaves.
    Breakable(Vec<Statement>),
    Return(Option<Expr>),
    Throw,
    Break,
    Continue,
    /// It may do anything, and may return.
    Opaque,
}

#[derive(Clone, Debug)]
pub struct Declared {
    pub name: String,
    pub ty: Ty,
    pub is_reference: bool,
    pub value: Option<Expr>,
}

impl Reader<'_> {
    pub fn statements(&mut self, at: Node) -> Vec<Statement> {
        self.depth += 1;
        let read = (self.depth < DEEPEST).then(|| self.try_statements(at)).flatten();
        self.depth -= 1;
        read.unwrap_or_else(|| vec![Statement::Opaque])
    }

    pub fn sequence(&mut self, nodes: &[Node]) -> Vec<Statement> {
        nodes.iter().flat_map(|node| self.statements(*node)).collect()
    }

    fn part(&mut self, at: Node, field: &str) -> Vec<Statement> {
        at.child_by_field_name(field).map(|part| self.statements(part)).unwrap_or_default()
    }

    fn try_statements(&mut self, at: Node) -> Option<Vec<Statement>> {
        let inner = children(at);
        Some(vec![match at.kind() {
            "compound_statement" | "else_clause" => Statement::Block(self.sequence(&inner)),
            "declaration" => return self.declaration(at),
            "expression_statement" => match inner.first() {
                Some(expression) => return Some(self.expression_statement(*expression)),
                None => return Some(Vec::new()),
            },
            "if_statement" => {
                let condition = self.field(at, "condition")?;
                Statement::If(condition, self.part(at, "consequence"), self.part(at, "alternative"))
            }
            "while_statement" | "for_statement" => {
                let mut block = match at.child_by_field_name("initializer") {
                    Some(start) if start.kind() == "declaration" => self.statements(start),
                    Some(start) => vec![Statement::Do(self.expr(start))],
                    None => Vec::new(),
                };
                let condition = self.field(at, "condition").unwrap_or_else(|| truth(true));
                let step = self.field(at, "update");
                block.push(Statement::Loop { condition, body: self.part(at, "body"), step });
                Statement::Block(block)
            }
            "do_statement" => {
                let (mut body, condition) = (self.part(at, "body"), self.field(at, "condition")?);
                if constant(&condition) == Some(0) {
                    return Some(vec![Statement::Breakable(body)]);
                }
                body.push(Statement::If(condition, Vec::new(), vec![Statement::Break]));
                Statement::Loop { condition: truth(true), body, step: None }
            }
            "for_range_loop" => {
                let of = self.field(at, "right")?;
                let base = self.declared_type(at)?;
                let base = if base == Ty::Unknown { of.ty.element() } else { base };
                let element = self.declarator(at.child_by_field_name("declarator")?, base)?;
                self.variables.insert(element.name.clone(), element.ty.clone());
                Statement::ForEach { element, of, body: self.part(at, "body") }
            }
            "preproc_if" | "preproc_ifdef" | "preproc_elif" => {
                let other = at.child_by_field_name("alternative");
                let own = inner.get(1..inner.len() - usize::from(other.is_some()))?;
                Statement::Either(self.sequence(own), self.part(at, "alternative"))
            }
            "preproc_else" => return Some(self.sequence(&inner)),
            "switch_statement" => self.switch(at)?,
            "return_statement" => Statement::Return(inner.first().map(|value| self.expr(*value))),
            "throw_statement" => Statement::Throw,
            "break_statement" => Statement::Break,
            "continue_statement" => Statement::Continue,
            "alias_declaration" | "type_definition" => {
                let name = at.child_by_field_name("name").or(at.child_by_field_name("declarator"));
                let (name, ty) =
                    (self.squeezed(name?), self.squeezed(at.child_by_field_name("type")?));
                self.aliases.insert(name, ty.trim_start_matches("typename ").to_string());
                return Some(Vec::new());
            }
            "enum_specifier" => return Some(self.enumerators(at)),
            "using_declaration"
            | "static_assert_declaration"
            | "preproc_def"
            | "preproc_call"
            | "attributed_statement" => {
                return Some(Vec::new());
            }
            _ => return None,
        }])
    }

    /// No clause can name those of a local enum, so each stands for its value.
    fn enumerators(&mut self, at: Node) -> Vec<Statement> {
        let mut next = int(0);
        let declare = |it: Node| {
            let name = self.source(it.child_by_field_name("name")?).to_owned();
            let value = self.field(it, "value").unwrap_or(next.clone());
            let ty = if value.ty.is_integer() { value.ty.clone() } else { Ty::Unknown };
            next = node(Op::Binary("+"), [value.clone(), int(1)], ty.clone());
            self.variables.insert(name.clone(), ty.clone());
            Some(Statement::Declare(Declared { name, ty, is_reference: false, value: Some(value) }))
        };
        at.child_by_field_name("body").into_iter().flat_map(children).filter_map(declare).collect()
    }

    fn expression_statement(&mut self, at: Node) -> Vec<Statement> {
        if let Some(condition) = self.asserted(at) {
            return vec![Statement::Assert(condition)];
        }
        let done = self.expr(at);
        let written = at.child_by_field_name("arguments").map_or("", |it| self.source(it));
        match (&done.op, &*done.args) {
            (Op::Call(callee), [condition]) if may_assert(callee, written) => {
                vec![Statement::Suspect(condition.clone())]
            }
            _ => vec![Statement::Do(done)],
        }
    }

    /// The condition, if the expression is a call of an assertion macro.
    pub fn asserted(&mut self, at: Node) -> Option<Expr> {
        let callee = self.source(at.child_by_field_name("function")?);
        if !is_assertion(callee, self.assertion_macros) {
            return None;
        }
        let mut args = self.arguments(at.child_by_field_name("arguments")?).into_iter();
        let first = args.next()?;
        let suffixes = [
            ("_EQ", "=="),
            ("_NE", "!="),
            ("_LT", "<"),
            ("_LE", "<="),
            ("_GT", ">"),
            ("_GE", ">="),
        ];
        Some(match suffixes.into_iter().find(|(suffix, _)| callee.ends_with(suffix)) {
            Some((_, operator)) => node(Op::Binary(operator), [first, args.next()?], Ty::Bool),
            None => first,
        })
    }

    fn declared_type(&self, at: Node) -> Option<Ty> {
        Some(Ty::named(&self.squeezed(at.child_by_field_name("type")?), self.facts))
    }

    fn declaration(&mut self, at: Node) -> Option<Vec<Statement>> {
        let base = self.declared_type(at)?;
        let is_auto = at.child_by_field_name("type")?.kind() == "placeholder_type_specifier";
        let text = self.source(at);
        let remembers = text.starts_with("static") && !text.contains("const");
        let mut statements = Vec::new();
        for declarator in at.children_by_field_name("declarator", &mut at.walk()) {
            let mut declared = self.declarator(declarator, base.clone())?;
            if let Some(value) = declared.value.as_ref().filter(|_| is_auto) {
                declared.ty = value.ty.clone();
            }
            if remembers {
                declared.value = Some(unknown(declared.ty.clone()));
            }
            self.variables.insert(declared.name.clone(), declared.ty.clone());
            statements.push(Statement::Declare(declared));
        }
        Some(statements)
    }

    pub fn declarator(&mut self, at: Node, ty: Ty) -> Option<Declared> {
        let inner = at.child_by_field_name("declarator").or_else(|| children(at).pop());
        match at.kind() {
            "identifier" => Some(Declared {
                name: self.source(at).into(),
                ty,
                is_reference: false,
                value: None,
            }),
            "pointer_declarator" => self.declarator(inner?, Ty::Pointer(ty.into())),
            "reference_declarator" => {
                Some(Declared { is_reference: true, ..self.declarator(inner?, ty)? })
            }
            "array_declarator" => {
                let length = self.field(at, "size").as_ref().and_then(constant);
                match length.and_then(|length| u64::try_from(length).ok()) {
                    Some(length) => self.declarator(inner?, Ty::Array(ty.into(), length)),
                    None => self.declarator(inner?, Ty::Sequence(ty.into())),
                }
            }
            "init_declarator" => {
                let (declared, value) =
                    (self.declarator(inner?, ty)?, at.child_by_field_name("value")?);
                let value = match value.kind() {
                    "argument_list" => {
                        node(Op::Construct, self.arguments(value), declared.ty.clone())
                    }
                    _ => self.expr(value),
                };
                Some(Declared { value: Some(value), ..declared })
            }
            // The grammar reads `T copy(original);` as the declaration of a function.
            "function_declarator" => {
                let declared = self.declarator(inner?, ty)?;
                let list = children(at.child_by_field_name("parameters")?);
                let args: Vec<Expr> = list.iter().map(|it| self.name(self.source(*it))).collect();
                let are_plain = args.iter().all(|arg| arg.ty != Ty::Unknown);
                let value = are_plain.then(|| node(Op::Construct, args, declared.ty.clone()));
                let value = value.or_else(|| Some(unknown(declared.ty.clone())));
                Some(Declared { value, ..declared })
            }
            _ => None,
        }
    }

    /// A `switch` as a chain of `if`s, each with all that its labels fall through to.
    fn switch(&mut self, at: Node) -> Option<Statement> {
        let subject = self.field(at, "condition")?;
        let chosen = name("switch value", subject.ty.clone());
        let mut arms: Vec<(Vec<Option<Expr>>, Vec<Statement>)> = Vec::new();
        for case in children(at.child_by_field_name("body")?) {
            if case.kind() != "case_statement" {
                return None;
            }
            let label = self.field(case, "value");
            let body = self.sequence(&children(case)[usize::from(label.is_some())..]);
            match arms.last_mut() {
                Some((labels, earlier)) if earlier.is_empty() => {
                    labels.push(label);
                    *earlier = body;
                }
                _ => arms.push((vec![label], body)),
            }
        }
        if arms.len() > DEEPEST {
            return None;
        }
        let run = |start: usize| {
            let last = (start..arms.len()).find(|index| leaves(&arms[*index].1));
            let reached = &arms[start..last.map_or(arms.len(), |last| last + 1)];
            let mut body: Vec<Statement> = reached.iter().flat_map(|arm| arm.1.clone()).collect();
            body.pop_if(|last| matches!(last, Statement::Break));
            body
        };
        let default = arms.iter().position(|(labels, _)| labels.contains(&None));
        let mut chain = default.map(run).unwrap_or_default();
        for index in (0..arms.len()).rev().filter(|index| Some(*index) != default) {
            let equals =
                |label: &Expr| node(Op::Binary("=="), [chosen.clone(), label.clone()], Ty::Bool);
            let tests: Vec<Expr> = arms[index].0.iter().flatten().map(equals).collect();
            chain = vec![Statement::If(any_of(&tests), run(index), chain)];
        }
        let (name, ty) = ("switch value".into(), subject.ty.clone());
        chain.insert(
            0,
            Statement::Declare(Declared { name, ty, is_reference: false, value: Some(subject) }),
        );
        Some(Statement::Breakable(chain))
    }
}

fn leaves(body: &[Statement]) -> bool {
    match body.last() {
        Some(Statement::Block(inner)) => leaves(inner),
        Some(last) => matches!(
            last,
            Statement::Break | Statement::Continue | Statement::Return(_) | Statement::Throw
        ),
        None => false,
    }
}
