//! Opens the literals of a test as holes, and writes the inputs that fill them.

use std::ops::Range;

use super::assertions::shape;
use super::edits::Edits;
use super::enumerators::Enumerators;
use super::levers::LEVER;
use super::variations::{self, CALL};
use crate::reading::scan::literals::literal_at;
use crate::reading::scan::{Code, Literal, is_keyword, looks_like_macro};
use crate::vocabulary::cpp::lexer::Kind;
use crate::vocabulary::evidence::Input;

/// The host takes no longer text as one value.
pub const LONGEST_TEXT: usize = 1000;
/// As in `runtime/suite/holes.hpp`.
pub const MOST_FILLINGS: usize = 8;

#[derive(Clone, Debug)]
pub struct Hole {
    pub tokens: Range<usize>,
    /// The letter by which `runtime/suite/holes.hpp` knows its type.
    pub kind: char,
    pub written: Literal,
    /// For an enumerator, a call or a lever, the texts that a number chooses among. The one that is written comes first.
    pub names: Vec<String>,
}

impl Hole {
    /// The ways in which it can hold a constant, likeliest first.
    pub fn values_with(&self, constant: &Literal) -> Vec<Literal> {
        match (self.kind, &self.written, constant) {
            (_, Literal::Text(own), Literal::Text(text)) => {
                let all = [text.clone(), [&own[..], text].concat(), [&text[..], own].concat()];
                all.into_iter().filter(|it| it.len() <= LONGEST_TEXT).map(Literal::Text).collect()
            }
            ('i' | 'u' | 'l' | 'U' | 'c', _, Literal::Int(it)) => {
                [0, 1, -1].map(|step| Literal::Int(it + step)).into()
            }
            ('f', _, Literal::Int(it)) => vec![Literal::Float(*it as f64)],
            ('f', _, Literal::Float(_)) => vec![constant.clone()],
            _ => Vec::new(),
        }
    }
}

/// Adds the holes of one statement, and with `is_varied` its bounds and lists of bytes. `stays` says
/// which literals the compiler has refused to open.
pub fn open(
    code: &Code,
    statement: Range<usize>,
    enumerators: &Enumerators,
    is_varied: bool,
    stays: &dyn Fn(u32, &Literal) -> bool,
    holes: &mut Vec<Hole>,
    edits: &mut Edits,
) {
    let mut position = statement.start;
    let mut fixed: Vec<Range<usize>> = Vec::new();
    while position < statement.end {
        fixed.extend(fixed_from(code, position, enumerators));
        if is_varied
            && !stays(code.tokens[position].line, &Literal::Int(1))
            && let Some(end) = variations::open_at(code, position, holes, edits)
        {
            position = end;
            continue;
        }
        let found = literal(code, position, enumerators)
            .filter(|_| !fixed.iter().any(|it| it.contains(&position)));
        let Some(hole) = found else {
            // A static local would keep its first value.
            if code.at(position) == "static" && code.at(position + 1) == "const" {
                edits.replace(position, "");
            }
            position += 1;
            continue;
        };
        position = hole.tokens.end;
        // It is one piece of a text whose other pieces have a prefix.
        if [hole.tokens.start.wrapping_sub(1), position].iter().any(|at| code.is(*at, Kind::Text)) {
            continue;
        }
        if !stays(code.tokens[hole.tokens.start].line, &hole.written) {
            add(code, hole, &statement, holes, edits);
        }
    }
}

