//! What kind of thing a clause says, and whether another says it too.

use std::collections::BTreeSet;

use super::candidate::{Candidate, Source};
use crate::vocabulary::expr::{Expr, Op};

/// What choosing needs to know of a survivor.
pub struct Choice {
    pub position: usize,
    pub source: Source,
    pub is_private: bool,
    pub length: usize,
    pub has_premise: bool,
    /// Its premise is a case of the result.
    is_about_the_result: bool,
    /// It gives a value, where another gives a bound or denies something.
    is_definite: bool,
    /// It finds an argument again in what the call wrote, which cannot hold by default.
    pub is_read_back: bool,
    /// It only says that things stay as they were.
    pub is_frame: bool,
    /// It makes an object of the result, and says that this is equal or, weaker, that it reads alike.
    pub remakes: Option<Remade>,
    /// It gives a value that no input bears on.
    pub is_constant: bool,
    /// It goes through the loop step by step, as the code does.
    pub is_recursive: bool,
    /// What it gives the value of.
    pub effects: BTreeSet<String>,
    /// What it concludes to be true or false, if that is all.
    predicate: Option<String>,
    /// The object that it says the receiver equals, in whole or in one accessor.
    model: Option<String>,
    lets: Vec<String>,
}

#[derive(PartialEq)]
pub enum Remade {
    Equal,
    ReadingAlike,
}

fn remakes(candidate: &Candidate) -> Option<Remade> {
    let text = candidate.clause.text.trim_end_matches("; }()");
    let is_a_law = matches!(candidate.source, Source::Law { .. }) && text.contains("__out");
    match text.rsplit_once(" == ").filter(|_| is_a_law)? {
        (_, "*this") => Some(Remade::Equal),
        (read, "__out") if read.ends_with("()") => Some(Remade::ReadingAlike),
        _ => None,
    }
}

/// What an equation gives the value of. A size counts as one thing, whatever it is called.
fn effect_of(part: &Expr) -> Option<String> {
    let (left, right) = part.bare().operands("==")?;
    let is_turned = right.to_string().starts_with("__out.") && !left.mentions("__out");
    let effect = if is_turned { right } else { left }.to_string();
    let renamed = [("length()", "size()"), ("isEmpty()", "empty()"), ("is_empty()", "empty()")];
    let renamed = renamed.iter().find_map(|(name, usual)| {
        let owner = effect.strip_suffix(name).filter(|it| it.is_empty() || it.ends_with('.'))?;
        Some(format!("{owner}{usual}"))
    });
    Some(renamed.unwrap_or(effect))
}

/// `other`, for `*this == other` and for `name() == other.name()`, with or without `old`.
fn model_of(equation: &Expr) -> Option<String> {
    let (ours, theirs) = equation.bare().operands("==")?;
    let theirs = if theirs.op == Op::Old { &theirs.args[0] } else { theirs }.to_string();
    match &*ours.to_string() {
        "*this" => Some(theirs),
        accessor => Some(theirs.strip_suffix(accessor)?.strip_suffix('.')?.to_owned()),
    }
}

