//! The proposer that needs no model. It proposes generously, and leaves the judging to the fuzzer.

mod accessors;
mod algebra;
mod bits;
pub mod callees;
mod describe;
mod failures;
mod guards;
mod idioms;
mod intervals;
mod invariants;
mod linked;
mod measures;
mod observations;
mod outcomes;
mod partners;
mod phrase;
mod promises;
pub mod ranges;
mod searches;
mod shapes;
mod siblings;
mod splits;
mod stated;
pub mod symbolic;
#[cfg(test)]
mod tests;

use super::candidate::{Candidate, Source};
use super::domain::{Guard, GuardKind};
use super::subject::Subject;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::evidence::Sample;
use crate::writing::harness::trial::Term;
use callees::Asserted;
use measures::Measures;
use phrase::Phraser;
use ranges::Bound;
use symbolic::Summary;

const MOST_CANDIDATES: usize = 64;
const MOST_LAWS: usize = 20;

pub struct Proposer<'a> {
    phraser: Phraser<'a>,
    measures: Measures,
}

pub fn stated_requires(subject: &Subject) -> Vec<Clause> {
    stated::requires(&Phraser::new(subject, &symbolic::summarise(subject)))
}

impl<'a> Proposer<'a> {
    pub fn new(subject: &'a Subject<'a>, summary: &'a Summary) -> Self {
        let phraser = Phraser::new(subject, summary);
        Proposer { measures: Measures::of(&phraser), phraser }
    }

    pub fn terms(&self) -> Vec<Term> {
        self.measures.terms.clone()
    }

    /// What the author states, then what the code suggests.
    pub fn guards(&self) -> Vec<Guard> {
        let stated = [stated::requires(&self.phraser), linked::requires(&self.phraser)].concat();
        let natural =
            guards::guards(&self.phraser).into_iter().filter(|it| !stated.contains(&it.clause));
        let stated = stated.iter().map(|clause| Guard::new(clause.clone(), GuardKind::Stated));
        let all = stated.chain(natural).chain(ranges::derived(&self.phraser));
        all.map(|guard| guard.judged_by(self.phraser.subject)).collect()
    }

    /// More guards, for crashes that the first ones do not explain.
    pub fn further_guards(&self, samples: &[Sample]) -> Vec<Guard> {
        let mut guards = ranges::ladder(&self.phraser, &self.measures.edges(samples));
        guards.extend(guards::longer_buffers(&self.phraser));
        guards
    }

    /// Bounds that stop just short of each far-out number in a crash's input. Shrinking leaves
    /// such a number on the line that an assertion draws.
    pub fn guards_short_of(&self, input: &str) -> Vec<Guard> {
        ranges::short_of(&self.phraser, input)
    }

    /// A callee's assertion in terms of this function's parameters, then word for word, since a
    /// function that hands its arguments on tends to call them by the same names.
    pub fn guards_from(&self, asserted: &Asserted) -> Vec<Clause> {
        let verbatim = Clause::parse(ClauseKind::Requires, &asserted.condition).ok();
        let verbatim = verbatim.filter(|it| self.phraser.passes_lints(it) && !it.is_trivial());
        asserted.at_calls(&self.phraser).into_iter().chain(verbatim).collect()
    }

    /// The pointers that the function writes through, on a path that hardly any call took. That no
    /// null one crashed it then shows nothing.
    pub fn untried_pointers(&self, samples: &[Sample]) -> Vec<Clause> {
        guards::untried_pointers(&self.phraser, &self.measures, samples)
    }

    /// The bounds of several guards, said once for each quantity.
    pub fn bounds_in_short(&self, bounds: &[Bound]) -> Option<Vec<Clause>> {
        ranges::clauses(&self.phraser, bounds)
    }

    pub fn has_unsized_buffer(&self) -> bool {
        guards::has_unsized_buffer(&self.phraser)
    }

    pub fn throws(&self) -> Option<Clause> {
        outcomes::throws(&self.phraser).filter(|it| !self.phraser.subject.names_a_hidden_member(it))
    }

