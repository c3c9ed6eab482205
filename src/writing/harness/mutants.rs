//! Writes all the mutants of a file into its text, each behind its own switch.

use std::ops::Range;

use super::trial::Mutant;
use super::{Dropped, Entry, Fragment};

/// The runtime has this many switches.
const MOST_MUTANTS: usize = 1 << 14;

pub struct Mutated {
    pub text: String,
    /// Each mutant, with the bytes of `text` from the start of its `before` to the end of its `after`.
    places: Vec<(Fragment, Range<usize>)>,
}

/// The switch of each entry's first mutant.
pub fn first_switches(entries: &[Entry]) -> Vec<usize> {
    let before = |number| entries[..number].iter().map(|entry| entry.trial.mutants.len()).sum();
    (0..entries.len()).map(before).collect()
}

/// None if there is no mutant to write.
pub fn apply(source: &str, entries: &[Entry], dropped: &Dropped) -> Option<Mutated> {
    let mut live: Vec<(Fragment, usize, &Mutant)> = Vec::new();
    for (number, (entry, first)) in entries.iter().zip(first_switches(entries)).enumerate() {
        for (index, mutant) in entry.trial.mutants.iter().enumerate() {
            let fragment = Fragment::Mutant(number, index);
            let fits = source.get(mutant.span.clone()).is_some_and(|text| !text.is_empty())
                && first + index < MOST_MUTANTS;
            if fits && !dropped.contains_key(&fragment) {
                live.push((fragment, first + index, mutant));
            }
        }
    }
    live.sort_by_key(|(_, _, mutant)| (mutant.span.start, std::cmp::Reverse(mutant.span.end)));
    // At one offset, inner spans close before outer ones, and then outer ones open first.
    let mut edges: Vec<(usize, bool, isize)> = Vec::new();
    for (order, (_, _, mutant)) in live.iter().enumerate() {
        edges.extend([
            (mutant.span.start, true, order as isize),
            (mutant.span.end, false, -(order as isize)),
        ]);
    }
    edges.sort();
    let mut mutated = Mutated {
        text: String::new(),
        places: live.iter().map(|(fragment, ..)| (fragment.clone(), 0..0)).collect(),
    };
    let mut copied = 0;
    for (offset, opens, order) in edges {
        let (_, switch, mutant) = &live[order.unsigned_abs()];
        mutated.text += &source[copied..offset];
        copied = offset;
        let place = &mut mutated.places[order.unsigned_abs()].1;
        if opens {
            place.start = mutated.text.len();
        }
        mutated.text += &if opens { &mutant.before } else { &mutant.after }
            .replace("CG_MUTANT", &format!("CG_MUTANT({switch})"));
        place.end = mutated.text.len();
    }
    mutated.text += &source[copied..];
    (!live.is_empty()).then_some(mutated)
}

impl Mutated {
    /// The mutants to blame for an error: the innermost around it, or all that touch its line.
    pub fn suspects(&self, line: usize, column: usize, widely: bool) -> Vec<Fragment> {
        let mut lines = self.text.split_inclusive('\n');
        let start: usize = lines.by_ref().take(line.saturating_sub(1)).map(str::len).sum();
        let (offset, end) =
            (start + column.saturating_sub(1), start + lines.next().map_or(0, str::len));
        let around = self.places.iter().filter(|(_, place)| place.contains(&offset));
        match around.min_by_key(|(_, place)| place.len()) {
            Some((fragment, _)) if !widely => vec![fragment.clone()],
            _ => self
                .places
                .iter()
                .filter(|(_, place)| place.start < end && start < place.end)
                .map(|(fragment, _)| fragment.clone())
                .collect(),
        }
    }

    pub fn fragments(&self) -> impl Iterator<Item = Fragment> {
        self.places.iter().map(|(fragment, _)| fragment.clone())
    }
}
