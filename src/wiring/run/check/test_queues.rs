//! The order in which tests are tried: the likeliest for each edited function in turn.

use std::collections::{BTreeSet, VecDeque};

use indexmap::{IndexMap, IndexSet};

use super::{Change, options};
use crate::reading::impact::{Affected, neighbours};
use crate::reading::includes::{stem, tests_near};
use crate::running::build::Tools;
use crate::running::build::library::library;
use crate::services::config::looks_like_example;
use crate::vocabulary::changed::{CodeLine, Owner, Side};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::source;
use crate::wiring::run::{case_index, subject};
use crate::writing::suite::program::Recipe;
use crate::writing::suite::ranking::{self, Clues};
use crate::writing::suite::{cases, properties};

/// Further functions share these.
const MOST_QUEUES: usize = 4;
/// The files whose neighbourhoods are searched for tests.
const MOST_HOMES: usize = 4;
/// Further test files, that a sweep saw to reach the change.
const MOST_KNOWN: usize = 16;
/// Programs that are tried for lines which a test has compared already. Another one sets other
/// options, and looks at other effects.
const MOST_SECOND_OPINIONS: usize = 6;
const MOST_WITH_OPTIONS: usize = 4;
const MOST_LEVERS: usize = 32;
const LIKELIEST: usize = 3;
/// After so many programs of one file that are of no use, other files go first.
const MOST_FAILURES: usize = 2;

struct Queue<'a> {
    /// The lines that no test has compared yet.
    open: Vec<&'a CodeLine>,
    recipes: VecDeque<Recipe>,
    /// The files that name nothing near the change.
    strangers: BTreeSet<String>,
}

#[derive(Default)]
pub struct Queues<'a> {
    all: VecDeque<Queue<'a>>,
    /// Those with no open line.
    settled: VecDeque<Queue<'a>>,
    second_opinions: usize,
    /// By file, options and number.
    tried: BTreeSet<(String, BTreeSet<String>, u32)>,
    compared: BTreeSet<usize>,
    /// The file of each program that did not build, or came nowhere near.
    failures: Vec<String>,
    /// The files of which a program has come near the change.
    useful: BTreeSet<String>,
    /// The last program was of a file that names nothing near the change.
    is_guessing: bool,
}

impl<'a> Queues<'a> {
    pub fn new(tools: &Tools, change: &Change, lines: &'a [CodeLine]) -> Queues<'a> {
        let mut by_owner: IndexMap<&str, Vec<&CodeLine>> = IndexMap::new();
        // Base's tests get to new code only through a line that was there before.
        let mut lines: Vec<&CodeLine> = lines.iter().filter(|it| !it.is_new).collect();
        if !lines.iter().all(|it| looks_like_example(&it.file)) {
            lines.retain(|it| !looks_like_example(&it.file));
        }
        for line in lines {
            by_owner.entry(line.owner.name()).or_default().push(line);
        }
        let mut shares = vec![Vec::new(); by_owner.len().min(MOST_QUEUES)];
        for (position, lines) in by_owner.into_values().enumerate() {
            shares[position % MOST_QUEUES].extend(lines);
        }
        let mut all: VecDeque<Queue> =
            shares.into_iter().map(|open| queue(tools, change, open)).collect();
        // A case is tried once, whichever queue comes to it first.
        let firsts = all.iter().filter_map(|it| it.recipes.front());
        let levers: IndexSet<String> = firsts.flat_map(|it| it.levers.clone()).collect();
        for recipe in all.iter_mut().flat_map(|it| &mut it.recipes) {
            recipe.levers = levers.iter().take(MOST_LEVERS).cloned().collect();
        }
        Queues { all, ..Queues::default() }
    }

    /// Takes in targets that a test has compared, and says how many lines that settles. If that is
    /// all, the programs that are `under_way` are second opinions.
    pub fn settle<'t>(
        &mut self,
        compared: impl Iterator<Item = &'t usize>,
        under_way: usize,
    ) -> usize {
        self.compared.extend(compared);
        let is_settled =
            |line: &mut &CodeLine| line.targets.iter().all(|it| self.compared.contains(it));
        let count = self.all.iter_mut().map(|it| it.open.extract_if(.., is_settled).count()).sum();
        let (settled, open): (Vec<_>, Vec<_>) =
            self.all.drain(..).partition(|it| it.open.is_empty());
        self.settled.extend(settled);
        self.all = open.into();
        self.second_opinions += if self.has_open_lines() { 0 } else { under_way };
        count
    }