    /// With `doubt`, the summary is not trusted to say everything even if it seems to.
    pub fn ensures(&self, samples: &[Sample], doubt: bool) -> Vec<Candidate> {
        let phraser = &self.phraser;
        let mut candidates = stated::ensures(phraser);
        candidates.extend(
            outcomes::ensures(phraser, &self.measures.constants(samples))
                .into_iter()
                .take(MOST_CANDIDATES / 2),
        );
        candidates.extend(self.laws());
        let mut formulas = shapes::of_pointers(phraser);
        if doubt || !self.is_fully_summarised() {
            candidates.extend(self.on_trust(samples, &candidates));
        }
        if doubt
            || !self.is_fully_summarised()
            || candidates.iter().any(|it| it.is_private)
            || phraser.subject.owner().is_some()
        {
            formulas.extend(idioms::of(phraser));
            formulas.extend(shapes::after_loops(phraser.subject));
            formulas.extend(failures::of(phraser.subject));
            formulas.extend(observations::relations(phraser, &self.measures, samples));
            formulas.extend(shapes::of_values(phraser, &self.measures));
        }
        candidates.extend(formulas.iter().filter_map(|it| phraser.ensures(it, Source::Observed)));
        // No caller may look at what is left of an object.
        if phraser.subject.function.kind == FunctionKind::Destructor {
            candidates.retain(|it| {
                it.clause.text.contains("old(") || !matches!(it.source, Source::Code { .. })
            });
        }
        let mut distinct: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            if distinct.len() < MOST_CANDIDATES
                && !phraser.subject.names_a_hidden_member(&candidate.clause)
                && distinct.iter().all(|it| it.clause.standalone() != candidate.clause.standalone())
            {
                distinct.push(candidate);
            }
        }
        distinct
    }

    fn laws(&self) -> Vec<Candidate> {
        let phraser = &self.phraser;
        let apart = [invariants::laws(phraser), algebra::laws(phraser)]
            .concat()
            .into_iter()
            .map(|it| vec![it]);
        let of_bits = if self.is_fully_summarised() { Vec::new() } else { bits::laws(phraser) };
        let guessed = apart.chain(partners::laws(phraser)).chain(linked::laws(phraser)).chain([
            of_bits,
            Vec::from_iter(siblings::law(phraser)),
            accessors::read_backs(phraser),
        ]);
        let single = promises::laws(phraser).into_iter().map(|it| vec![it]);
        let promised =
            accessors::laws(phraser).into_iter().chain(single).chain([partners::absence(phraser)]);
        let promised = promised.map(|it| (it, true));
        let topics = promised.chain(guessed.map(|it| (it, false))).enumerate();
        let laws = topics.flat_map(|(topic, (laws, is_promised))| {
            laws.into_iter().map(move |it| (it, Source::Law { topic, is_promised }))
        });
        laws.filter_map(|(text, source)| phraser.law(&text, source)).take(MOST_LAWS).collect()
    }

    /// The further clauses that repeat the calls which the summary could not follow.
    fn on_trust(&self, samples: &[Sample], known: &[Candidate]) -> Vec<Candidate> {
        let summary = symbolic::summarise_on_trust(self.phraser.subject);
        let phraser = Phraser::new(self.phraser.subject, &summary);
        let mut more = outcomes::ensures(&phraser, &self.measures.constants(samples));
        let words = |it: &Candidate| {
            let mut words: Vec<String> =
                it.clause.text.split([' ', '(', ')']).map(String::from).collect();
            words.retain(|word| {
                !word.is_empty() && (word != "old" || !self.phraser.subject.function.is_const)
            });
            words.sort();
            words
        };
        more.retain(|new| known.iter().all(|old| words(old) != words(new)));
        more.truncate(MOST_CANDIDATES / 6);
        for candidate in &mut more {
            if let Source::Code { topic } = &mut candidate.source {
                *topic += MOST_CANDIDATES;
            }
        }
        more
    }

    /// Whether the summary seems to say all that the caller can see, in clauses of readable length.
    pub fn is_fully_summarised(&self) -> bool {
        outcomes::is_complete(&self.phraser)
    }
}
