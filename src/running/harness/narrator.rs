//! Tells a harness's run as C++ statements, and as a program that fails in the same way.

use crate::running::build::Tools;
use crate::running::build::by_hand;
use crate::running::driver::account::{Account, Call};
use crate::running::driver::{Narrator, Scene, Story, Wish};
use crate::running::unit::Unit;
use crate::vocabulary::evidence::{Fault, Outcome, Symptom};
use crate::vocabulary::source;
use crate::writing::harness::reproducer::{Expectation, Form, Reproduction};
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
        let prelude = self.prelude(str::to_owned);
        let function = &unit.facts.functions[driver.trial.function];
        let reproduction = Reproduction { function, layout, spelled: &account.code };
        let reproducer = reproduction.program(
            &prelude,
            Form::Program {
                command: &by_hand::command(tools, &unit.tree, &unit.flags, &driver.head),
            },
            &head.replace('\n', " "),
            &expectation(symptom, account),
        );
        Story { code: reproduction.statements(), head, base, reproducer }
    }

    fn tests(&self, Scene { driver, symptom, account, .. }: &Scene, wish: &Wish) -> Vec<String> {
        let HarnessNarrator { unit, layout } = self;
        let function = &unit.facts.functions[driver.trial.function];
        // A source that is included as well as linked would define everything twice.
        let declared = function.declarations.iter().map(|it| &it.file).chain([&function.file]);
        let header = declared.into_iter().find(|it| source::is_header(it) && function.is_public);
        let prelude = match header.filter(|_| !source::is_header(&unit.included[0])) {
            Some(header) => {
                let supplied = unit.included[1..].iter().filter(|it| unit.tree.contains(it));
                let lines = [header]
                    .into_iter()
                    .chain(supplied)
                    .map(|it| format!("#include \"{}\"\n", (wish.spelling)(it)));
                lines.collect()
            }
            None => self.prelude(wish.spelling),
        };
        let complaint = account.head.describe(&layout.result_name, None, true).replace('\n', " ");
        let reproduction = Reproduction { function, layout, spelled: &account.code };
        let form = Form::Test { id: wish.id, style: &wish.style };
        vec![reproduction.program(&prelude, form, &complaint, &expectation(symptom, account))]
    }
}

impl HarnessNarrator {
    /// Includes the whole unit, with the text of a harness that is in no file.
    fn prelude(&self, spelling: impl Fn(&str) -> String) -> String {
        let additions = &self.unit.revision.additions;
        let (written, in_tree): (Vec<&String>, Vec<&String>) =
            self.unit.included.iter().partition(|file| additions.contains_key(*file));
        harness::prelude(&in_tree.into_iter().map(|it| spelling(it)).collect::<Vec<_>>())
            + &written.into_iter().map(|file| &*additions[file]).collect::<String>()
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
