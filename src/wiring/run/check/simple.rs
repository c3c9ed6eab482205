//! Tells the edits whose own harness leaves little or nothing for a test to find.

use super::worklist::{Side, Worklist};
use crate::reading::demands::is_assertion;
use crate::reading::scan::{Code, is_keyword};
use crate::thinking::gate::case::Comparison;
use crate::vocabulary::changed::{CodeLine, Owner};
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::cpp::lexer::Kind;
use crate::vocabulary::findings::DriverKind;
use crate::wiring::run::search;
use crate::wiring::run::subject::Subject;

/// A harness tries all there is to try of a few numbers.
pub fn is_exhausted(worklist: &Worklist, line: &CodeLine) -> bool {
    compared_alone(worklist, line).is_some_and(|(_, it)| search::takes_only_scalars(it))
}

/// Whether all these lines are in methods such as getters and setters, that ran whole and the same as
/// base's. Only the object's state could still matter, and the likeliest tests supply that.
pub fn are_in_accessors(worklist: &Worklist, lines: &[&CodeLine]) -> bool {
    let macros = &worklist.context.tools.config.assertion_macros;
    let calls_nothing = |subject: &Subject| {
        let text = subject.unit.tree.text(&subject.function().file).ok();
        let body = text.zip(subject.definition()).map(|(text, it)| text[it.body].to_owned());
        body.is_some_and(|it| is_straight(&it, macros))
    };
    lines.iter().all(|line| {
        compared_alone(worklist, line).is_some_and(|(at, function)| {
            let subjects = [Side::Base, Side::Head].map(|it| worklist.entries[at].subject(it));
            matches!(worklist.cases[at].comparison, Some(Comparison::Same(it)) if it.covers(1.0))
                && function.params.iter().all(|it| it.ty.value().is_scalar())
                && subjects.into_iter().all(|it| it.is_some_and(calls_nothing))
        })
    })
}

/// The line's function and its position, if that is public, no template, gives a plain value, and a
/// generated harness has compared the line.
fn compared_alone<'a>(worklist: &'a Worklist, line: &CodeLine) -> Option<(usize, &'a Function)> {
    let Owner::Function { position: Some(position), .. } = line.owner else { return None };
    let function = worklist.entries[position].pair_rig.as_ref()?.driver.function.as_deref()?;
    let coverage = worklist.context.watch.coverage.borrow();
    let hits = coverage.iter().filter(|(driver, _)| driver.kind == DriverKind::Generated);
    let is_compared = |target| hits.clone().any(|(_, it)| it.compared.contains(target));
    let is_plain = function.is_public
        && !worklist.entries[position].subject(Side::Head)?.is_a_template()
        && search::gives_a_plain_value(function);
    (is_plain && line.targets.iter().all(is_compared)).then_some((position, function))
}

/// Whether the body has no loop, no call but of an assertion, and reads through no pointer or index.
fn is_straight(body: &str, assertion_macros: &[String]) -> bool {
    let code = Code::new(body.into());
    let mut at = 0;
    while at < code.tokens.len() {
        let (word, is_called) = (code.at(at), code.at(at + 1) == "(");
        if is_called && (word == "assert" || is_assertion(word, assertion_macros)) {
            at = code.after(at + 1);
            continue;
        }
        let is_callee = (code.is(at, Kind::Word) && !is_keyword(word)) || matches!(word, ">" | ")");
        let goes_elsewhere =
            matches!(word, "for" | "while" | "goto" | "new" | "delete" | "[" | "->");
        let follows_a_value = (code.is(at.wrapping_sub(1), Kind::Word)
            && code.at(at.wrapping_sub(1)) != "return")
            || code.is(at.wrapping_sub(1), Kind::Number);
        if (is_called && is_callee) || goes_elsewhere || (word == "*" && !follows_a_value) {
            return false;
        }
        at += 1;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::is_straight;

    #[test]
    fn a_body_is_straight_until_it_loops_calls_or_follows_a_pointer() {
        let straight = [
            "{ return d_size * 2; }",
            "{ LIB_ASSERT(fits(value)); d_size = value; }",
            "{ if (value < 0) return (0); d_size += value; return d_size; }",
        ];
        let others = [
            "{ return parse(d_text, true); }",
            "{ return read<int>(value); }",
            "{ while (d_size) --d_size; }",
            "{ return d_table[value]; }",
            "{ return d_next->size; }",
            "{ return *d_cursor; }",
            "{ (d_callback)(value); }",
        ];
        assert_eq!(straight.map(|it| is_straight(it, &[])), [true; 3]);
        assert_eq!(others.map(|it| is_straight(it, &[])), [false; 7]);
    }
}
