//! A seeded random sample of functions, for benchmarks.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use futures_util::{StreamExt, stream};

use super::{Share, Sweep};
use crate::reading::impact::Place;
use crate::reading::scan::lexer;
use crate::reading::test_cases;
use crate::running::unit;
use crate::vocabulary::cpp::facts::Function;
use crate::vocabulary::digest::Key;
use crate::wiring::run::subject::{self, Subject};

/// Draws from what the scan sees, and asks clang only about the files drawn.
///
/// A function whose file does not compile stays in the sample, as a failure.
pub(super) async fn draw(sweep: &Sweep<'_>, shares: Vec<Share>, size: usize) -> Vec<Share> {
    let tools = &sweep.context.tools;
    let seed = tools.options.seed;
    let mut pool: Vec<(String, Place)> =
        shares.into_iter().flat_map(|share| share.scanned).collect();
    pool.sort_by_cached_key(|(name, place)| Key::of(&(seed, name, &place.file, place.name_line)));

    let mut drawn: Vec<(String, Place)> = Vec::new();
    let mut templates = Vec::new();
    sweep.context.progress.stage("Drawing the sample", size);
    while drawn.len() < size && !pool.is_empty() {
        let mut round: Vec<_> = pool.drain(..pool.len().min(size - drawn.len())).collect();
        round.retain(|(name, place)| may_be_eligible(sweep, name, place));
        round.iter().for_each(|(_, place)| unit::narrow(tools, &place.file));
        let judged = judged(sweep, &round).await;
        round.retain(|(_, place)| judged[place] != Judged::Unwanted);
        templates.extend(judged.into_iter().filter(|(_, it)| *it == Judged::Template));
        sweep.context.progress.done("a round of the draw", round.len());
        drawn.extend(round);
    }
    templates.iter().for_each(|(place, _)| unit::focus_on(tools, &place.file, &place.short_name));
    let mut by_file: BTreeMap<String, Vec<(String, Place)>> = BTreeMap::new();
    drawn.sort_by(|a, b| a.1.cmp(&b.1));
    for (name, place) in drawn {
        by_file.entry(place.file.clone()).or_default().push((name, place));
    }
    by_file.into_iter().map(|(file, scanned)| Share { file, scanned, is_open: false }).collect()
}

#[derive(PartialEq)]
enum Judged {
    Unwanted,
    Wanted,
    /// Wanted, and not instantiated yet.
    Template,
}

/// Spares clang the functions whose name no test has.
fn may_be_eligible(sweep: &Sweep, name: &str, place: &Place) -> bool {
    let Place { file, short_name, .. } = place.clone();
    let function = Function { name: name.to_owned(), short_name, file, ..Function::default() };
    !sweep.options.tested
        || !lexer::is_word(&function.short_name)
        || !test_cases::of(sweep.tree, &sweep.context.tools.config, &function).is_empty()
}

async fn judged(sweep: &Sweep<'_>, round: &[(String, Place)]) -> HashMap<Place, Judged> {
    let files: BTreeSet<&str> = round.iter().map(|(_, place)| place.file.as_str()).collect();
    let judged = stream::iter(files).map(async |file| {
        let loaded = subject::load(sweep.context, sweep.tree, file).await;
        let judge = |place| match Subject::at(place, &loaded) {
            Ok(subject) if !sweep.wants(&subject) => Judged::Unwanted,
            Ok(subject) if subject.function().obstacle.is_some() => Judged::Template,
            Err(_) if loaded.is_ok() && sweep.options.is_selective() => Judged::Unwanted,
            _ => Judged::Wanted,
        };
        let places = round.iter().map(|(_, place)| place).filter(|place| place.file == file);
        places.map(|place| (place.clone(), judge(place))).collect::<Vec<_>>()
    });
    judged.buffer_unordered(sweep.context.width()).concat().await.into_iter().collect()
}
