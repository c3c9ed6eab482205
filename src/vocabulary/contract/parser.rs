//! Parses a clause by precedence climbing, with errors that say what to write instead.

use super::token::{Kind, Token, tokens};
use super::{Clause, ClauseKind, Diagnostic, words};
use crate::vocabulary::expr::syntax::Linked;
use crate::vocabulary::expr::syntax::Position;
use crate::vocabulary::expr::syntax::{
    ASSIGNMENTS, Quantifier, Word, binary_operator, is_connective,
};
use crate::vocabulary::expr::{Expr, Op};

/// Lowering adds brackets, and clang takes 256 levels of them.
pub const MAX_NESTING: usize = 48;
/// Every walk of the tree recurses this far.
pub const MAX_HEIGHT: usize = 200;
pub const MAX_NESTED_QUANTIFIERS: usize = 6;

const PREFIXES: &[&str] = &["!", "~", "-", "+", "*", "&", "++", "--"];

pub struct Failure {
    pub diagnostic: Diagnostic,
    /// More text could mend it.
    pub is_incomplete: bool,
}

type Parsed<T = Expr> = Result<T, Failure>;

pub fn clause(kind: ClauseKind, text: &str, line: u32) -> Parsed<Clause> {
    let mut tokens =
        tokens(text, line).map_err(|diagnostic| Failure { diagnostic, is_incomplete: false })?;
    if matches!(tokens[..], [.., Token { text: ";", .. }, _]) {
        tokens.remove(tokens.len() - 2);
    }
    let mut parser = Parser { rest: &tokens, nesting: 0, quantifiers: 0 };
    let formula = parser.expression(0)?;
    if parser.peek().kind != Kind::End {
        return Err(parser.unexpected("an operator or the end of the clause"));
    }
    let text = tokens.iter().flat_map(|token| [if token.spaced { " " } else { "" }, token.written]);
    let (written, lets) = (formula.clone(), Vec::new());
    Ok(Clause { kind, text: text.collect(), line, is_invariant: false, written, formula, lets })
}

fn refuse<T>(at: Position, message: impl Into<String>) -> Parsed<T> {
    Err(Failure { diagnostic: Diagnostic::new(at, message), is_incomplete: false })
}

fn node(form: Op, operands: Vec<Expr>, at: Position) -> Parsed {
    let expr = Expr::new(form, operands, at);
    if expr.height() > MAX_HEIGHT {
        return refuse(at, format!("more than {MAX_HEIGHT} operators in a row; split the clause"));
    }
    Ok(expr)
}

/// The form that a call is, if it is one such as `LIST(head, next)`.
fn linked(callee: &Expr, arguments: &[Expr]) -> Option<Op> {
    let members = arguments.get(1..)?.iter().map(|member| member.name().map(String::from));
    let members: Vec<String> = members.collect::<Option<_>>()?;
    Some(Op::Linked(Linked::named(callee.name()?, members.len())?, members))
}

