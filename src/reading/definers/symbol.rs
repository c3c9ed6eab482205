//! Reads a linker's symbol as the name that the source gives it.

use std::ops::Range;
use std::sync::LazyLock;

use cpp_demangle::DemangleOptions;
use regex::Regex;

use crate::reading::scan::{Code, lexer};

#[derive(Debug, Default, PartialEq)]
pub struct Symbol {
    /// Without template arguments.
    pub scope: Vec<String>,
    /// For a vtable or typeinfo, that of the class.
    pub name: String,
    /// The words of each parameter's type. None for data and for a C name.
    pub parameters: Option<Vec<Vec<String>>>,
    /// The words of all template arguments.
    pub template_words: Vec<String>,
    /// It is a vtable or typeinfo, which goes where the class's first virtual function does.
    pub is_class_table: bool,
    pub is_c_name: bool,
}

/// The prefixes of class tables, and of thunks, guards and thread-local wrappers.
static SPECIAL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^_Z(?:(T[VIST])|T[WH]|GV|Tc?(?:hn?[0-9]+_|vn?[0-9]+_n?[0-9]+_)+)")
        .expect("the pattern is valid")
});

impl Symbol {
    pub fn parse(mangled: &str) -> Option<Self> {
        if !mangled.starts_with("_Z") {
            let symbol = Self { name: mangled.to_owned(), is_c_name: true, ..Self::default() };
            return lexer::is_word(mangled).then_some(symbol);
        }
        let is_class_table = SPECIAL.captures(mangled).is_some_and(|found| found.get(1).is_some());
        let plain = SPECIAL.replace(mangled, "_Z");
        let parsed = cpp_demangle::Symbol::new(plain.as_bytes()).ok()?;
        let text = parsed.demangle_with_options(&DemangleOptions::new().no_return_type()).ok()?;
        Some(Self { is_class_table, ..Self::read(&Code::new(text.into()))? })
    }

    fn read(code: &Code) -> Option<Self> {
        let words = |tokens| -> Vec<String> {
            let texts = code.texts(tokens).into_iter();
            texts.filter(|text| lexer::is_word(text)).map(str::to_owned).collect()
        };
        let mut symbol = Self::default();
        let mut position = 0;
        while position < code.tokens.len() {
            let mut next = code.after(position);
            match code.at(position) {
                // The demangler prints a literal operator as `operator_suffix::operator ""`.
                "operator" if code.at(position + 1) == "\"\"" => {
                    symbol.name = symbol.scope.pop()?.replacen("operator", "operator\"\"", 1);
                    next = position + 2;
                }
                "operator" => {
                    next = (position + 2..code.tokens.len()).find(|&at| code.at(at) == "(")?;
                    symbol.name = operator_name(code, position + 1..next);
                }
                "::" => symbol.scope.push(std::mem::take(&mut symbol.name)),
                "<" => {
                    next = code.after_angles(position)?;
                    symbol.template_words.extend(words(position..next));
                }
                "(" => {
                    let parameters = code.split_at_commas(code.inside(position));
                    symbol.parameters = Some(parameters.into_iter().map(words).collect());
                    break;
                }
                // An ABI tag.
                "[" => {}
                text => symbol.name.push_str(text),
            }
            position = next;
        }
        Some(symbol)
    }

    /// A conversion may go through a typedef, so any conversion of the class matches.
    pub fn is_named(&self, name: &str) -> bool {
        name == self.name || (is_conversion(name) && is_conversion(&self.name))
    }
}

fn is_conversion(name: &str) -> bool {
    name.strip_prefix("operator ")
        .is_some_and(|rest| !matches!(rest.trim_end_matches("[]"), "new" | "delete"))
}

/// Spelled as the scan spells it, without template arguments or an ABI tag.
fn operator_name(code: &Code, sign: Range<usize>) -> String {
    let starts_suffix = |&at: &usize| match code.at(at) {
        "<" => code.after_angles(at) == Some(sign.end),
        "[" => code.at(at + 1) == "abi",
        _ => false,
    };
    let end = (sign.start + 1..sign.end).find(starts_suffix).unwrap_or(sign.end);
    let space = if lexer::is_word(code.at(sign.start)) { " " } else { "" };
    format!("operator{space}{}", code.texts(sign.start..end).concat())
}
