//! What one run of a driver is to do, and the file that tells the host so.

use std::rc::Rc;

use serde::Serialize;

use super::aim::Aim;
use crate::reading::scan::Literal;
use crate::running::driver::Driver;
use crate::vocabulary::contract::ClauseKind;
use crate::vocabulary::evidence::{Input, Symptom};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Plan {
    /// The `requires` that filter inputs, and the `throws` that allow exceptions.
    pub assume: Vec<usize>,
    /// The `ensures` to check, and the `requires` and `throws` whose truth is only counted.
    pub watch: Vec<usize>,
    pub effort: Effort,
    /// Mixed with `--seed`.
    pub seed: u64,
    /// Favour longer strings and containers.
    pub larger: bool,
    pub samples: bool,
    pub literals: Vec<Literal>,
    /// Whole texts of the kind that the project reads.
    pub documents: Rc<Vec<Vec<u8>>>,
    /// Inputs to run before any other.
    pub first: Vec<Input>,
    /// The changed statements to watch, and to favour.
    pub aim: Rc<Aim>,
    /// Build only on the given inputs, and on those that get to the change. A run with a seed of its
    /// own follows one that has tried each of the given.
    pub is_focused: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub enum Effort {
    /// Enough to see that the function runs, and roughly what it does.
    Probe,
    #[default]
    Normal,
    /// For a test, whose every execution makes many calls.
    Test,
    /// Ten times normal.
    Thorough,
}

/// When a run stops. All but `seconds` count the same on any machine.
pub(super) struct Limits {
    pub fewest: u64,
    /// Inputs without new coverage.
    pub plateau: u64,
    pub most: u64,
    /// Comparisons made, with a charge for allocations, clauses and crashes.
    pub work: u64,
    /// A safeguard for code that is slow in ways that nothing counts.
    pub seconds: u64,
}

impl Effort {
    pub(super) fn limits(self) -> Limits {
        let normal = |times: u64| Limits {
            fewest: 20_000 * times,
            plateau: 12_000 * times,
            most: 100_000 * times,
            work: 14_000_000 * times,
            seconds: 60 * times,
        };
        match self {
            Effort::Probe => {
                Limits { fewest: 2_000, plateau: 1_000, most: 6_000, work: 1_200_000, seconds: 15 }
            }
            Effort::Normal => normal(1),
            // Its build costs seconds, so a quick test is worth more runs. Work stops a slow one.
            Effort::Test => Limits { work: 50_000_000, seconds: 25, ..normal(4) },
            Effort::Thorough => normal(10),
        }
    }
}

/// The host's plan: a key and a value on each line.
#[derive(Clone, Default)]
pub(super) struct PlanFile {
    pub text: String,
    pub aim: Rc<Aim>,
    pub is_a_survey: bool,
}

impl PlanFile {
    pub fn new(mode: &str, driver: &Driver, plan: &Plan, tolerance: f64) -> PlanFile {
        let mut file =
            PlanFile { text: String::new(), aim: plan.aim.clone(), is_a_survey: mode == "survey" };
        file.add("mode", mode).add("function", driver.number).add("tolerance", tolerance);
        file.add("steps", driver.steps).add("focused", u8::from(plan.is_focused));
        let assumed = plan.assume.iter().map(|index| (index, true));
        let watched = plan
            .watch
            .iter()
            .filter(|index| !plan.assume.contains(index))
            .map(|index| (index, false));
        for (index, is_assumed) in assumed.chain(watched) {
            let key = match (driver.kind_of(*index), is_assumed) {
                (None, _) => continue,
                (Some(ClauseKind::Ensures), _) => "ensure",
                (Some(ClauseKind::Requires), true) => "require",
                (Some(ClauseKind::Throws), true) => "allow",
                (Some(_), false) => "tally",
            };
            file.add(key, index);
        }
        for old in &driver.olds {
            file.add("old", old);
        }
        file
    }

    pub fn add(&mut self, key: &str, value: impl std::fmt::Display) -> &mut PlanFile {
        self.text += &format!("{key} {value}\n");
        self
    }

    pub fn add_bytes(&mut self, key: &str, bytes: &[u8]) -> &mut PlanFile {
        let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        self.add(
            key,
            digits
                .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]))
                .collect::<String>(),
        )
    }

    pub fn add_literals(&mut self, literals: &[Literal]) {
        for literal in literals {
            match literal {
                Literal::Int(value) => self.add("integer", *value as u64),
                Literal::Float(value) => self.add("float", format!("{value:e}")),
                Literal::Text(bytes) => self.add_bytes("text", bytes),
            };
        }
    }

    /// The host knows symptoms and faults by their names here.
    pub fn add_symptom(&mut self, symptom: &Symptom) -> &mut PlanFile {
        self.add("symptom", format!("{symptom:?}").split('(').next().unwrap_or_default());
        match symptom {
            Symptom::Clause(index) => self.add("clause", index),
            Symptom::Crashed(it) | Symptom::NewCrash(it) => self.add("fault", format!("{it:?}")),
            _ => self,
        }
    }
}
