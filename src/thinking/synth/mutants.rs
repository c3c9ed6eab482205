//! Small wrong versions of a function, by which the strength of its contract is measured.
//!
//! All are compiled into one body behind switches, so each must compile whatever the types are:
//! an operator is changed only where its operands are known to be numbers.

use std::ops::Range;

use tree_sitter::Node;

use super::code::read::{DEEPEST, Reader, children, operator};
use super::subject::{STAND_IN_HEAD, Subject, initializers};
use crate::reading::scan;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::types::{Field, TypeKind};
use crate::vocabulary::expr::ty::Ty;
use crate::vocabulary::expr::{Expr, Op};
use crate::writing::harness::trial::Mutant;

const MOST_MUTANTS: usize = 30;

/// The kinds, in the order in which they get their share of a long function's mutants.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Result,
    Condition,
    Statement,
    Operator,
    Constant,
}

struct Mutator<'a> {
    subject: &'a Subject<'a>,
    reader: Reader<'a>,
    /// What to add to a position in the parsed text to get one in the file.
    shift: isize,
    first_line: u32,
    found: Vec<(Kind, Mutant)>,
}

pub fn mutants(subject: &Subject) -> Vec<Mutant> {
    let (text, definition) = (&*subject.file.text, &subject.body.definition);
    let body = format!("{STAND_IN_HEAD}{}", &text[definition.body.clone()]);
    let line_of = |position: usize| text[..position].matches('\n').count() as u32 + 1;
    let mutator = |text, start: usize, skipped: usize| {
        let mut reader =
            Reader::new(text, subject.function, subject.facts, subject.file.assertion_macros);
        reader.variables = subject.body.variables.clone();
        Mutator {
            subject,
            reader,
            shift: start as isize - skipped as isize,
            first_line: line_of(start),
            found: Vec::new(),
        }
    };
    let mut in_body = mutator(&body, definition.body.start, STAND_IN_HEAD.len());
    in_body.walk(scan::parse(&body).root_node(), 0);
    let mut in_head = mutator(&text[definition.span.clone()], definition.span.start, 0);
    if subject.function.kind == FunctionKind::Constructor {
        let tree = scan::parse(in_head.reader.text);
        for initializer in initializers(tree.root_node()) {
            in_head.initializer(initializer);
        }
    }
    spread([in_head.found, in_body.found].concat())
}

/// At most [`MOST_MUTANTS`], with each kind and each part of the body represented.
fn spread(found: Vec<(Kind, Mutant)>) -> Vec<Mutant> {
    let mut order: Vec<(u32, Kind, usize)> = Vec::new();
    for kind in [Kind::Result, Kind::Condition, Kind::Statement, Kind::Operator, Kind::Constant] {
        let positions: Vec<usize> = (0..found.len()).filter(|it| found[*it].0 == kind).collect();
        // Reversing an index's bits orders a list as its first, its middle, its quarters and so on.
        let unused_bits = u32::BITS - positions.len().next_power_of_two().ilog2();
        let rank = |index: u32| index.reverse_bits().checked_shr(unused_bits).unwrap_or(0);
        order.extend((0..).zip(positions).map(|(index, position)| (rank(index), kind, position)));
    }
    order.sort();
    order.truncate(MOST_MUTANTS);
    order.sort_by_key(|it| it.2);
    order.into_iter().map(|it| found[it.2].1.clone()).collect()
}

