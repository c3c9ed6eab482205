//! Maps offsets in a module to source lines, for coverage and for the place of a crash.

use std::collections::BTreeMap;
use std::path::Path;

use addr2line::Loader;

use crate::mine::clang::relative_to;
use crate::mine::facts::Function;

/// The blocks of one compiled function, its entry first, and whether each was reached.
pub type Blocks = Vec<(u64, bool)>;

pub struct Lines(Option<Loader>);

impl Lines {
    pub fn of(module: &Path) -> Lines {
        Lines(Loader::new(module).ok())
    }

    pub fn place(&self, offset: u64) -> Option<(String, u32)> {
        let location = self.0.as_ref()?.find_location(offset).ok()??;
        Some((relative_to(Path::new(""), location.file?), location.line.filter(|line| *line > 0)?))
    }

    /// The share of the function's lines that ran. None if it was inlined away, or never entered.
    pub fn coverage(&self, function: &Function, ran: &[Blocks]) -> Option<f64> {
        let own_line = |offset: u64| {
            let (file, line) = self.place(offset)?;
            (file == function.file && (function.first_line..=function.last_line).contains(&line))
                .then_some(line)
        };
        let mut lines: BTreeMap<u32, bool> = BTreeMap::new();
        for blocks in ran
            .iter()
            .filter(|blocks| blocks.first().and_then(|(entry, _)| own_line(*entry)).is_some())
        {
            for (offset, is_reached) in blocks {
                // The closing brace is where exceptions clean up.
                if let Some(line) =
                    own_line(*offset).filter(|line| *is_reached || *line != function.last_line)
                {
                    *lines.entry(line).or_default() |= is_reached;
                }
            }
        }
        let reached = lines.values().filter(|is_reached| **is_reached).count();
        (!lines.is_empty()).then(|| reached as f64 / lines.len() as f64)
    }
}