    pub fn note_success(&mut self, path: &str) {
        self.useful.insert(path.to_owned());
    }

    pub fn note_failure(&mut self, path: &str) {
        self.failures.push(path.to_owned());
        if self.failures.iter().filter(|it| *it == path).count() == MOST_FAILURES {
            for queue in self.all.iter_mut().chain(&mut self.settled) {
                queue.recipes.make_contiguous().sort_by_key(|it| it.path == path);
            }
        }
    }

    pub fn has_open_lines(&self) -> bool {
        !self.all.is_empty()
    }

    /// The program to start beside those `under_way`. A stranger hardly ever comes near and may be
    /// slow to build, so it waits for the likelier ones, and is no second opinion until it has.
    pub fn next(&mut self, under_way: usize) -> Option<Recipe> {
        loop {
            let is_second_opinion = !self.has_open_lines();
            let queues = match is_second_opinion {
                true if self.second_opinions >= MOST_SECOND_OPINIONS => return None,
                true => &mut self.settled,
                false => &mut self.all,
            };
            let mut queue = queues.pop_front()?;
            let Some(path) = queue.recipes.front().map(|it| &it.path) else { continue };
            let is_a_guess = queue.strangers.contains(path) && !self.useful.contains(path);
            if is_a_guess && !is_second_opinion && under_way > 0 && !self.is_guessing {
                queues.push_front(queue);
                return None;
            }
            let mut recipe = queue.recipes.pop_front()?;
            queues.push_back(queue);
            if is_a_guess && is_second_opinion {
                continue;
            }
            // If its likeliest cases have been tried, the rest are not worth a program now.
            let key = |case: u32| (recipe.path.clone(), recipe.settings.clone(), case);
            if recipe.cases.iter().take(LIKELIEST).any(|it| !self.tried.contains(&key(*it))) {
                recipe.cases.retain(|case| self.tried.insert(key(*case)));
                self.second_opinions += usize::from(is_second_opinion);
                self.is_guessing = is_a_guess;
                return Some(recipe);
            }
        }
    }
}

fn queue<'a>(tools: &Tools, change: &Change, open: Vec<&'a CodeLine>) -> Queue<'a> {
    let lines = &open[..];
    let library = library(tools, &change.base);
    let includes = library.includes();
    let functions = change.impact.functions.iter().enumerate();
    let is_wanted = |(position, function): &(usize, &Affected)| {
        lines.iter().any(|line| match &line.owner {
            Owner::Function { position: own, .. } if !is_removed(change, line) => {
                *own == Some(*position)
            }
            Owner::Function { name, .. } | Owner::Declaration { name, .. } => {
                function.causes.iter().any(|cause| cause.name == *name)
            }
        })
    };
    let functions: Vec<&Affected> = functions.filter(is_wanted).map(|(_, it)| it).collect();
    let changed = change.words_on(lines);
    let file = lines.first().map_or("", |it| &it.file);
    let (neighbours, setters) =
        neighbours(&change.head, &change.config, file, &functions, &changed);
    tracing::debug!(
        "the change is near {:?}",
        neighbours.iter().take(12).map(|it| &it.name).collect::<Vec<_>>()
    );
    tracing::debug!(
        "what it reads is set by {:?}",
        setters.iter().map(|it| &it.name).collect::<Vec<_>>()
    );
    let homes: IndexSet<&String> = neighbours.iter().map(|it| &it.file).collect();
    let tests =
        homes.iter().take(MOST_HOMES).flat_map(|it| tests_near(&change.base, &change.config, it));
    let nearest = functions.iter().map(|it| it.distance).min();
    let edited = functions.iter().filter(|it| Some(it.distance) == nearest);
    let edited: Vec<_> =
        edited.filter_map(|it| Some((&*it.base.as_ref()?.file, &*it.name))).collect();
    let reaching = case_index::reaching(tools, &change.base, &edited);
    let known: IndexSet<&String> = reaching.iter().map(|(file, _)| file).collect();
    let tests: IndexSet<String> =
        tests.chain(known.iter().take(MOST_KNOWN).copied().cloned()).collect();
    let names = neighbours.iter().flat_map(|it| it.owner.iter().chain([&it.name]));
    let names: BTreeSet<&String> = names.filter(|it| !subject::is_main(it)).collect();
    // A test that never includes the header of changed code can get to it only through another source.
    let sees_it = |path: &String| {
        let seen = includes.seen_from(includes.joiner_of(path).as_ref().unwrap_or(path));
        let is_its_header = |header: &String, file: &String| {
            header == file || (!source::is_header(file) && stem(header) == stem(file))
        };
        lines.iter().any(|line| seen.iter().any(|header| is_its_header(header, &line.file)))
    };
    let mut strangers = BTreeSet::new();
    let scanned = |path: String| {
        let text = change.base.text(&path).ok()?;
        let has = |name: &String| names.contains(name) && lexer::has_word(&text, name);
        let is_known = known.contains(&path);
        let file = (is_known || names.iter().any(|it| has(it)) || sees_it(&path))
            .then(|| properties::scan(&text))?;
        let is_likely = is_known || neighbours.iter().any(|it| it.is_named_by(has));
        strangers.extend((!is_likely).then(|| path.clone()));
        // Some suites are headers, which one source includes.
        let is_a_suite = || cases::of(&file).iter().any(|it| it.kind == cases::Kind::Macro);
        (!source::is_header(&path) || is_a_suite()).then_some((path, file))
    };
    let files: Vec<_> = tests.into_iter().filter_map(scanned).collect();
    let clues = Clues {
        neighbours: &neighbours,
        setters: &setters,
        names: &changed,
        context: &change.text_around(lines),
        reaching: &reaching,
    };
    let mut recipes = ranking::recipes(&files, &clues);
    if lines.iter().all(|it| source::is_header(&it.file)) {
        recipes.sort_by_cached_key(|it| !sees_it(&it.path));
    }
    let removed = lines
        .iter()
        .filter(|it| is_removed(change, it))
        .filter_map(|it| it.owner.name().rsplit("::").next());
    let removed: BTreeSet<String> = removed.map(String::from).collect();
    recipes.iter_mut().for_each(|it| it.overloaded = removed.clone());
    Queue { recipes: with_options(change, lines, recipes).into(), open, strangers }
}