impl Mutator<'_> {
    fn add(&mut self, kind: Kind, at: Node, [before, after]: [&str; 2], description: String) {
        let place = |position: usize| position.saturating_add_signed(self.shift);
        let span: Range<usize> = place(at.start_byte())..place(at.end_byte());
        let line = self.first_line + at.start_position().row as u32;
        self.found.push((
            kind,
            Mutant { span, before: before.into(), after: after.into(), line, description },
        ));
    }

    fn quoted(&self, at: Node) -> String {
        let text = self.reader.squeezed(at);
        match text.char_indices().nth(48) {
            Some((end, _)) => format!("`{}...`", &text[..end]),
            None => format!("`{text}`"),
        }
    }

    fn walk(&mut self, at: Node, depth: usize) {
        let text = self.reader.source(at);
        let is_macro = |callee: Node| scan::looks_like_macro(self.reader.source(callee));
        let is_off_limits = match at.kind() {
            "ERROR"
            | "lambda_expression"
            | "array_declarator"
            | "template_argument_list"
            | "sizeof_expression"
            | "static_assert_declaration"
            | "enum_specifier"
            | "struct_specifier"
            | "class_specifier"
            | "decltype"
            | "throw_statement" => true,
            "declaration" => {
                text.starts_with("static")
                    || text.contains("constexpr")
                    || (text.contains("const ") && self.is_constant(at))
            }
            "if_statement" => text.starts_with("if constexpr"),
            "call_expression" => {
                at.child_by_field_name("function").is_some_and(is_macro)
                    || self.reader.asserted(at).is_some()
            }
            kind => kind.starts_with("preproc"),
        };
        if is_off_limits || depth > DEEPEST {
            return;
        }
        if !at.has_error() {
            self.mutate(at);
        }
        let label = at.child_by_field_name("value").filter(|_| at.kind() == "case_statement");
        for child in children(at).into_iter().filter(|it| Some(*it) != label) {
            self.walk(child, depth + 1);
        }
    }

    /// A constant that depends on no variable may be the length of an array, or a label.
    fn is_constant(&mut self, declaration: Node) -> bool {
        let value = declaration
            .child_by_field_name("declarator")
            .and_then(|it| self.reader.field(it, "value"));
        let is_variable =
            |it: &Expr| matches!(it.op, Op::This | Op::Call(_)) || self.subject.params.contains(it);
        value.is_some_and(|it| !it.ty.is_float() && !it.any(&is_variable))
    }

    fn mutate(&mut self, at: Node) -> Option<()> {
        let is_compound =
            ["if_statement", "switch_statement", "for_range_loop"].contains(&at.kind());
        let parent = at.parent().map_or("", |it| it.kind());
        // Without its last statement, a function may end with no result.
        let is_followed = at.next_named_sibling().is_some_and(|it| it.kind() != "comment")
            || self.subject.result().is_none();
        if is_compound && parent == "compound_statement" && is_followed {
            self.statement(at);
        }
        match at.kind() {
            "string_literal" if parent != "concatenated_string" => self.text(at)?,
            "return_statement" => self.result(at, *children(at).first()?),
            "if_statement" | "conditional_expression" | "while_statement" | "for_statement" => {
                self.condition(at)?
            }
            "expression_statement" | "break_statement" | "continue_statement" => {
                self.statement(at)?
            }
            "binary_expression" => self.operator(at)?,
            "assignment_expression" => {
                self.off_by_one(at.child_by_field_name("right")?, at.child_by_field_name("left")?)
            }
            "init_declarator" => self.off_by_one(
                at.child_by_field_name("value")?,
                at.child_by_field_name("declarator")?,
            ),
            "argument_list"
                if at
                    .parent()
                    .is_some_and(|call| self.reader.source(call).contains("push_back(")) =>
            {
                let [value] = *children(at) else { return None };
                self.off_by_one(value, value);
            }
            _ => {}
        }
        Some(())
    }

    fn result(&mut self, statement: Node, value: Node) {
        let result = &self.subject.function.result;
        let ty = Ty::of(result, self.subject.facts);
        let is_reference =
            matches!(result.kind, TypeKind::Reference(_) | TypeKind::RvalueReference(_));
        let is_deduced = self.subject.file.text
            [self.subject.body.definition.span.start..self.subject.body.definition.body.start]
            .contains("auto");
        let shown = self.quoted(value);
        if let Some(other) = self.field_like(value).filter(|_| !is_deduced) {
            let description = format!("the result {shown} becomes `{other}`");
            let instead = format!("{{ if (CG_MUTANT) return this->{other}; ");
            self.add(Kind::Result, statement, [&instead, " }"], description);
        }
        match ty {
            _ if is_reference || is_deduced || result.is_void() => {}
            Ty::Bool if value.kind() != "initializer_list" => {
                self.add(
                    Kind::Result,
                    value,
                    ["(CG_MUTANT != static_cast<bool>(", "))"],
                    format!("the result {shown} is negated"),
                );
            }
            _ if ty.is_number()
                && value.kind() != "initializer_list"
                && !matches!(self.reader.expr(value).ty, Ty::Object(_)) =>
            {
                self.add(
                    Kind::Result,
                    value,
                    ["((", ") + (CG_MUTANT ? 1 : 0))"],
                    format!("the result {shown} is one more"),
                );
            }
            _ if ty.is_container()
                || matches!(ty, Ty::Pointer(_) | Ty::Enum | Ty::Optional(_) | Ty::Tuple(_)) =>
            {
                self.add(
                    Kind::Result,
                    statement,
                    ["{ if (CG_MUTANT) return {}; ", " }"],
                    format!("the result {shown} becomes `{{}}`"),
                );
            }
            _ => {}
        }
    }

    /// Another field of the type of the one that is named. In a template, their types may differ.
    fn field_like(&self, value: Node) -> Option<String> {
        let is_plain = self.subject.function.template_args.is_empty();
        let fields = &self.subject.owner().filter(|_| is_plain)?.fields;
        let Op::Member(name) = self.reader.name(self.reader.source(value)).op else { return None };
        let own = fields.iter().find(|it| it.name == name)?;
        let is_like = |it: &&Field| {
            it.name != name
                && (&it.ty, it.is_atomic, it.is_mutable) == (&own.ty, own.is_atomic, own.is_mutable)
        };
        Some(fields.iter().find(is_like)?.name.clone())
    }

    fn condition(&mut self, owner: Node) -> Option<()> {
        let mut condition = owner.child_by_field_name("condition")?;
        if condition.kind() == "condition_clause" {
            condition =
                condition.child_by_field_name("value").filter(|it| it.kind() != "declaration")?;
        }
        let shown = self.quoted(condition);
        match owner.kind() {
            "while_statement" | "for_statement" => {
                self.add(
                    Kind::Condition,
                    condition,
                    ["(!CG_MUTANT && (", "))"],
                    format!("the loop on {shown} is skipped"),
                );
            }
            _ => self.add(
                Kind::Condition,
                condition,
                ["(CG_MUTANT != static_cast<bool>(", "))"],
                format!("{shown} is negated"),
            ),
        }
        Some(())
    }

    fn statement(&mut self, at: Node) -> Option<()> {
        if at.kind() == "expression_statement" {
            let inner = *children(at).first()?;
            let callee = inner.child_by_field_name("function").map(|it| self.reader.source(it));
            (!callee.is_some_and(scan::looks_like_macro) && self.reader.asserted(inner).is_none())
                .then_some(())?;
        }
        self.add(
            Kind::Statement,
            at,
            ["{ if (!CG_MUTANT) ", " }"],
            format!("{} is left out", self.quoted(at)),
        );
        Some(())
    }

    /// The other literal is as long, so that both have one type.
    fn text(&mut self, at: Node) -> Option<()> {
        let text = self.reader.source(at);
        let is_an_array = at
            .parent()
            .and_then(|it| it.child_by_field_name("declarator"))
            .is_some_and(|it| it.kind() == "array_declarator");
        (text.starts_with('"')
            && text.is_ascii()
            && !text.contains('\n')
            && !is_an_array
            && !in_braces(at))
        .then_some(())?;
        // What follows a backslash or a percent sign may be part of an escape or a format.
        let is_plain =
            |index: &usize| !text[index.saturating_sub(3)..=*index].contains(['\\', '%']);
        let index = (1..text.len() - 1).rfind(is_plain)?;
        let other = format!(
            "{}{}{}",
            &text[..index],
            if &text[index..=index] == "~" { '#' } else { '~' },
            &text[index + 1..]
        );
        let description = format!("{} has a character changed", self.quoted(at));
        self.add(Kind::Constant, at, [&format!("(CG_MUTANT ? {other} : "), ")"], description);
        Some(())
    }

    fn operator(&mut self, at: Node) -> Option<()> {
        let (left, right) = (at.child_by_field_name("left")?, at.child_by_field_name("right")?);
        let symbol = operator(self.reader.source(at.child_by_field_name("operator")?))?;
        let (a, b) = (self.reader.expr(left).ty, self.reader.expr(right).ty);
        let are_numbers = (a.is_number() || b.is_number())
            && [&a, &b]
                .iter()
                .all(|it| it.is_number() || (**it == Ty::Unknown && symbol.contains(['<', '>'])));
        let other = match symbol {
            "&&" => "||",
            "||" => "&&",
            _ if !are_numbers => return None,
            "<" => "<=",
            "<=" => "<",
            ">" => ">=",
            ">=" => ">",
            "==" => "!=",
            "!=" => "==",
            "+" => "-",
            "-" | "*" => "+",
            "/" => "*",
            "%" => "/",
            "&" | "^" => "|",
            "|" => "&",
            "<<" | ">>" if a.is_integer() => {
                if symbol == "<<" {
                    ">>"
                } else {
                    "<<"
                }
            }
            _ => return None,
        };
        let source = self.reader.source(at);
        let is_whole_condition = matches!(symbol, "==" | "!=")
            && at.parent().is_some_and(|it| it.kind() == "condition_clause");
        // The operands are written twice, and must fit on the line.
        if source.len() < 160
            && !source.contains("//")
            && !source.contains(['#', '\\'])
            && !is_whole_condition
            && !in_braces(at)
        {
            let flat = |side: Node| self.reader.source(side).replace(['\r', '\n'], " ");
            let before = format!("(CG_MUTANT ? (({}) {other} ({})) : (", flat(left), flat(right));
            self.add(
                Kind::Operator,
                at,
                [&before, "))"],
                format!("`{symbol}` becomes `{other}` in {}", self.quoted(at)),
            );
        }
        for side in [left, right].into_iter().filter(|it| {
            are_numbers && matches!(it.kind(), "number_literal" | "char_literal") && !in_braces(*it)
        }) {
            self.add(
                Kind::Constant,
                side,
                ["(", " + (CG_MUTANT ? 1 : 0))"],
                format!("{} is one more in {}", self.quoted(side), self.quoted(at)),
            );
        }
        Some(())
    }

    /// Changes a value that is stored in `target`.
    fn off_by_one(&mut self, value: Node, target: Node) {
        let (ty, shown) = (self.reader.expr(target).ty, self.quoted(value));
        let given = self.reader.expr(value);
        let is_list = matches!(value.kind(), "initializer_list" | "argument_list");
        match ty {
            _ if is_list || !(given.ty.is_scalar() && given.ty != Ty::Enum) => {}
            Ty::Bool => self.add(
                Kind::Constant,
                value,
                ["(CG_MUTANT != static_cast<bool>(", "))"],
                format!("{shown} is negated"),
            ),
            _ if ty.is_number() && given.op != Op::Binary("+") && given.op != Op::Binary("-") => {
                self.add(
                    Kind::Constant,
                    value,
                    ["((", ") + (CG_MUTANT ? 1 : 0))"],
                    format!("{shown} is one more"),
                );
            }
            _ => {}
        }
    }

    fn initializer(&mut self, at: Node) -> Option<()> {
        let [field, values] = *children(at) else { return None };
        let [value] = *children(values) else { return None };
        let ty = self.reader.name(self.reader.source(field)).ty;
        let description = format!("{} starts one higher", self.quoted(field));
        (values.kind() == "argument_list" && ty.is_number()).then(|| {
            self.add(Kind::Constant, value, ["((", ") + (CG_MUTANT ? 1 : 0))"], description)
        })
    }
}

/// In a braced list, a value that stops being a constant may no longer narrow.
fn in_braces(at: Node) -> bool {
    let list = std::iter::successors(at.parent(), Node::parent)
        .take(4)
        .find(|it| it.kind() == "initializer_list");
    list.is_some_and(|_| {
        at.kind() != "binary_expression"
            || children(at).iter().all(|it| it.kind() == "number_literal")
    })
}
