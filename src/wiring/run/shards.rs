//! Divides files among the shards of a sweep, evenly and much as it did the night before.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::Shard;

/// How far above the mean a shard is filled, in percent. With none to spare, one new function would
/// move many files away from the store that knows them.
const SLACK: usize = 10;

/// Every shard of one commit and the same paths comes to the same division.
pub struct Division {
    shard: Shard,
    /// The files that did not fit in their own shard, each with the position of the one that took it.
    moved: HashMap<String, usize>,
}

impl Division {
    /// Each file comes with its number of functions.
    pub fn new(shard: Shard, mut files: Vec<(&str, usize)>) -> Division {
        let count = shard.count as usize;
        let total: usize = files.iter().map(|(_, size)| size).sum();
        let limit = (total * (100 + SLACK)).div_ceil(100 * count);
        files.sort_by_key(|(file, size)| (Reverse(*size), *file));
        let (mut loads, mut moved) = (HashMap::<usize, usize>::new(), HashMap::new());
        for (file, size) in files.into_iter().filter(|(_, size)| *size > 0) {
            let load = |at: &usize| loads.get(at).copied().unwrap_or(0);
            let mut place = home(file, shard);
            if load(&place) > 0 && load(&place) + size > limit {
                // Some shard among these is empty, or they are all there are.
                place = (0..count.min(loads.len() + 1)).min_by_key(load).unwrap_or(place);
                moved.insert(file.to_owned(), place);
            }
            *loads.entry(place).or_default() += size;
        }
        Division { shard, moved }
    }

    pub fn is_ours(&self, file: &str) -> bool {
        let place = self.moved.get(file).copied().unwrap_or_else(|| home(file, self.shard));
        place + 1 == self.shard.index as usize
    }
}

fn home(file: &str, shard: Shard) -> usize {
    let digits = Key::of_bytes(file.as_bytes()).to_string();
    (u32::from_str_radix(&digits[..8], 16).unwrap_or(0) % shard.count) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The shard of each file, which must have exactly one.
    fn places(files: &[(String, usize)], count: u32) -> Vec<u32> {
        let sized = || files.iter().map(|(file, size)| (file.as_str(), *size)).collect();
        let all: Vec<_> =
            (1..=count).map(|index| Division::new(Shard { index, count }, sized())).collect();
        let place = |(file, _): &(String, usize)| {
            let owners: Vec<_> = all.iter().filter(|it| it.is_ours(file)).collect();
            assert_eq!(owners.len(), 1, "{file}");
            owners[0].shard.index
        };
        files.iter().map(place).collect()
    }

    fn package(name: usize) -> Vec<(String, usize)> {
        (0..40).map(|it| (format!("p{name}/f{it}.cpp"), it * it / 10)).collect()
    }

    #[test]
    fn a_few_large_files_do_not_make_a_shard_larger_than_the_rest() {
        for files in (0..50).map(package) {
            let mut loads = [0; 4];
            for ((_, size), place) in files.iter().zip(places(&files, 4)) {
                loads[place as usize - 1] += size;
            }
            let mean = loads.iter().sum::<usize>() as f64 / 4.0;
            assert!(loads.iter().all(|it| *it as f64 <= 1.11 * mean), "{loads:?}");
        }
    }

    #[test]
    fn most_files_keep_their_shard_when_one_is_added() {
        let mut moves = 0;
        for mut files in (0..50).map(package) {
            let before = places(&files, 4);
            files.push(("new.cpp".into(), 20));
            moves += before.iter().zip(places(&files, 4)).filter(|(old, new)| *old != new).count();
        }
        assert!(moves < 50 * 40 / 10, "{moves}");
    }

    #[test]
    fn with_more_shards_than_files_each_has_one_to_itself() {
        let files: Vec<_> = (0..9).map(|it| (format!("f{it}.cpp"), 30)).collect();
        let mut used = places(&files, 12);
        used.sort_unstable();
        used.dedup();
        assert_eq!(used.len(), files.len());
    }
}
