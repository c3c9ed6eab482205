//! Expressions as they are written: operators and their precedence, quantifiers, and verbatim words.
//!
//! Without a symbol table `(a) - b` may be a cast or a difference. A written expression keeps every
//! token and parenthesis, so that either reading prints as the same C++.

use super::ty::Ty;
use super::{Expr, Op};

/// The name of a function's result.
pub const RESULT: &str = "__out";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub fn after(self, text: &str) -> Position {
        text.chars().fold(self, |Position { line, column }, letter| match letter {
            '\n' => Position { line: line.saturating_add(1), column: 1 },
            _ => Position { line, column: column + 1 },
        })
    }
}

pub fn ascii_spelling(written: &str) -> Option<&'static str> {
    Some(match written {
        "↦" | "⟼" => "|->",
        "⋆" | "∗" | "★" => "&*&",
        "⇒" | "⟹" | "→" => "==>",
        "⇔" | "⟺" | "↔" => "<==>",
        "∧" | "and" => "&&",
        "∨" | "or" => "||",
        "¬" | "not" => "!",
        "≠" | "not_eq" => "!=",
        "≤" => "<=",
        "≥" => ">=",
        "bitand" => "&",
        "bitor" => "|",
        "xor" => "^",
        "compl" => "~",
        "and_eq" => "&=",
        "or_eq" => "|=",
        "xor_eq" => "^=",
        _ => return None,
    })
}

/// A token that is passed to the compiler unparsed.
#[derive(Clone, Debug, PartialEq)]
pub struct Word {
    pub text: String,
    pub spaced: bool,
    /// An identifier that is looked up in the clause's scope.
    pub is_free: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
    SepForall,
    SepExists,
    Count,
    Sum,
}

impl Quantifier {
    pub const ALL: [Quantifier; 6] =
        [Self::Forall, Self::Exists, Self::SepForall, Self::SepExists, Self::Count, Self::Sum];

    pub fn named(name: &str) -> Option<Quantifier> {
        Self::ALL.into_iter().find(|quantifier| quantifier.keyword() == name)
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Forall => "FORALL",
            Self::Exists => "EXISTS",
            Self::SepForall => "SEPFORALL",
            Self::SepExists => "SEPEXISTS",
            Self::Count => "COUNT",
            Self::Sum => "SUM",
        }
    }

    pub fn is_aggregate(self) -> bool {
        matches!(self, Self::Count | Self::Sum)
    }
}

/// The forms that follow links from node to node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linked {
    List,
    Tree,
    Items,
}

impl Linked {
    /// The form that takes this many members. With another number the name is the project's own.
    pub fn named(name: &str, members: usize) -> Option<Linked> {
        match (name, members) {
            ("LIST", 1) => Some(Self::List),
            ("TREE", 2) => Some(Self::Tree),
            ("ITEMS", 2 | 3) => Some(Self::Items),
            _ => None,
        }
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Self::List => "LIST",
            Self::Tree => "TREE",
            Self::Items => "ITEMS",
        }
    }
}

pub const ASSIGNMENTS: &[&str] =
    &["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="];
pub const ORDERINGS: &[&str] = &["<", "<=", ">", ">="];

/// The binary operators, loosest first. `?` stands for the conditional operator.
pub const PRECEDENCE: &[&[&str]] = &[
    &["<==>"],
    &["==>"],
    ASSIGNMENTS,
    &["?"],
    &["||"],
    &["&&"],
    &["&*&"],
    &["|->"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    ORDERINGS,
    &["<=>"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
    &[".*", "->*"],
];

/// The operator that `text` spells, and its row of [`PRECEDENCE`].
pub fn binary_operator(text: &str) -> Option<(&'static str, usize)> {
    PRECEDENCE.iter().enumerate().find_map(|(level, operators)| {
        operators.iter().find(|operator| **operator == text).map(|operator| (*operator, level))
    })
}

pub fn is_comparison(operator: &str) -> bool {
    matches!(operator, "==" | "!=") || ORDERINGS.contains(&operator)
}

pub fn is_connective(operator: &str) -> bool {
    matches!(operator, "<==>" | "==>" | "||" | "&&" | "&*&")
}

impl Expr {
    pub fn new(form: Op, operands: Vec<Expr>, at: Position) -> Expr {
        Expr { op: form, args: operands.into(), ty: Ty::Unknown, at }
    }

    pub fn height(&self) -> usize {
        1 + self.args.iter().map(Expr::height).max().unwrap_or(0)
    }

    /// The same form in the same place, over other operands.
    pub fn with(&self, operands: Vec<Expr>) -> Expr {
        Expr::new(self.op.clone(), operands, self.at)
    }

    pub fn inside(self, form: Op) -> Expr {
        let at = self.at;
        Expr::new(form, vec![self], at)
    }

    pub fn parts(&self) -> (&Op, &[Expr]) {
        (&self.op, &self.args)
    }

    /// Without the parentheses around it.
    pub fn bare(&self) -> &Expr {
        match self.parts() {
            (Op::Group, [inner]) => inner.bare(),
            _ => self,
        }
    }

    pub fn name(&self) -> Option<&str> {
        match &self.op {
            Op::Name(name) => Some(name),
            _ => None,
        }
    }

    /// Its value, if it is `true` or `false` itself.
    pub fn truth(&self) -> Option<bool> {
        match &self.bare().op {
            Op::Literal(text) => text.parse().ok(),
            _ => None,
        }
    }

    pub fn is_heap_atom(&self) -> bool {
        matches!(self.op, Op::Binary("|->") | Op::Linked(Linked::List | Linked::Tree, _))
    }

    /// Whether it may have a footprint.
    pub fn has_heap_atom(&self) -> bool {
        self.any(&|part| part.is_heap_atom() || matches!(part.op, Op::Again(_)))
    }

    /// Whether `name` occurs where no quantifier inside binds it.
    pub fn mentions(&self, name: &str) -> bool {
        let in_operands = |operands: &[Expr]| operands.iter().any(|part| part.mentions(name));
        match &self.op {
            Op::Name(own) => own == name,
            Op::Quantified(_, variable) if variable == name => in_operands(&self.args[..2]),
            form => {
                form.words().iter().any(|word| word.is_free && word.text == name)
                    || in_operands(&self.args)
            }
        }
    }

    /// The operands of `a op b op c`, in order.
    pub fn chain(&self, operator: &str) -> Vec<&Expr> {
        match self.parts() {
            (Op::Binary(own), [left, right]) if *own == operator => {
                let mut chain = left.chain(operator);
                chain.push(right);
                chain
            }
            _ => vec![self],
        }
    }

    /// Whether it ends in `(name)`, so that the operator after it may really be a prefix.
    pub fn may_end_in_a_cast(&self) -> bool {
        match self.parts() {
            (Op::Group, [inner]) => matches!(inner.op, Op::Name(_) | Op::Words(_)),
            (Op::Binary(_) | Op::Unary(_) | Op::CastAs(_), [.., last]) => last.may_end_in_a_cast(),
            _ => false,
        }
    }
}

impl Op {
    pub fn words(&self) -> &[Word] {
        match self {
            Op::Words(words) | Op::Select(words) | Op::Listed(words) | Op::CastAs(words) => words,
            _ => &[],
        }
    }

    pub fn words_mut(&mut self) -> &mut [Word] {
        match self {
            Op::Words(words) | Op::Select(words) | Op::Listed(words) | Op::CastAs(words) => words,
            _ => &mut [],
        }
    }
}
