//! Tells a run of a test as that test, with the literals that the input changed.

use std::rc::Rc;

use crate::running::build::Tools;
use crate::running::driver::account::{Account, Call};
use crate::running::driver::{Narrator, Scene, Story, Wish};
use crate::vocabulary::evidence::Outcome;
use crate::writing::suite::as_test::{self, Expected};
use crate::writing::suite::program::Program;
use crate::writing::suite::retelling::Retelling;

pub struct TestNarrator(pub Rc<Program>);

impl Narrator for TestNarrator {
    fn tell(&self, _: &Tools, scene: &Scene) -> Story {
        let Scene { account, head_place, base_place, .. } = scene;
        // A crash leaves nothing to compare, so no line of the test differs more than another.
        let has_crashed = matches!(account.head.outcome, Outcome::Crashed(_));
        let (label, line) = if has_crashed { (None, None) } else { first_difference(account) };
        let describe = |call: &Call, place: &Option<(String, u32)>| match label {
            Some(label) if call.outcome == Outcome::Returned => given(call, label, line),
            _ if call.outcome == Outcome::Returned => "finishes".to_owned(),
            _ => call.describe("", place.as_ref(), true),
        };
        let retelling = Retelling::new(&self.0, &account.code);
        let head = describe(&account.head, head_place);
        let base = account.base.as_ref().map(|call| describe(call, base_place));
        Story {
            code: retelling.excerpt(line),
            reproducer: retelling.whole(&head, base.as_deref()),
            head,
            base,
        }
    }

    fn tests(&self, scene: &Scene, wish: &Wish) -> Vec<String> {
        let (label, line) = first_difference(scene.account);
        let expected = line.zip(scene.account.base.as_ref()).and_then(|(line, base)| {
            let there = || base.leaves.iter().filter(|leaf| Some(&*leaf.label) == label);
            // Base may have thrown before it showed anything on that line.
            let at_the_end = || base.leaves.iter().find(|leaf| leaf.label == "line 0");
            let value = there().find(|leaf| leaf.differs).or_else(at_the_end)?.value.clone();
            Some(Expected {
                line,
                value,
                earlier: there().take_while(|leaf| !leaf.differs).count(),
            })
        });
        let retelling = Retelling::new(&self.0, &scene.account.code);
        as_test::candidates(&retelling, expected.as_ref(), &wish.style.check, wish.id)
    }
}

/// Its label, and the line of the test's file that the label names.
fn first_difference(account: &Account) -> (Option<&str>, Option<u32>) {
    let calls = std::iter::once(&account.head).chain(&account.base);
    let mut differing = calls.flat_map(|call| &call.leaves).filter(|leaf| leaf.differs);
    let label = differing.next().map(|leaf| leaf.label.as_str());
    (label, label.and_then(|it| it.strip_prefix("line ")?.parse().ok()).filter(|it| *it > 0))
}

/// What one revision saw where the two first differ.
fn given(call: &Call, label: &str, line: Option<u32>) -> String {
    let there = || call.leaves.iter().filter(|leaf| leaf.label == label);
    let value = there().find(|leaf| leaf.differs).map(|leaf| &leaf.value);
    match (value, line) {
        (Some(value), Some(line)) if value.starts_with("an assertion") => {
            format!(
                "{} the assertion on line {line}",
                if value.ends_with("holds") { "passes" } else { "fails" }
            )
        }
        (Some(value), Some(line)) => format!("gives {value} on line {line}"),
        (Some(value), None) if label.starts_with("line ") => format!("gives {value}"),
        (Some(value), None) => format!("leaves {label} as {value}"),
        (None, Some(line)) if there().next().is_none() => {
            let thrown = call.leaves.iter().find(|leaf| leaf.label == "line 0" && leaf.differs);
            let instead = thrown.map(|leaf| format!(", and ends with {}", leaf.value));
            format!("does not get past line {line}{}", instead.unwrap_or_default())
        }
        (None, _) => "gives nothing more there".to_owned(),
    }
}