impl Choice {
    pub fn of(&(position, candidate): &(usize, &Candidate)) -> Choice {
        let (clause, written) = (&candidate.clause, candidate.clause.as_written());
        let conclusion = written.operands("==>").map_or(written, |it| it.1);
        let is_unchanged = |part: &Expr| {
            part.operands("==")
                .is_some_and(|(now, then)| then.op == Op::Old && then.args[0] == *now)
        };
        let is_definite = |part: &Expr| match part.bare().parts() {
            (Op::Binary("!="), [_, other]) => {
                other.to_string().ends_with("npos") || other.to_string() == "nullptr"
            }
            // A text starts as it did, which is as true if it is left alone.
            (Op::Binary("=="), [part, then]) if then.op == Op::Old && part.contains(then) => false,
            (Op::Binary(operator), _) => ["==", "|->", "||", "==>"].contains(operator),
            (Op::Unary("!"), [denied]) => denied.to_string().ends_with("empty()"),
            _ => true,
        };
        // `a == b || a != a` gives the value of `a`, which may be one like NaN.
        let unordered =
            conclusion.operands("||").filter(|it| it.1.operands("!=").is_some_and(|(a, b)| a == b));
        let said = unordered.map_or(conclusion, |it| it.0);
        let effects = said.chain("&&").into_iter().filter_map(effect_of).collect();
        let premise = written.operands("==>").map(|it| it.0.to_string());
        Choice {
            position,
            source: candidate.source,
            is_private: candidate.is_private,
            length: clause.text.len()
                + if clause.formula().is_recursive() { clause.standalone().len() / 2 } else { 0 },
            has_premise: clause.text.replace("<==>", "").contains("==>"),
            is_about_the_result: premise
                .is_some_and(|it| it.trim_start_matches('!').starts_with("__out")),
            is_definite: conclusion.chain("&&").into_iter().any(is_definite),
            is_read_back: !clause.text.starts_with('!')
                && !["==>", "old(", "__out"].iter().any(|it| clause.text.contains(it)),
            is_frame: conclusion
                .chain("&&")
                .iter()
                .all(|it| it.bare().chain("||").into_iter().any(is_unchanged)),
            remakes: remakes(candidate),
            is_constant: candidate.gives_a_constant(),
            is_recursive: clause.formula().is_recursive(),
            effects,
            predicate: Some(said.to_string().trim_start_matches('!').to_owned())
                .filter(|it| !it.contains(' ')),
            model: model_of(said),
            lets: clause
                .standalone()
                .lines()
                .filter(|it| it.starts_with("let:"))
                .map(String::from)
                .collect(),
        }
    }

    pub fn shares_its_topic_with(&self, other: &Choice) -> bool {
        let has_topic = matches!(self.source, Source::Code { .. } | Source::Law { .. });
        let name = |text: &str| text.split(['(', '=']).next().map(String::from);
        let clashes =
            |ours: &String| other.lets.iter().any(|it| it != ours && name(it) == name(ours));
        (has_topic && self.source == other.source)
            || (self.is_frame && other.is_frame)
            || self.lets.iter().any(clashes)
    }

    /// Whether it gives the value of this, or of the whole that this is a part of, in every call.
    fn pins(&self, effect: &str) -> bool {
        let is_whole = |own: &String| {
            effect.strip_prefix(own).is_some_and(|it| it.is_empty() || it.starts_with(['.', '[']))
        };
        !self.has_premise && self.effects.iter().any(is_whole)
    }

    /// The others give the value of all that it speaks of.
    pub fn follows_from(&self, others: &[&Choice]) -> bool {
        let is_pinned = |effect: &str| others.iter().any(|it| it.pins(effect));
        matches!(self.source, Source::Code { .. } | Source::Observed)
            && match self.is_about_the_result {
                true => is_pinned("__out") && self.effects.iter().all(|it| is_pinned(it)),
                false => !self.effects.is_empty() && self.effects.iter().all(|it| is_pinned(it)),
            }
    }

    /// It says in other words, or of one part, what another says. The words may mislead, so only a
    /// clause that rejects no further mutant goes for this.
    pub fn echoes(&self, other: &Choice) -> bool {
        let is_a_part = self.model.is_some() && self.model == other.model && other.pins("*this");
        let is_said = |effect: &String| {
            let size = effect.strip_suffix("empty()").map(|owner| format!("{owner}size()"));
            other.pins(effect) || size.is_some_and(|it| other.pins(&it))
        };
        let is_of_a_size =
            self.effects.iter().all(|it| it.ends_with("size()") || it.ends_with("empty()"));
        is_a_part
            || self.predicate.as_ref().is_some_and(is_said)
            || (is_of_a_size && !self.effects.is_empty() && self.effects.iter().all(is_said))
    }

    /// It is worth its line though no mutant breaks it. That a thing stays as it was, or keeps
    /// within a bound, is as true of a function whose effect the fuzzer never brought about.
    pub fn speaks_unasked(&self) -> bool {
        !self.has_premise && !self.is_frame && self.is_definite
    }

    /// It stays, though others reject all that it does.
    pub fn stands_alone(&self) -> bool {
        matches!(
            self.source,
            Source::Code { .. } | Source::Law { .. } | Source::Documented | Source::Model
        ) && !self.is_recursive
    }
}
