//! The state of each changed line, and for one that was not checked, why and what would do it.

use super::blame;
use super::case::{Case, Comparison, Gap};
use crate::vocabulary::changed::{ChangedCode, CodeLine, Hits, Owner, Side};
use crate::vocabulary::english::count;
use crate::vocabulary::findings::{ChangedLine, DriverName, LineState, Status};

/// What each driver's runs did with the change, under the driver's name, in the order they ran.
pub type Coverage = indexmap::IndexMap<DriverName, Hits>;

pub fn total(coverage: &Coverage) -> Hits {
    let mut all = Hits::default();
    coverage.values().for_each(|hits| all.add(hits));
    all
}

const TEST_IT: &str = "a test or a fuzz target that gets here would be used as a driver";

pub fn judge(changed: &ChangedCode, coverage: &Coverage, cases: &[Case]) -> Vec<ChangedLine> {
    let all = total(coverage);
    let judged = |line: &CodeLine| {
        let case = match line.owner {
            // A change that ran nothing has no cases.
            Owner::Function { position, .. } => position.filter(|it| *it < cases.len()),
            _ => None,
        };
        let (state, reason) = state(line, &all, case.map(|it| &cases[it]));
        let is_hidden = |at: &usize| {
            cases[*at].difference().is_some()
                && !cases[*at].is_shown_by_a_test()
                && blame::is_guarded(cases, *at)
        };
        let hidden = case.filter(is_hidden).map(|at| {
            format!(
                "`{}` differs from base when it is called directly, and no caller that ran showed \
                 it; a test that leads a caller there would",
                cases[at].row.name
            )
        });
        let reaches = |hits: &Hits| {
            let done = if state == LineState::Compared { &hits.compared } else { &hits.ran };
            state >= LineState::Ran && line.targets.iter().any(|target| done.contains(target))
        };
        let inputs: u64 = coverage.values().filter(|it| reaches(it)).map(|it| it.inputs).sum();
        let is_scant = state == LineState::Compared && !line.is_new && inputs < Hits::ENOUGH_INPUTS;
        let scant = is_scant.then(|| {
            format!(
                "what gets here is so slow that only {} ran; a quicker test, or a harness \
                 that sets up less, would run more",
                count(inputs as usize, "input")
            )
        });
        ChangedLine {
            file: line.file.clone(),
            line: line.line,
            side: line.side,
            state,
            driver: coverage
                .iter()
                .find(|(_, hits)| reaches(hits))
                .map(|(driver, _)| driver.name.clone()),
            reason: reason.or(hidden).or(scant),
        }
    };
    changed.lines.iter().map(judged).collect()
}

/// Whether more runs could add nothing to the line.
pub fn is_checked(line: &CodeLine, hits: &Hits) -> bool {
    let done = if line.is_new { &hits.ran } else { &hits.compared };
    line.targets.iter().all(|target| done.contains(target))
}

/// Whether the driver stops one step short of code that no run has seen: in the function of an
/// unreached line, or at a changed condition that never held.
pub fn stops_short(changed: &ChangedCode, coverage: &Coverage, driver: &DriverName) -> bool {
    let (Some(own), all) = (coverage.get(driver), total(coverage)) else { return false };
    let of_lines = changed.lines.iter().flat_map(|line| {
        line.entry().into_iter().flat_map(|entry| line.targets.iter().map(|it| (*entry, *it)))
    });
    of_lines.chain(changed.branches.iter().copied()).any(|(before, after)| {
        own.compared.contains(&before) && own.compiled.contains(&after) && !all.ran.contains(&after)
    })
}

fn state(line: &CodeLine, all: &Hits, case: Option<&Case>) -> (LineState, Option<String>) {
    let within =
        |set: &std::collections::BTreeSet<usize>| line.targets.iter().all(|it| set.contains(it));
    let gap = case.and_then(gap_of);
    if within(&all.compared) {
        return (LineState::Compared, None);
    }
    if within(&all.ran) {
        let why = match gap {
            Some(gap) => format!("it was not compared with base: {}", gap.reason),
            None => {
                "only head gets here: base does not finish those inputs, or does not have that test"
                    .to_owned()
            }
        };
        return (LineState::Ran, (!line.is_new).then_some(why));
    }
    let (state, reason) = match &line.owner {
        Owner::Function { name, entry, .. } => {
            let is_built = all.compiled.contains(entry);
            match gap {
                _ if is_built && !within(&all.compiled) => (
                    LineState::NotCompiled,
                    format!(
                        "no build of `{name}` has it, as under a false `#if` or `if constexpr`; \
                         flags or a test that turn it on would"
                    ),
                ),
                Some(gap) if gap.is_not_compiled && !is_built => {
                    (LineState::NotCompiled, format!("`{name}`: {}", gap.reason))
                }
                Some(gap) if gap.status == Status::OutOfBudget || !all.ran.contains(entry) => {
                    (LineState::NotReached, format!("`{name}` was not run: {}", gap.reason))
                }
                _ if !all.ran.contains(entry) => {
                    let place = if line.side == Side::Base { " in base" } else { "" };
                    (LineState::NotReached, format!("nothing called `{name}`{place}; {TEST_IT}"))
                }
                _ => (
                    LineState::NotReached,
                    format!("`{name}` ran, and no input took this path; {TEST_IT}"),
                ),
            }
        }
        Owner::Declaration { name, has_users: false } => (
            LineState::NotReached,
            format!("no function of the project uses `{name}`; one that did would be run"),
        ),
        Owner::Declaration { name, .. } => {
            (LineState::NotReached, format!("no code that uses `{name}` ran; {TEST_IT}"))
        }
    };
    (state, Some(reason))
}

fn gap_of(case: &Case) -> Option<&Gap> {
    match &case.comparison {
        Some(Comparison::Impossible(gap)) => Some(gap),
        _ => case.gap.as_ref(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::findings::DriverKind;

    #[test]
    fn a_driver_stops_short_until_the_changed_condition_has_held() {
        let [entry, condition, guarded] = [0, 1, 2];
        let owner = Owner::Function { name: "f".into(), position: None, entry };
        let changed = ChangedCode {
            lines: vec![CodeLine { targets: vec![condition], owner, ..CodeLine::default() }],
            branches: vec![(condition, guarded)],
            ..ChangedCode::default()
        };
        let driver = DriverName { kind: DriverKind::Generated, name: "f".into() };
        let after = |reached: usize| {
            let [compiled, ran, compared] = [3, reached, reached].map(|it| (0..it).collect());
            let hits = Hits { compiled, ran, compared, inputs: 1 };
            stops_short(&changed, &Coverage::from([(driver.clone(), hits)]), &driver)
        };
        assert_eq!([0, 1, 2, 3].map(after), [false, true, true, false]);
    }

    #[test]
    fn a_line_that_few_inputs_compared_does_not_pass_for_those_that_went_elsewhere() {
        let line = CodeLine { targets: vec![0], ..CodeLine::default() };
        let changed = ChangedCode { lines: vec![line], ..ChangedCode::default() };
        let run = |target: usize, inputs| {
            let driver = DriverName { kind: DriverKind::Generated, name: target.to_string() };
            (driver, Hits { inputs, ..Hits::shown_by_one([target].into()) })
        };
        let reason = |inputs| {
            judge(&changed, &Coverage::from([run(0, inputs), run(1, 50_000)]), &[]).remove(0).reason
        };
        assert!(reason(23).unwrap().contains("only 23 inputs ran"));
        assert_eq!(reason(Hits::ENOUGH_INPUTS), None);
    }
}
