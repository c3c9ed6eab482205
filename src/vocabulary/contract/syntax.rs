//! The syntax tree. Formulas and C++ expressions share it, since each may hold the other.
//!
//! Without a symbol table `(a) - b` may be a cast or a difference. The tree keeps every token and
//! parenthesis, so that either reading prints as the same C++.

use super::token::Position;

/// The name of a function's result.
pub const RESULT: &str = "__out";

#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Form,
    pub operands: Vec<Expr>,
    /// Where its operator or name is.
    pub at: Position,
    pub height: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Literal(String),
    /// One unqualified identifier.
    Name(String),
    /// A qualified name, a template with its arguments, a type or a lambda.
    Words(Vec<Word>),
    /// Parentheses. Several operands are joined by the comma operator.
    Group,
    Prefix(&'static str),
    Postfix(&'static str),
    Binary(&'static str),
    Conditional,
    /// `.` or `->` and the member's name, after the one operand.
    Member(Vec<Word>),
    /// The callee, then the arguments.
    Call,
    Index,
    /// A type, if any, and the elements in braces.
    Braces(Vec<Word>),
    Cast(Vec<Word>),
    Old,
    Written,
    /// The variable, over the operands `from`, `to` and `body`.
    Quantified(Quantifier, String),
    /// The value in the cell at an address. It replaces a binder, and has no syntax.
    Content,
    /// A value on return, even inside `old`. It replaces a binder, and has no syntax.
    OnReturn,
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
    pub fn new(form: Form, operands: Vec<Expr>, at: Position) -> Expr {
        let height = 1 + operands.iter().map(|operand| operand.height).max().unwrap_or(0);
        Expr { form, operands, at, height }
    }

    /// The same form in the same place, over other operands.
    pub fn with(&self, operands: Vec<Expr>) -> Expr {
        Expr::new(self.form.clone(), operands, self.at)
    }

    pub fn inside(self, form: Form) -> Expr {
        let at = self.at;
        Expr::new(form, vec![self], at)
    }

    pub fn parts(&self) -> (&Form, &[Expr]) {
        (&self.form, &self.operands)
    }

    /// Without the parentheses around it.
    pub fn bare(&self) -> &Expr {
        match self.parts() {
            (Form::Group, [inner]) => inner.bare(),
            _ => self,
        }
    }

    pub fn name(&self) -> Option<&str> {
        match &self.form {
            Form::Name(name) => Some(name),
            _ => None,
        }
    }

    /// Its value, if it is `true` or `false` itself.
    pub fn truth(&self) -> Option<bool> {
        match &self.bare().form {
            Form::Literal(text) => text.parse().ok(),
            _ => None,
        }
    }

    pub fn any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.operands.iter().any(|operand| operand.any(test))
    }

    pub fn has_heap_atom(&self) -> bool {
        self.any(&|part| part.form == Form::Binary("|->"))
    }

    /// Whether `name` occurs where no quantifier inside binds it.
    pub fn mentions(&self, name: &str) -> bool {
        let in_operands = |operands: &[Expr]| operands.iter().any(|part| part.mentions(name));
        match &self.form {
            Form::Name(own) => own == name,
            Form::Quantified(_, variable) if variable == name => in_operands(&self.operands[..2]),
            form => {
                form.words().iter().any(|word| word.is_free && word.text == name)
                    || in_operands(&self.operands)
            }
        }
    }

    /// The operands of `a op b op c`, in order.
    pub fn chain(&self, operator: &str) -> Vec<&Expr> {
        match self.parts() {
            (Form::Binary(own), [left, right]) if *own == operator => {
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
            (Form::Group, [inner]) => matches!(inner.form, Form::Name(_) | Form::Words(_)),
            (Form::Binary(_) | Form::Prefix(_) | Form::Cast(_), [.., last]) => {
                last.may_end_in_a_cast()
            }
            _ => false,
        }
    }
}

impl Form {
    pub fn words(&self) -> &[Word] {
        match self {
            Form::Words(words) | Form::Member(words) | Form::Braces(words) | Form::Cast(words) => {
                words
            }
            _ => &[],
        }
    }

    pub fn words_mut(&mut self) -> &mut [Word] {
        match self {
            Form::Words(words) | Form::Member(words) | Form::Braces(words) | Form::Cast(words) => {
                words
            }
            _ => &mut [],
        }
    }
}

/// Places do not count.
impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        self.parts() == other.parts()
    }
}
