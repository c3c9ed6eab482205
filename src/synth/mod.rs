//! Infers contracts: proposers suggest clauses, the fuzzer refutes them, and mutants rank what is left.

pub mod model;

use serde::{Deserialize, Serialize};

use crate::contract::Logic;
use crate::fuzz::evidence::Witness;
use crate::report::{ContractReport, Status};

/// All that inference learned about one function.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inference {
    pub status: Status,
    /// Why, for any status but `validated`.
    pub reason: Option<String>,
    pub target_logic: Logic,
    /// Calls that met the precondition.
    pub executions: u64,
    pub coverage: Option<f64>,
    pub contract: Option<ContractReport>,
    /// Crashes that no natural precondition explains.
    pub crashes: Vec<Witness>,
    /// Clauses that the documentation states and the code refutes, each with its keyword.
    pub refuted_docs: Vec<(String, Witness)>,
}