struct Parser<'a> {
    /// Never empty: `End` stays.
    rest: &'a [Token<'a>],
    nesting: usize,
    quantifiers: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.rest[0]
    }

    fn take(&mut self, count: usize) -> &'a [Token<'a>] {
        let taken;
        (taken, self.rest) = self.rest.split_at(count);
        taken
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek().text == text;
        self.take(usize::from(is_next));
        is_next
    }

    fn unexpected(&self, expected: &str) -> Failure {
        let token = self.peek();
        let message = match (token.kind, token.text) {
            (Kind::End, _) => format!("expected {expected}, but the clause ends"),
            (_, "=>") => "`=>` is not an operator; implication is `==>`".to_string(),
            _ => format!("expected {expected}, but found `{}`", token.written),
        };
        let is_incomplete = token.kind == Kind::End;
        Failure { diagnostic: Diagnostic::new(token.at, message), is_incomplete }
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        if self.nesting > MAX_NESTING {
            let message = format!("nested more than {MAX_NESTING} deep; split the clause");
            return refuse(self.peek().at, message);
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// An expression whose operators are at row `loosest` of the precedence table, or tighter.
    fn expression(&mut self, loosest: usize) -> Parsed {
        self.nested(|parser| {
            let mut left = parser.unary()?;
            while let Some((operator, level)) = binary_operator(parser.peek().text) {
                if level < loosest {
                    break;
                }
                left = parser.binary(left, operator, level)?;
            }
            Ok(left)
        })
    }

    fn binary(&mut self, left: Expr, operator: &'static str, level: usize) -> Parsed {
        let at = self.take(1)[0].at;
        if operator == "?" {
            let chosen = self.expression(0)?;
            if !self.eat(":") {
                return Err(self.unexpected("the `:` of `?`"));
            }
            let otherwise = self.expression(level)?;
            return node(Op::Choice, vec![left, chosen, otherwise], at);
        }
        if operator == "|->" && left.op == Op::Binary("|->") {
            return refuse(at, "`|->` does not chain; write `a |-> b &*& b |-> c`");
        }
        let groups_right = operator == "==>" || ASSIGNMENTS.contains(&operator);
        let right = self.expression(level + usize::from(!groups_right))?;
        node(Op::Binary(operator), vec![left, right], at)
    }

    fn unary(&mut self) -> Parsed {
        let token = self.peek();
        let form = if let Some(prefix) = PREFIXES.iter().find(|prefix| **prefix == token.text) {
            self.take(1);
            Op::Unary(prefix)
        } else if token.text == "sizeof" && self.rest[1].text != "(" {
            self.take(1);
            Op::Unary("sizeof")
        } else if token.text == "("
            && let Some(length) = words::cast_length(self.rest)
        {
            Op::CastAs(words::words(&self.take(length + 2)[1..=length]))
        } else {
            return self.postfix();
        };
        node(form, vec![self.nested(Self::unary)?], token.at)
    }

    fn postfix(&mut self) -> Parsed {
        let mut expr = self.primary()?;
        loop {
            let (form, more) = match self.peek().text {
                "(" => (Op::Apply, self.list(")")?),
                "[" => (Op::Index, self.list("]")?),
                "." | "->" => (Op::Select(self.member()?), Vec::new()),
                _ if self.eat("++") => (Op::Postfix("++"), Vec::new()),
                _ if self.eat("--") => (Op::Postfix("--"), Vec::new()),
                _ => return Ok(expr),
            };
            let at = expr.at;
            expr = match linked(&expr, &more).filter(|_| form == Op::Apply) {
                Some(form) => node(form, more[..1].to_vec(), at)?,
                None => node(form, std::iter::once(expr).chain(more).collect(), at)?,
            };
        }
    }

    fn member(&mut self) -> Parsed<Vec<Word>> {
        let Some(length) = words::name_length(&self.rest[1..]) else {
            let access = self.take(1)[0].text;
            return Err(self.unexpected(&format!("a member's name after `{access}`")));
        };
        Ok(words::words(self.take(1 + length)))
    }

    /// The elements between the next token, a bracket, and `close`.
    fn list(&mut self, close: &str) -> Parsed<Vec<Expr>> {
        let open = self.take(1)[0];
        let mut elements = Vec::new();
        while !self.eat(close) {
            if !elements.is_empty() && !self.eat(",") {
                let Position { line, column } = open.at;
                let place = match line == self.peek().at.line {
                    true => format!("in column {column}"),
                    false => format!("on line {line}"),
                };
                return Err(self.unexpected(&format!("`{close}` for the `{}` {place}", open.text)));
            }
            elements.push(self.type_or_expression()?);
        }
        Ok(elements)
    }

    /// `sizeof` and macros take types as arguments.
    fn type_or_expression(&mut self) -> Parsed {
        match words::type_length(self.rest) {
            Some((length, true)) if matches!(self.rest[length].text, ")" | ",") => {
                let at = self.peek().at;
                node(Op::Words(words::words(self.take(length))), Vec::new(), at)
            }
            _ => self.expression(0),
        }
    }

    fn primary(&mut self) -> Parsed {
        let Token { kind, text, at, .. } = self.peek();
        match text {
            _ if kind == Kind::Literal => self.literal(),
            _ if words::starts_contract_form(self.rest) => self.contract_form(),
            "(" if self.rest[1].text == ")" => refuse(at, "these parentheses are empty"),
            "(" => node(Op::Group, self.list(")")?, at),
            "{" => node(Op::Listed(Vec::new()), self.list("}")?, at),
            "[" => self.lambda(),
            "new" | "delete" | "throw" | "co_await" | "co_yield" => {
                refuse(at, format!("`{text}` is a side effect, and a clause only observes"))
            }
            _ => self.name(),
        }
    }

    /// Adjacent strings are one literal.
    fn literal(&mut self) -> Parsed {
        let is_string = |token: &&Token| token.text.ends_with('"');
        let parts = self.take(self.rest.iter().take_while(is_string).count().max(1));
        let texts: Vec<&str> = parts.iter().map(|part| part.text).collect();
        node(Op::Literal(texts.join(" ")), Vec::new(), parts[0].at)
    }

    fn name(&mut self) -> Parsed {
        let Token { text, at, .. } = self.peek();
        let Some(length) = words::name_length(self.rest) else {
            return Err(self.unexpected("an expression"));
        };
        let words = words::words(self.take(length));
        if self.peek().text == "{" {
            return node(Op::Listed(words), self.list("}")?, at);
        }
        let form = if length == 1 { Op::Name(text.to_string()) } else { Op::Words(words) };
        node(form, Vec::new(), at)
    }

    fn lambda(&mut self) -> Parsed {
        let at = self.peek().at;
        let Some(length) = words::lambda_length(self.rest) else {
            let diagnostic = Diagnostic::new(at, "this `[` starts no complete lambda");
            return Err(Failure { diagnostic, is_incomplete: true });
        };
        let lambda = self.take(length);
        let is_foreign = |index: &usize| {
            let text = lambda[*index].text;
            words::starts_contract_form(&lambda[*index..])
                || text == "|->"
                || (is_connective(text) && !matches!(text, "&&" | "||"))
        };
        if let Some(index) = (0..length).find(is_foreign) {
            let Token { written, at, .. } = lambda[index];
            return refuse(at, format!("a lambda cannot hold `{written}`; use a quantifier"));
        }
        node(Op::Words(words::lambda_words(lambda)), Vec::new(), at)
    }

    fn contract_form(&mut self) -> Parsed {
        let Token { text: keyword, at, .. } = self.take(1)[0];
        if let Some(quantifier) = Quantifier::named(keyword) {
            return self.quantified(quantifier, at);
        }
        let operands = self.list(")")?;
        if operands.len() != 1 {
            return refuse(at, format!("`{keyword}` takes one argument, not {}", operands.len()));
        }
        node(if keyword == "old" { Op::Old } else { Op::Written }, operands, at)
    }

    fn quantified(&mut self, quantifier: Quantifier, at: Position) -> Parsed {
        if self.quantifiers == MAX_NESTED_QUANTIFIERS {
            return refuse(at, format!("more than {MAX_NESTED_QUANTIFIERS} nested quantifiers"));
        }
        self.quantifiers += 1;
        let mut operands = self.list(")")?;
        self.quantifiers -= 1;
        let usage = format!("write `{}(from, to, variable, body)`", quantifier.keyword());
        if operands.len() != 4 {
            return refuse(at, format!("expected 4 arguments, not {}; {usage}", operands.len()));
        }
        let third = operands.remove(2);
        let Some(variable) = third.name() else {
            return refuse(third.at, format!("`{third}` is not a name for a variable; {usage}"));
        };
        node(Op::Quantified(quantifier, variable.to_string()), operands, at)
    }
}
