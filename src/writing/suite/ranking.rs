//! Guesses from their words which test cases get to a change. Running them then tells.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use super::cases::{self, Case, Kind};
use super::program::Recipe;
use super::wording::Wording;
use crate::reading::impact::{Neighbour, Setter};
use crate::reading::includes::stem;
use crate::reading::scan::{Scanned, is_keyword};
use crate::vocabulary::cpp::roles::words;

/// What one program may hold, so that it compiles in seconds. A larger case goes alone.
const MOST_CASES: usize = 24;
const MOST_TOKENS: usize = 9000;
/// Of the score of its first case. One that has less is not worth much of the compiler's time.
const LEAST_SHARE: f64 = 0.35;
/// Calls that no name shows may lead to the change from any case.
const LEAST_SCORE: f64 = 0.01;
const MOST_WATCHED: usize = 40;
/// What a name is worth for each call that lies between it and the change.
const DECAY: f64 = 0.6;
const FILLERS: [&str; 9] = ["get", "set", "has", "and", "for", "from", "with", "impl", "operator"];

/// What is known of the change.
pub struct Clues<'a> {
    /// Nearest first.
    pub neighbours: &'a [Neighbour],
    pub setters: &'a [Setter],
    /// The names in its lines.
    pub names: &'a [String],
    /// Its hunks, whole.
    pub context: &'a str,
    /// The file and the name of each case that is known to enter an edited function.
    pub reaching: &'a BTreeSet<(String, String)>,
}

#[derive(Clone)]
struct Scored<'a> {
    path: &'a str,
    file: &'a Scanned,
    case: Case,
    score: f64,
}

/// Programs of the likeliest cases, in turn by what they call and by what they speak of. Where every
/// case calls the changed function, only the second tells which gets to its changed lines.
pub fn recipes(files: &[(String, Rc<Scanned>)], clues: &Clues) -> Vec<Recipe> {
    let subject = clues.neighbours.first().map(|it| it.file.clone()).unwrap_or_default();
    let callers =
        clues.neighbours.iter().filter(|it| it.is_public && it.owner.as_ref() != Some(&it.name));
    let watched: BTreeSet<&String> = callers.take(MOST_WATCHED).map(|it| &it.name).collect();
    let blank = Recipe {
        subject,
        watched: watched.into_iter().cloned().collect(),
        levers: clues.setters.iter().flat_map(|it| it.uses.clone()).collect(),
        ..Recipe::for_fuzzing()
    };
    let mut by_calls = scored(files, clues);
    let best = by_calls.iter().map(|it| it.score).fold(0.0, f64::max);
    for it in &mut by_calls {
        let is_known = clues.reaching.contains(&(it.path.to_owned(), it.case.name.clone()));
        it.score += if is_known { best } else { 0.0 };
    }
    let by_words = reworded(by_calls.clone(), clues);
    let ranked = [by_calls, by_words].into_iter().flat_map(|it| packed(it, &blank).zip(0..));
    let mut all: Vec<(Recipe, usize)> = ranked.collect();
    all.sort_by_key(|(_, rank)| *rank);
    all.into_iter().map(|(recipe, _)| recipe).collect()
}

fn reworded<'a>(mut scored: Vec<Scored<'a>>, clues: &Clues) -> Vec<Scored<'a>> {
    let cases = scored.iter().map(|it| (it.path, &it.file.code, &it.case));
    let likenesses = Wording::of(clues).likeness_of(cases);
    let best = scored.iter().map(|it| it.score).fold(LEAST_SCORE, f64::max);
    for (it, likeness) in scored.iter_mut().zip(likenesses) {
        // Words are of no use in a case that does not come near.
        it.score = likeness * (it.score / best).powf(0.3);
    }
    scored.retain(|it| it.score > 0.0);
    scored
}

fn packed(mut scored: Vec<Scored>, blank: &Recipe) -> impl Iterator<Item = Recipe> + use<> {
    scored.sort_by(|one, other| other.score.total_cmp(&one.score));
    for Scored { path, case, score, .. } in scored.iter().take(3) {
        tracing::debug!("{} in {path} scores {score:.2}", case.name);
    }
    // Each with its size, and the score of its first case.
    let mut recipes: Vec<(Recipe, usize, f64)> = Vec::new();
    for Scored { path, case, score, .. } in scored {
        let size = case.tokens.len();
        let has_room = |(recipe, tokens, best): &&mut (Recipe, usize, f64)| {
            recipe.path == path
                && (score >= LEAST_SHARE * best || *tokens + size <= MOST_TOKENS / 4)
                && recipe.cases.len() < MOST_CASES
                && *tokens + size <= MOST_TOKENS
        };
        match recipes.iter_mut().find(has_room) {
            Some((recipe, tokens, _)) => {
                recipe.cases.push(case.number);
                *tokens += size;
            }
            None => {
                recipes.push((
                    Recipe { path: path.to_owned(), cases: vec![case.number], ..blank.clone() },
                    size,
                    score,
                ));
            }
        }
    }
    recipes.into_iter().map(|(recipe, ..)| recipe)
}

