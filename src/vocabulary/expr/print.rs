//! Prints a written expression as text that parses back to it.

use std::fmt;

use crate::vocabulary::expr::syntax::Word;
use crate::vocabulary::expr::{Expr, Op};

impl fmt::Display for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let operands: Vec<String> = self.args.iter().map(Expr::to_string).collect();
        formatter.write_str(&spell(&self.op, &operands))
    }
}

/// The text of a form, given that of its operands.
pub fn spell(form: &Op, operands: &[String]) -> String {
    let (first, rest) = operands.split_first().map_or(("", operands), |(a, rest)| (a, rest));
    let (all, others) = (|| operands.join(", "), || rest.join(", "));
    match form {
        Op::Literal(text) | Op::Name(text) => text.clone(),
        Op::Words(words) => joined(words),
        Op::Group | Op::Now | Op::Scoped => format!("({})", all()),
        Op::Unary(operator) => prefixed(operator, first),
        Op::Postfix(operator) => format!("{}{operator}", before_suffix(first)),
        Op::Binary(operator) => format!("{first} {operator} {}", others()),
        Op::Choice => format!("{first} ? {}", rest.join(" : ")),
        Op::Select(words) => format!("{}{}", before_suffix(first), joined(words)),
        Op::Apply => format!("{first}({})", others()),
        Op::Index => format!("{first}[{}]", others()),
        Op::Listed(words) => format!("{}{{{}}}", joined(words), all()),
        Op::CastAs(words) => format!("({}){first}", joined(words)),
        Op::Old => format!("old({first})"),
        Op::Written => format!("written({first})"),
        Op::Content => format!("*({first})"),
        Op::Quantified(quantifier, variable) => {
            let rest = rest.join(&format!(", {variable}, "));
            format!("{}({first}, {rest})", quantifier.keyword())
        }
        Op::Linked(form, members) => format!("{}({first}, {})", form.keyword(), members.join(", ")),
        Op::Recursive(name, _) => format!("{name}({})", others()),
        Op::Again(name) => format!("{name}({})", all()),
        symbolic => format!("{symbolic:?}({})", all()),
    }
}

fn joined(words: &[Word]) -> String {
    words.iter().flat_map(|word| [if word.spaced { " " } else { "" }, &word.text]).collect()
}

/// `- -x` is not `--x`, and `& *&x` holds no `&*&`.
fn prefixed(operator: &str, operand: &str) -> String {
    let would_fuse = match operator {
        "sizeof" => true,
        "+" | "-" => operand.starts_with(operator),
        "&" => operand.starts_with('&') || operand.starts_with("*&"),
        _ => false,
    };
    format!("{operator}{}{operand}", if would_fuse { " " } else { "" })
}

/// A number would swallow a `.` or a sign that came right after it.
fn before_suffix(operand: &str) -> String {
    let is_number = operand.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.');
    format!("{operand}{}", if is_number { " " } else { "" })
}
