//! The contract language: syntax tree, parser, printer, lattice and lints. No I/O.

use serde::{Deserialize, Serialize};

/// `Prop` is below `Fol` and `PropSl`, and both are below `Fosl`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Logic {
    #[default]
    Prop,
    Fol,
    PropSl,
    Fosl,
}
