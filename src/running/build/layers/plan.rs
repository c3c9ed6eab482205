//! Chooses the sets of headers that are worth precompiling: heavy ones that many files include.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

/// A layer must add this many tokens to the one below it, and serve this many of the files.
pub const LEAST_WEIGHT: usize = 30_000;
const FEWEST_FILES: usize = 3;
const DEEPEST: usize = 5;
/// Clang 19 crashes on a precompiled header that was written on top of more than four others. One
/// of those is the runtime's.
const LONGEST_CHAIN: usize = 3;

#[derive(Debug, PartialEq)]
pub struct Planned {
    /// The position of the layer that it is built on.
    pub parent: Option<usize>,
    /// Its own headers and its parent's.
    pub headers: FixedBitSet,
    pub weight: usize,
    /// One of the files that include them all.
    pub example: usize,
}

struct Planner<'a> {
    /// The headers of each file.
    files: &'a [FixedBitSet],
    weights: &'a [usize],
    layers: Vec<Planned>,
}

/// A forest of layers, each after its parent.
pub fn plan(files: &[FixedBitSet], weights: &[usize]) -> Vec<Planned> {
    let mut planner = Planner { files, weights, layers: Vec::new() };
    planner.split(None, (0..files.len()).collect(), 0);
    planner.layers
}

impl Planner<'_> {
    /// Takes the layer that saves most, plans on top of it, and goes on with the other files.
    fn split(&mut self, parent: Option<usize>, mut files: Vec<usize>, depth: usize) {
        while depth < DEEPEST
            && let Some((mut layer, served)) = self.best_layer(parent, &files)
        {
            if depth >= LONGEST_CHAIN {
                layer.parent = parent.and_then(|parent| self.layers[parent].parent);
            }
            self.layers.push(layer);
            files.retain(|file| !served.contains(file));
            self.split(Some(self.layers.len() - 1), served, depth + 1);
        }
    }

    fn best_layer(&self, parent: Option<usize>, files: &[usize]) -> Option<(Planned, Vec<usize>)> {
        let below = parent.map_or(0, |parent| self.layers[parent].weight);
        let mut includers: HashMap<usize, Vec<usize>> = HashMap::new();
        for &file in files {
            for header in self.files[file].ones() {
                includers.entry(header).or_default().push(file);
            }
        }
        let mut groups: Vec<Vec<usize>> =
            includers.into_values().filter(|group| group.len() >= FEWEST_FILES).collect();
        groups.sort();
        groups.dedup();
        let layer_for = |group: Vec<usize>| {
            let mut headers = self.files[group[0]].clone();
            group.iter().for_each(|file| headers.intersect_with(&self.files[*file]));
            let weight = headers.ones().map(|header| self.weights[header]).sum();
            (Planned { parent, headers, weight, example: group[0] }, group)
        };
        let heavy =
            groups.into_iter().map(layer_for).filter(|(it, _)| it.weight >= below + LEAST_WEIGHT);
        // Squared, so that what nearly all share comes first, and is not repeated in each branch.
        heavy.max_by_key(|(layer, group)| (layer.weight - below) * group.len().pow(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_all_share_is_below_what_some_share_and_light_or_rare_headers_are_left() {
        let (all, some, rare, light) = (0, 1, 2, 3);
        let set = |headers: &[usize]| {
            let mut set = FixedBitSet::with_capacity(4);
            set.extend(headers.iter().copied());
            set
        };
        let mut files = vec![set(&[all, light]); 3];
        files.extend([set(&[all, some]), set(&[all, some]), set(&[all, some, rare])]);
        let layers = plan(&files, &[LEAST_WEIGHT, LEAST_WEIGHT, LEAST_WEIGHT, 10]);
        let shape: Vec<_> = layers.into_iter().map(|it| (it.parent, it.headers)).collect();
        assert_eq!(shape, [(None, set(&[all])), (Some(0), set(&[all, some]))]);
    }

    #[test]
    fn no_chain_is_longer_than_clang_can_read() {
        let nested =
            |headers: usize| vec![(0..headers).collect::<FixedBitSet>(); 3 << (5 - headers)];
        let mut files: Vec<FixedBitSet> = (1..=5).flat_map(nested).collect();
        files.iter_mut().for_each(|headers| headers.grow(5));
        let parents: Vec<_> = plan(&files, &[LEAST_WEIGHT; 5]).iter().map(|it| it.parent).collect();
        assert_eq!(parents, [None, Some(0), Some(1), Some(1), Some(1)]);
    }
}
