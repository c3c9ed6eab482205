//! The gate: evidence in, findings out. No I/O.
//!
//! Two invariants: only what the change caused blocks, and a function that did not run says so.

pub mod blame;
pub mod case;
mod charges;
pub mod intent;
pub mod lines;
mod roots;
mod rows;
#[cfg(test)]
mod tests;
pub mod wording;

use case::Case;
pub use charges::ID_LENGTH;

use crate::vocabulary::changed::{ChangedCode, CodeLine};
use crate::vocabulary::contract::Contract;
use crate::vocabulary::evidence::Witness;
use crate::vocabulary::findings::{Finding, FindingKind, FunctionReport, LinePlace};
use crate::writing::suite::program::Recipe;

/// What blocks, and what the change says of itself.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub block: Vec<FindingKind>,
    pub block_inferred: bool,
    pub block_refactors: bool,
    pub label: Label,
    /// The title by which the change claims to alter nothing.
    pub claim: Option<String>,
    pub proofs: Vec<intent::Proof>,
}

/// The label with which a pull request may weaken a contract.
#[derive(Clone, Debug, Default)]
pub enum Label {
    #[default]
    NotRequired,
    Given,
    Missing(String),
}

/// A finding, with what it takes to run it again.
#[derive(Clone, Debug)]
pub struct Charge {
    pub finding: Finding,
    /// The position of the case that shows it.
    pub case: usize,
    pub witness: Option<Witness>,
    /// The contract that was broken, unless it is the one in the source.
    pub contract: Option<Contract>,
    /// The test or fuzz target that takes the input, if no harness does.
    pub test: Option<Recipe>,
    /// The function whose `requires` is broken, at a call of it.
    pub callee: Option<FunctionReport>,
    /// An edit to the code caused it.
    is_regression: bool,
}

pub struct Judgment {
    pub functions: Vec<FunctionReport>,
    pub charges: Vec<Charge>,
    /// The functions that the change leaves alone, and whose contracts fail in base too.
    pub old_faults: usize,
}

pub fn judge(cases: &[Case], changed: &ChangedCode, policy: &Policy) -> Judgment {
    let mut charges: Vec<Charge> =
        (0..cases.len()).flat_map(|index| charges::of(cases, index, policy)).collect();
    for Charge { finding, witness, .. } in &mut charges {
        let lines = witness.iter().flat_map(|witness| changed.lines_of(&witness.through));
        let place =
            |it: &CodeLine| LinePlace { file: it.file.clone(), line: it.line, side: it.side };
        finding.through = lines.map(place).collect();
    }
    charges.iter_mut().for_each(|charge| intent::judge(charge, changed, policy));
    Judgment {
        old_faults: cases
            .iter()
            .filter(|case| blame::has_old_fault(case) && !case.is_edited)
            .count(),
        functions: (0..cases.len()).filter_map(|index| rows::row(cases, index)).collect(),
        charges: roots::join(cases, charges),
    }
}