fn add(code: &Code, hole: Hole, within: &Range<usize>, holes: &mut Vec<Hole>, edits: &mut Edits) {
    let (Range { start, end }, number) = (hole.tokens.clone(), holes.len());
    let is_name = |at: usize| code.is(at, Kind::Word) && !is_keyword(code.at(at));
    let is_suffix = is_name(end) && code.tokens[end].start == code.tokens[end - 1].end;
    let measured = holes.last().filter(|text| text.tokens.end + 1 == start);
    match (&hole.written, measured.map(|it| &it.written)) {
        _ if hole.kind == 'e' => {
            edits.wrap(
                &hole.tokens,
                &format!("CG_ONE_OF({number}, "),
                &format!(", {})", hole.names[1..].join(", ")),
            );
        }
        (Literal::Int(value), Some(Literal::Text(text)))
            if (0..2).contains(&(value - text.len() as i128)) =>
        {
            return edits.wrap(
                &hole.tokens,
                &format!("CG_LENGTH({}, {}, ", number - 1, text.len()),
                ")",
            );
        }
        (Literal::Text(_), _) if is_suffix => {
            edits.wrap(&(start..end + 1), &format!("CG_SUFFIXED({number}, "), ")");
            edits.wrap(&hole.tokens, "", ", ");
        }
        // It is joined with what a macro stands for.
        (Literal::Text(_), _) if is_name(start - 1) || is_name(end) => return,
        // A macro may add a prefix, and the array that it fills needs a literal.
        (Literal::Text(_), _)
            if start > 4
                && looks_like_macro(code.at(start - 2))
                && code.texts(start - 4..start - 2) == ["]", "="] =>
        {
            return;
        }
        (Literal::Text(_), _) => {
            if code.at(start - 1) == "=" && code.at(start - 2) == "]" {
                let is_constant =
                    code.texts(start.saturating_sub(6)..start - 4) == ["const", "char"];
                let is_measured = (within.start..code.tokens.len()).take(400).any(|at| {
                    ["sizeof", "size", "end"].contains(&code.at(at))
                        && (at + 1..at + 3).any(|next| code.at(next) == code.at(start - 4))
                });
                if !is_constant || is_measured {
                    return;
                }
                edits.wrap(&(start - 4..start - 3), "*", "");
                edits.blank(code, start - 3..start - 1);
            }
            // Before C++11 a literal was a `char *` too.
            let is_writable =
                code.texts(within.start..(within.start + 2).min(start)) == ["char", "*"];
            let cast = if is_writable { "(char *)" } else { "" };
            edits.wrap(&hole.tokens, &format!("{cast}CG_STRING({number}, "), ")");
        }
        // An index or a bound.
        _ if code.at(start - 1) == "[" && code.at(end) == "]" => return,
        (Literal::Int(0..), _) if is_an_offset(code, &hole) => {
            edits.wrap(&hole.tokens, &format!("CG_OFFSET({number}, "), ")")
        }
        _ => edits.wrap(&hole.tokens, &format!("CG_NUMBER({number}, "), ")"),
    }
    holes.push(hole);
}

/// It is added to something that may be a pointer or an iterator, or taken from it. Or it is the value
/// of a size that is.
fn is_an_offset(code: &Code, hole: &Hole) -> bool {
    let Range { start, end } = hole.tokens;
    let before = |at: usize, back: usize| code.at(at.wrapping_sub(back));
    let is_added = |at: usize| {
        matches!(before(at, 1), "+" | "-" | "+=" | "-=")
            && (code.is(at.wrapping_sub(2), Kind::Word) || matches!(before(at, 2), ")" | "]"))
    };
    let is_a_size = matches!(before(start, 3), "size_t" | "ptrdiff_t" | "ssize_t")
        && before(start, 1) == "="
        && code.at(end) == ";";
    let scope = (end..code.tokens.len()).scan(0, |depth, at| {
        *depth += i32::from(code.at(at) == "{") - i32::from(code.at(at) == "}");
        (*depth >= 0).then_some(at)
    });
    let mut uses = scope.filter(|at| code.at(*at) == before(start, 2));
    hole.kind != 'c' && (is_added(start) || (is_a_size && uses.any(is_added)))
}

/// The tokens, from this one on, whose literals are no input: expected values, messages and loops.
fn fixed_from(code: &Code, position: usize, enumerators: &Enumerators) -> Vec<Range<usize>> {
    let to_end =
        |from: usize| from..(from..).find(|at| matches!(code.at(*at), ";" | "")).unwrap_or(from);
    let is_literal = |range: &Range<usize>| {
        literal(code, range.start, enumerators).is_some_and(|it| it.tokens == *range)
    };
    let call = position..code.after(position + 1);
    match (code.at(position), shape(code.at(position))) {
        ("cout" | "cerr" | "printf" | "fprintf" | "puts" | "static_assert" | "constexpr", _) => {
            vec![to_end(position)]
        }
        ("sizeof" | "decltype" | "sleep" | "usleep" | "sleep_for" | "exit", _)
        | (_, Some("CG_IGNORED")) => vec![call],
        (word, _) if word == "Domains" || super::mocks::is_expectation(word) => vec![call],
        ("for", _) if code.inside(position + 1).any(|at| code.at(at) == ";") => vec![call],
        (word, _) if super::assertions::is_section(word) => vec![call],
        (_, Some(shape)) if code.at(position + 1) == "(" => {
            let inside = code.inside(position + 1);
            let mut arguments = code.split_at_commas(inside.clone());
            if let Some(sign) =
                super::statements::outermost(code, inside.clone()).find(|at| code.at(*at) == "==")
            {
                arguments.extend([inside.start..sign, sign + 1..inside.end]);
            }
            let takes_one =
                shape.starts_with("CG_THROWS_") || ["CG_THAT", "CG_TRUE_SAYING"].contains(&shape);
            let is_fixed = |range: &Range<usize>| {
                is_literal(range) || (takes_one && range.start > inside.start)
            };
            arguments.retain(is_fixed);
            arguments.extend((code.at(call.end) == "<<").then(|| to_end(call.end)));
            arguments
        }
        _ => Vec::new(),
    }
}