/// Whether the line is of a function that head lacks.
fn is_removed(change: &Change, line: &CodeLine) -> bool {
    let Owner::Function { position, .. } = line.owner else { return false };
    line.side == Side::Base && position.is_none_or(|it| change.impact.functions[it].head.is_none())
}

/// Each of the likeliest is followed by itself under the options that changed lines wait for.
fn with_options(change: &Change, lines: &[&CodeLine], recipes: Vec<Recipe>) -> Vec<Recipe> {
    let settings = options::wanted_by(change, lines);
    let variants = recipes.into_iter().enumerate().flat_map(|(rank, recipe)| {
        let is_varied = rank < MOST_WITH_OPTIONS && !settings.is_empty();
        let variant = is_varied.then(|| Recipe { settings: settings.clone(), ..recipe.clone() });
        std::iter::once(recipe).chain(variant)
    });
    variants.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn queues<'a>(line: &'a CodeLine, paths: &[&str]) -> Queues<'a> {
        let recipe = |(path, case): (&&str, u32)| Recipe {
            path: path.to_string(),
            cases: vec![case],
            ..Recipe::default()
        };
        let recipes = paths.iter().zip(0..).map(recipe).collect();
        let queue = Queue { open: vec![line], recipes, strangers: ["stranger".into()].into() };
        Queues { all: [queue].into(), ..Queues::default() }
    }

    #[test]
    fn a_file_that_names_nothing_near_waits_and_is_no_second_opinion_until_it_has_come_near() {
        let line = CodeLine { targets: vec![0], ..CodeLine::default() };
        let paths = ["likely", "stranger", "stranger", "stranger", "other"];
        let next = |queues: &mut Queues, under_way| queues.next(under_way).map(|it| it.path);
        let mut missed = queues(&line, &paths);
        let started =
            [0, 1, 0, 1].map(|under_way| next(&mut missed, under_way).unwrap_or_default());
        assert_eq!(started, ["likely", "", "stranger", "stranger"]);
        missed.note_success("stranger");
        missed.settle([0].iter(), 0);
        assert_eq!(next(&mut missed, 0).unwrap(), "stranger");

        let mut reached = queues(&line, &paths);
        next(&mut reached, 0);
        reached.settle([0].iter(), 0);
        assert_eq!(next(&mut reached, 0).unwrap(), "other");
    }
}
