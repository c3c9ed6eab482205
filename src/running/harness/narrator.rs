//! Tells a harness's run as C++ statements, and as a program that fails in the same way.

use crate::running::build::Tools;
use crate::running::build::by_hand;
use crate::running::driver::account::{Account, Call};
use crate::running::driver::{Narrator, Scene, Story};
use crate::running::unit::Unit;
use crate::vocabulary::evidence::{Fault, Outcome, Symptom};
use crate::writing::harness::reproducer::{Expectation, Reproduction};
use crate::writing::harness::{self, Layout};

const MOST_CHECKS: usize = 12;

pub struct HarnessNarrator {
    pub unit: Unit,
    pub layout: Layout,
}

impl Narrator for HarnessNarrator {
    fn tell(&self, tools: &Tools, scene: &Scene) -> Story {
        let (HarnessNarrator { unit, layout }, Scene { driver, symptom, account, .. }) =
            (self, scene);
        let is_brief = matches!(symptom, Symptom::Differs | Symptom::NewCrash(_));
        let describe = |call: &Call, place: &Option<_>| {
            call.describe(&layout.result_name, place.as_ref(), is_brief)
        };
        let head = describe(&account.head, &scene.head_place);
        let base = account.base.as_ref().map(|call| describe(call, &scene.base_place));
        let (in_tree, written): (Vec<String>, Vec<String>) = unit
            .included
            .iter()
            .cloned()
            .partition(|file| !unit.revision.additions.contains_key(file));
        let prelude = harness::prelude(&in_tree)
            + &written.iter().map(|file| &*unit.revision.additions[file]).collect::<String>();
        let function = &unit.facts.functions[driver.trial.function];
        let reproduction = Reproduction { function, layout, spelled: &account.code };
        let reproducer = reproduction.program(
            &prelude,
            &by_hand::command(tools, &unit.tree, &unit.flags, &driver.head),
            &head.replace('\n', " "),
            &expectation(symptom, account),
        );
        Story { code: reproduction.statements(), head, base, reproducer }
    }
}

fn expectation(symptom: &Symptom, account: &Account) -> Expectation {
    let checks = |call: &Call, only_differences: bool| -> Vec<String> {
        let leaves = call.leaves.iter().filter(|leaf| leaf.differs || !only_differences);
        leaves.filter_map(|leaf| leaf.check()).take(MOST_CHECKS).collect()
    };
    // Whatever mends the function changes something of what it did here.
    let not_as_head = |only_differences: bool| {
        let all = checks(&account.head, only_differences);
        Expectation::Holds(
            (!all.is_empty()).then(|| format!("!({})", all.join(" && "))).into_iter().collect(),
        )
    };
    match (symptom, &account.base) {
        (Symptom::NewCrash(Fault::Leak), Some(base)) if base.outcome == Outcome::Threw => {
            Expectation::NoLeakAfterThrowing
        }
        (Symptom::Differs, Some(base))
            if base.outcome == Outcome::Threw && base.trouble == account.head.trouble =>
        {
            Expectation::HoldsAfterThrowing(checks(base, true))
        }
        (Symptom::Crashed(Fault::Leak) | Symptom::NewCrash(Fault::Leak), _) => Expectation::NoLeak,
        (Symptom::Differs, Some(base)) if base.outcome == Outcome::Threw => {
            Expectation::Throws(base.trouble.trim_start_matches("throws ").to_string())
        }
        (Symptom::Differs, Some(base)) if !checks(base, true).is_empty() => {
            Expectation::Holds(checks(base, true))
        }
        (Symptom::Differs, _) => not_as_head(true),
        (Symptom::Clause(_), _) => not_as_head(false),
        _ => Expectation::Finishes,
    }
}