pub fn literal(code: &Code, position: usize, enumerators: &Enumerators) -> Option<Hole> {
    if let Some((tokens, names)) = enumerators.at(code, position) {
        return Some(Hole { tokens, kind: 'e', written: Literal::Int(0), names });
    }
    let (written, end) = match code.at(position) {
        truth @ ("true" | "false") => (Literal::Int((truth == "true").into()), position + 1),
        _ => literal_at(code, position)?,
    };
    let text = code.at(end - 1).to_ascii_lowercase();
    let kind = match &written {
        Literal::Text(bytes) => {
            let is_narrow =
                (position..end).all(|at| code.at(at).trim_start_matches('R').starts_with('"'));
            (is_narrow && bytes.len() <= LONGEST_TEXT).then_some('t')?
        }
        Literal::Float(_) => 'f',
        Literal::Int(_) if code.is(position, Kind::Word) => 'b',
        Literal::Int(_) if code.is(position, Kind::Character) => {
            code.at(position).starts_with('\'').then_some('c')?
        }
        Literal::Int(value) => {
            let is_decimal = !text.starts_with('0');
            let is_wide = text.contains(['l', 'z'])
                || value.abs()
                    > if is_decimal && !text.contains('u') {
                        i32::MAX.into()
                    } else {
                        u32::MAX.into()
                    };
            let is_unsigned = text.contains('u')
                || *value > if is_wide { i64::MAX.into() } else { i32::MAX.into() };
            [['i', 'u'], ['l', 'U']][usize::from(is_wide)][usize::from(is_unsigned)]
        }
    };
    Some(Hole { tokens: position..end, kind, written, names: Vec::new() })
}

/// The bytes from which the host decodes a choice among `count`.
fn choice(chosen: usize, count: usize) -> Input {
    let size = [count >= 2, count > 256].into_iter().filter(|it| *it).count();
    chosen.to_le_bytes()[..size].to_vec()
}

/// An input that runs slice `slice.0` of `slice.1`, with these values. Each has its hole's position
/// among the `live` ones of the slice, and its hole's kind.
pub fn input(slice: (usize, usize), live: usize, fillings: &[(usize, char, &Literal)]) -> Input {
    const RAW: u8 = 255;
    let mut bytes = choice(slice.0, slice.1);
    for (position, kind, value) in fillings {
        bytes.push(1);
        bytes.extend(choice(*position, live));
        match (*kind, value) {
            (_, Literal::Text(text)) => {
                bytes.extend([RAW].iter().chain(&(text.len() as u16).to_le_bytes()).chain(text));
            }
            (_, Literal::Float(value)) => bytes.extend([RAW].iter().chain(&value.to_le_bytes())),
            ('b' | 'c' | 'e' | CALL | LEVER, Literal::Int(value)) => bytes.push(*value as u8),
            ('i' | 'u', Literal::Int(value)) => {
                bytes.extend([RAW].iter().chain(&value.to_le_bytes()[..4]))
            }
            (_, Literal::Int(value)) => bytes.extend([RAW].iter().chain(&value.to_le_bytes()[..8])),
        }
    }
    bytes.push(0);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_that_is_added_to_a_pointer_is_an_offset() {
        let is_one = |text: &str| {
            let code = Code::new(text.into());
            let at = (0..code.tokens.len()).find(|at| code.at(*at) == "7").unwrap();
            is_an_offset(&code, &literal(&code, at, &Enumerators::default()).unwrap())
        };
        assert!(is_one("read(text + 7);"));
        assert!(is_one("{ size_t used = 7; if (more) { read(text + used); } }"));
        assert!(!is_one("{ size_t used = 7; reserve(used); } read(text + used);"));
        assert!(!is_one("{ int amount = 7; check(sum + amount); }"));
    }
}