/// The numbers of as many cases as one program holds, from all over their file.
pub fn sample(cases: &[Case]) -> Vec<u32> {
    let mut size = 0;
    let has_room = |case: &&Case| {
        let is_first = size == 0;
        size += case.tokens.len();
        is_first || size <= MOST_TOKENS
    };
    let spread = cases.iter().step_by(cases.len().div_ceil(MOST_CASES).max(1));
    spread.take_while(has_room).map(|case| case.number).collect()
}

/// The numbers of all the cases, in as few programs as hold them.
pub fn in_programs(cases: &[Case]) -> Vec<Vec<u32>> {
    let (mut programs, mut size): (Vec<Vec<u32>>, usize) = (Vec::new(), 0);
    for case in cases {
        size += case.tokens.len();
        match programs.last_mut().filter(|it| it.len() < MOST_CASES && size <= MOST_TOKENS) {
            Some(program) => program.push(case.number),
            None => {
                programs.push(vec![case.number]);
                size = case.tokens.len();
            }
        }
    }
    programs
}

fn scored<'a>(files: &'a [(String, Rc<Scanned>)], clues: &Clues) -> Vec<Scored<'a>> {
    // The names that code uses, and the words that titles do.
    let (mut names, mut topics): (HashMap<&str, f64>, HashMap<String, f64>) = Default::default();
    for Neighbour { name, owner, file, distance, .. } in clues.neighbours {
        let worth = DECAY.powi(*distance as i32);
        for (name, worth) in [(Some(name), worth), (owner.as_ref(), worth / 2.0)] {
            let Some(name) = name.filter(|it| !it.is_empty() && *it != "main") else { continue };
            names.entry(name).or_insert(worth);
            words(name)
                .into_iter()
                .for_each(|word| _ = topics.entry(word).or_insert(worth * worth));
        }
        words(stem(file))
            .into_iter()
            .for_each(|word| _ = topics.entry(word).or_insert(worth * worth));
    }
    for name in clues.names.iter().filter(|name| !is_keyword(name)) {
        names.entry(name).or_insert(0.1);
        words(name).into_iter().for_each(|word| _ = topics.entry(word).or_insert(0.25));
    }
    // As in `to_text`, these say nothing, however few titles have them.
    topics.retain(|word, _| word.len() > 2 && !FILLERS.contains(&word.as_str()));

    let mut all = Vec::new();
    for (path, file) in files {
        let mentioned = |tokens: std::ops::Range<usize>| -> BTreeSet<&str> {
            tokens.filter_map(|at| Some(*names.get_key_value(file.code.at(at))?.0)).collect()
        };
        let in_file = mentioned(0..file.code.tokens.len());
        for case in cases::of(file).into_iter().filter(|it| !it.name.contains("DISABLED_")) {
            let is_whole = matches!(case.kind, Kind::Main | Kind::FuzzTarget)
                || super::properties::is_property(&file.code, &case);
            let own = if is_whole { in_file.clone() } else { mentioned(case.tokens.clone()) };
            // A fixture or a helper may make the call.
            let mut found: BTreeMap<String, f64> =
                in_file.iter().map(|it| (it.to_string(), names[it] / 5.0)).collect();
            found.extend(own.iter().map(|it| (it.to_string(), names[it])));
            let title = words(&case.name).into_iter().chain(words(stem(path)));
            found.extend(title.filter_map(|word| Some((format!(" {word}"), *topics.get(&word)?))));
            all.push((path.as_str(), &**file, case, found));
        }
    }
    let mut counts: HashMap<String, f64> = HashMap::new();
    all.iter()
        .flat_map(|(.., found)| found.keys())
        .for_each(|it| *counts.entry(it.clone()).or_default() += 1.0);
    let total = all.len() as f64;
    let score = |(path, file, case, found): (&'a str, &'a Scanned, Case, BTreeMap<String, f64>)| {
        let mut parts: Vec<f64> =
            found.iter().map(|(word, worth)| worth * (1.0 + total / counts[word]).ln()).collect();
        parts.sort_by(|one, other| other.total_cmp(one));
        // One telling word is worth more than the many that any long case has.
        let score: f64 = parts.iter().zip(1..).map(|(part, rank)| part / f64::from(rank)).sum();
        Scored { path, file, case, score: weight_of(path, clues) * (score + LEAST_SCORE) }
    };
    all.into_iter().map(score).collect()
}

/// A benchmark asserts little and needs a library of its own. A file that is named after the changed
/// one, or after its class, is about it.
fn weight_of(path: &str, clues: &Clues) -> f64 {
    let plain = |name: &str| words(name).concat();
    let own = clues
        .neighbours
        .iter()
        .take(1)
        .flat_map(|it| [stem(&it.file)].into_iter().chain(it.owner.as_deref()));
    let is_named = own.map(plain).any(|name| name.len() > 3 && plain(stem(path)).contains(&name));
    match () {
        () if path.to_ascii_lowercase().contains("bench") => 0.1,
        () if is_named => 2.0,
        () => 1.0,
    }
}
