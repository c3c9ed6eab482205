//! Makes a fuzz target show what its calls return.

use std::ops::Range;

use super::edits::Edits;
use super::refusals::Refusals;
use super::statements::{declared, outermost, split};
use crate::reading::scan::{Code, is_keyword, looks_like_macro};

/// These return an address, a count of printed letters, or nothing.
const UNTELLING: &[&str] =
    &["memcpy", "memset", "memmove", "free", "printf", "fprintf", "abort", "exit"];

pub fn observe(code: &Code, block: Range<usize>, refusals: &Refusals, edits: &mut Edits) {
    for statement in split(code, block) {
        let Range { start, end } = statement;
        let is_simple = code.at(end - 1) == ";"
            && !matches!(code.at(start), "if" | "for" | "while" | "do" | "else");
        if !is_simple {
            let blocks = outermost(code, statement).filter(|at| code.at(*at) == "{");
            blocks.for_each(|open| observe(code, code.inside(open), refusals, edits));
            continue;
        }
        let has_call = statement.clone().any(|at| code.at(at) == "(");
        let tells =
            !statement.clone().any(|at| UNTELLING.contains(&code.at(at)) || code.is_aside(at));
        if !has_call || !tells || refusals.closed.contains(&code.tokens[start].line) {
            continue;
        }
        let names = declared(code, &statement);
        let first =
            if code.texts(start..start + 3) == ["(", "void", ")"] { start + 3 } else { start };
        if !names.is_empty() && !["using", "typedef", "static"].contains(&code.at(start)) {
            // An array has no value until something fills it.
            let values = names.iter().filter(|at| code.at(*at + 1) != "[");
            let seen = values.map(|at| format!(" cg_test::see(CG_LINE, {});", code.at(*at)));
            edits.wrap(&statement, "", &seen.collect::<String>());
        } else if !is_keyword(code.at(first))
            && !looks_like_macro(code.at(first))
            && code.at(first) != "assert"
        {
            edits.blank(code, start..first);
            edits.wrap(&(first..end - 1), "CG_RETURNED(", ")");
        }
    }
}
