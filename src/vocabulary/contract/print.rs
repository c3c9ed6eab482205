//! Prints a syntax tree as text that parses back to it.

use std::fmt;

use super::syntax::{Expr, Form, Word};

impl fmt::Display for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let operands: Vec<String> = self.operands.iter().map(Expr::to_string).collect();
        formatter.write_str(&spell(&self.form, &operands))
    }
}

/// The text of a form, given that of its operands.
pub fn spell(form: &Form, operands: &[String]) -> String {
    let (first, rest) = operands.split_first().map_or(("", operands), |(a, rest)| (a, rest));
    let (all, others) = (|| operands.join(", "), || rest.join(", "));
    match form {
        Form::Literal(text) | Form::Name(text) => text.clone(),
        Form::Words(words) => joined(words),
        Form::Group | Form::OnReturn => format!("({})", all()),
        Form::Prefix(operator) => prefixed(operator, first),
        Form::Postfix(operator) => format!("{}{operator}", before_suffix(first)),
        Form::Binary(operator) => format!("{first} {operator} {}", others()),
        Form::Conditional => format!("{first} ? {}", rest.join(" : ")),
        Form::Member(words) => format!("{}{}", before_suffix(first), joined(words)),
        Form::Call => format!("{first}({})", others()),
        Form::Index => format!("{first}[{}]", others()),
        Form::Braces(words) => format!("{}{{{}}}", joined(words), all()),
        Form::Cast(words) => format!("({}){first}", joined(words)),
        Form::Old => format!("old({first})"),
        Form::Written => format!("written({first})"),
        Form::Content => format!("*({first})"),
        Form::Quantified(quantifier, variable) => {
            let rest = rest.join(&format!(", {variable}, "));
            format!("{}({first}, {rest})", quantifier.keyword())
        }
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
