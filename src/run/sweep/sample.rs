//! A seeded random sample of functions, for benchmarks.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use futures_util::{StreamExt, stream};

use super::{Share, Sweep};
use crate::mine::impact::Place;
use crate::run::subject::{self, Subject};
use crate::store::Key;

/// Draws from what the scan sees, and asks clang only about the files drawn.
///
/// A function whose file does not compile stays in the sample, as a failure.
pub(super) async fn draw(sweep: &Sweep<'_>, shares: Vec<Share>, size: usize) -> Vec<Share> {
    let seed = sweep.context.lab.options.seed;
    let mut pool: Vec<(String, Place)> =
        shares.into_iter().flat_map(|share| share.scanned).collect();
    pool.sort_by_cached_key(|(name, place)| Key::of(&(seed, name, &place.file, place.name_line)));

    let mut drawn: Vec<(String, Place)> = Vec::new();
    sweep.context.progress.stage("Drawing the sample", size);
    while drawn.len() < size && !pool.is_empty() {
        let mut round: Vec<_> = pool.drain(..pool.len().min(size - drawn.len())).collect();
        for (_, place) in &round {
            sweep.context.lab.focus_on(&place.file, &place.short_name);
        }
        if sweep.options.documented {
            let eligible = eligible(sweep, &round).await;
            round.retain(|(_, place)| eligible[place]);
        }
        sweep.context.progress.done("a round of the draw", round.len());
        drawn.extend(round);
    }
    let mut by_file: BTreeMap<String, Vec<(String, Place)>> = BTreeMap::new();
    drawn.sort_by(|a, b| a.1.cmp(&b.1));
    for (name, place) in drawn {
        by_file.entry(place.file.clone()).or_default().push((name, place));
    }
    by_file.into_iter().map(|(file, scanned)| Share { file, scanned, is_open: false }).collect()
}

async fn eligible(sweep: &Sweep<'_>, round: &[(String, Place)]) -> HashMap<Place, bool> {
    let files: BTreeSet<&str> = round.iter().map(|(_, place)| place.file.as_str()).collect();
    let judged = stream::iter(files).map(async |file| {
        let loaded = subject::load(sweep.context, sweep.tree, file).await;
        let is_eligible = |place| match Subject::at(place, &loaded) {
            Ok(subject) => sweep.wants(&subject),
            Err(_) => loaded.is_err(),
        };
        let places = round.iter().map(|(_, place)| place).filter(|place| place.file == file);
        places.map(|place| (place.clone(), is_eligible(place))).collect::<Vec<_>>()
    });
    judged.buffer_unordered(sweep.context.width()).concat().await.into_iter().collect()
}
