//! Maps offsets in a module to source lines, for coverage and for the place of a crash.

use std::collections::BTreeMap;
use std::path::Path;

use addr2line::{Loader, Location};

use crate::reading::clang::relative_to;
use crate::vocabulary::cpp::facts::Function;

/// The blocks of one compiled function, its entry first, and whether each was reached.
pub type Blocks = Vec<(u64, bool)>;

pub struct Lines(Option<Loader>);

impl Lines {
    pub fn of(module: &Path) -> Lines {
        Lines(Loader::new(module).ok())
    }

    pub fn place(&self, offset: u64) -> Option<(String, u32)> {
        place_of(&self.0.as_ref()?.find_location(offset).ok()??)
    }

    /// The share of the function's lines that ran: 0 if the call went to some other function.
    /// None if that cannot be told, as when it is always inlined.
    pub fn coverage(&self, function: &Function, source: &str, compiled: &[Blocks]) -> Option<f64> {
        let own_line = |offset: u64| {
            self.place(offset).filter(|place| is_in(function, place)).map(|(_, line)| line)
        };
        let is_own =
            |blocks: &&Blocks| blocks.first().and_then(|(entry, _)| own_line(*entry)).is_some();
        let (entered, others): (Vec<&Blocks>, _) = compiled
            .iter()
            .partition(|blocks| blocks.first().is_some_and(|(_, is_reached)| *is_reached));
        let mut lines: BTreeMap<u32, bool> = BTreeMap::new();
        for (offset, is_reached) in entered.into_iter().filter(is_own).flatten() {
            // The closing brace is where exceptions clean up.
            if let Some(line) =
                own_line(*offset).filter(|line| *is_reached || *line != function.last_line)
            {
                *lines.entry(line).or_default() |= is_reached;
            }
        }
        if lines.is_empty() {
            // Clang gives no counter to a function that runs straight into an exit.
            let can_tell = !compiled.is_empty()
                && !source.contains("#line")
                && !function.effects.never_returns;
            return (can_tell
                && (others.iter().any(is_own) || !self.has_code_of(function, compiled)?))
            .then_some(0.0);
        }
        Some(lines.values().filter(|is_reached| **is_reached).count() as f64 / lines.len() as f64)
    }

    fn has_code_of(&self, function: &Function, compiled: &[Blocks]) -> Option<bool> {
        // The lines of code that the linker dropped are still listed, from address 0.
        let start = compiled.iter().flatten().map(|(offset, _)| *offset).min()?;
        let mut rows = self.0.as_ref()?.find_location_range(start, u64::from(u32::MAX)).ok()?;
        let is_near = |line: u32| (function.first_line..=function.last_line).contains(&line);
        Some(rows.any(|(_, _, row)| {
            row.line.is_some_and(is_near)
                && place_of(&row).is_some_and(|place| is_in(function, &place))
        }))
    }
}

fn place_of(location: &Location) -> Option<(String, u32)> {
    Some((relative_to(Path::new(""), location.file?), location.line.filter(|line| *line > 0)?))
}

fn is_in(function: &Function, (file, line): &(String, u32)) -> bool {
    *file == function.file && (function.first_line..=function.last_line).contains(line)
}
