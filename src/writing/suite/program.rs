//! Cuts a test file down to some of its cases, and makes it a driver that the host can load.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::cases::{self, Case, Kind};
use super::cuts::{self, Cuts};
use super::enumerators::Enumerators;
use super::frameworks::{framework_includes, parts};
use super::holes::{self, Hole};
use super::levers::{self, LEVER};
use super::objects::Looks;
use super::refusals::Refusals;
use super::slices::{Slice, Slicer, is_checking_call};
use super::stand_in::{first_outside_conditions, neutralised, pure_methods};
use super::tables::{self, Table};
use super::variations::{self, CALL};
use super::{functions, fuzz_target, include, own_macros, properties, render, shared};
use crate::reading::scan::{ItemKind, Literal, Scanned};
use crate::vocabulary::evidence::Input;
use crate::vocabulary::source::is_header;

/// All that decides a program, beside the text of its files.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    pub path: String,
    /// The file of the code that it tests.
    pub subject: String,
    /// The numbers of the cases to keep.
    pub cases: Vec<u32>,
    /// The functions whose results are seen wherever the test calls them, asserted or not.
    pub watched: Vec<String>,
    /// False to leave the literals as they are written.
    pub is_fuzzed: bool,
    /// By file.
    pub refusals: BTreeMap<String, Refusals>,
    /// The host's words for the faults of arithmetic that base has under the test as it is written.
    #[serde(default)]
    pub tolerated: BTreeSet<String>,
    /// A header has an error in a template that nothing uses, as older compilers allowed.
    #[serde(default)]
    pub delays_templates: bool,
    /// Tables and long runs of checks are divided. The input of a finding counts on its recipe's slices.
    #[serde(default)]
    pub has_rows: bool,
    /// Calls, loop bounds, lists of bytes, named texts and fixtures are inputs too.
    #[serde(default)]
    pub is_varied: bool,
    /// The project's options that it is built with, as `NAME=1`.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub settings: BTreeSet<String>,
    /// What an input may do to an object before the test calls it, such as `set_strict(true)`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levers: Vec<String>,
    /// Functions that have lost an overload. A string literal that one of them gets stays an array,
    /// since its type decides which is called.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub overloaded: BTreeSet<String>,
}

impl Recipe {
    /// With all that can be opened, and no file yet.
    pub fn for_fuzzing() -> Recipe {
        Recipe { is_fuzzed: true, has_rows: true, is_varied: true, ..Recipe::default() }
    }
}

pub struct Program {
    pub recipe: Recipe,
    pub file: Rc<Scanned>,
    /// The new text of the test, and of its headers. Every revision is built with these.
    pub texts: BTreeMap<String, String>,
    pub cases: Vec<Case>,
    pub slices: Vec<Slice>,
    pub holes: Vec<Hole>,
    /// Those that it sees a row at a time.
    pub(super) tables: Vec<Table>,
    /// The positions of the names of the texts that it makes anew for each execution.
    pub(super) constants: Vec<usize>,
    watched_lines: BTreeSet<u32>,
}

/// A header of the tests' own that the test includes, or the source of one, with its path.
pub type Helper = (String, Rc<Scanned>);

impl Program {
    /// `outer` is what comes before the file, where another source includes it.
    pub fn new(
        recipe: &Recipe,
        file: Rc<Scanned>,
        outer: Option<&Scanned>,
        helpers: &[Helper],
        enumerators: &Enumerators,
    ) -> Program {
        let (code, none) = (&file.code, Refusals::default());
        let refusals_of = |path: &String| recipe.refusals.get(path).unwrap_or(&none);
        let refusals = refusals_of(&recipe.path);
        let all =
            || std::iter::once(&*file).chain(outer).chain(helpers.iter().map(|(_, it)| &**it));
        let has_framework = all().any(|it| framework_includes(&it.code).next().is_some());
        let is_class = |name: &str| {
            !has_framework
                && all()
                    .flat_map(|it| &it.items)
                    .any(|it| it.kind == ItemKind::Type && it.name == name)
        };
        let is_chosen = |case: &Case| {
            recipe.cases.contains(&case.number)
                && !refusals.drops(code, &(case.tokens.start..case.body + 1))
        };
        let (cases, others): (Vec<Case>, Vec<Case>) =
            cases::of(&file).into_iter().partition(is_chosen);

        let mut edits = neutralised(&file, refusals);
        let mut looks = Looks { code, refusals, watched: &recipe.watched, found: Vec::new() };
        for case in cases.iter().filter(|it| recipe.is_fuzzed && it.kind != Kind::FuzzTarget) {
            looks.add_block(code.inside(case.body), BTreeSet::new());
        }
        looks.write(&mut edits);
        let watched_lines = looks.lines();
        let mut slicer = Slicer {
            code,
            refusals,
            watched: &recipe.watched,
            levers: &recipe.levers,
            overloaded: &recipe.overloaded,
            enumerators,
            is_fuzzed: recipe.is_fuzzed,
            has_rows: recipe.has_rows,
            is_varied: recipe.is_varied,
            edits,
            holes: Vec::new(),
            slices: Vec::new(),
            regions: 0,
        };
        for case in &cases {
            let expansion = own_macros::method_behind(code, case, all()).filter(|_| !has_framework);
            add_case(&mut slicer, &file, case, &is_class, expansion);
        }
        let by_main = cases.iter().any(|case| matches!(case.kind, Kind::Main | Kind::Numbered));
        let main = cases::main_of(&file);
        let (built, mut spare): (Vec<&Case>, Vec<&Case>) =
            cases.iter().partition(|case| slicer.slices.iter().any(|it| it.case == case.number));
        spare.extend(&others);
        let Cuts { cut, emptied } = cuts::of(&file, refusals, &built, &spare, &mut slicer.edits);
        let called = built.iter().filter(|it| it.kind == Kind::Function);
        let calls: Vec<_> =
            called.clone().filter_map(|case| functions::call(&file, case)).collect();
        let done = cut.iter().cloned().chain(emptied).chain(called.map(|it| it.tokens.clone()));
        let done: Vec<_> = done.collect();
        shared::open_functions(&mut slicer, &file, &cases, &done);
        let constants = match recipe.is_varied {
            true => shared::open_constants(&mut slicer, &file, &cases, &cut),
            false => Vec::new(),
        };
        let mut tables = if recipe.has_rows { tables::of(&file) } else { Vec::new() };
        tables.retain(|table| {
            !refusals.whole.contains(&code.tokens[table.name].line)
                && !refusals.drops(code, &table.statement)
                && !cut.iter().any(|it| it.contains(&table.name))
        });
        let head_of = |number| {
            cases.iter().find(|it| it.number == number).map_or(0..0, |it| it.tokens.start..it.body)
        };
        let tables = tables::divide(&mut slicer, &file, tables, head_of);

        let Slicer { mut edits, holes, slices, .. } = slicer;
        cut.into_iter().for_each(|tokens| edits.blank(code, tokens));
        if let Some(main) = main.filter(|_| by_main) {
            edits.replace(main.name_tokens.start, "cg_main");
            // Only `main` itself may end without a value.
            edits.replace(main.tokens.end - 1, "return 0; }");
        }
        let overrides =
            format!("#undef CG_OVERRIDES\n#define CG_OVERRIDES {}", pure_methods(helpers));
        edits.insert_lines(
            code,
            first_outside_conditions(code),
            &format!(
                "{}\n{overrides}\n{}",
                include("cases.hpp"),
                levers::definition(&recipe.levers)
            ),
        );
        if let Some(outer) = outer {
            edits.insert_lines(code, 0, &neutralised(outer, &none).apply(&outer.code));
        }
        let entry = context! {
            by_main,
            calls,
            is_fuzz_target => cases.iter().any(|case| case.kind == Kind::FuzzTarget),
            kinds => holes.iter().map(|hole| hole.kind).collect::<String>(),
            slices => slices.iter().map(|it| context! { case => it.case, region => it.region, row => it.row.map_or(-1, |row| row as i64), holes => it.holes.clone() }).collect::<Vec<_>>(),
        };
        let mut texts =
            BTreeMap::from([(recipe.path.clone(), edits.apply(code) + &render("entry", entry))]);
        for (path, helper) in helpers {
            let refusals = refusals_of(path);
            let mut edits = neutralised(helper, refusals);
            let (refusals, _) = refusals.spent_on_bodies(helper, &[], &mut edits);
            let refused =
                parts(helper).into_iter().filter(|it| refusals.drops(&helper.code, &it.tokens));
            refused.for_each(|part| edits.blank(&helper.code, part.tokens));
            if !edits.is_empty() {
                // Its lines are not the test's, though it is the main file of its own unit.
                let lines = if is_header(path) {
                    ""
                } else {
                    "\n#undef CG_LINE\n#define CG_LINE (-__LINE__)"
                };
                edits.insert_lines(&helper.code, 0, &(include("cases.hpp") + lines));
            }
            texts.insert(path.clone(), edits.apply(&helper.code));
        }
        let recipe = recipe.clone();
        Program { recipe, file, texts, cases, slices, holes, tables, constants, watched_lines }
    }

    pub fn has_seen_arguments(&self, tokens: &Range<usize>) -> bool {
        self.recipe.is_fuzzed
            && tokens.clone().any(|at| {
                is_checking_call(&self.file.code, at)
                    || self.watched_lines.contains(&self.file.code.tokens[at].line)
                    || self.recipe.watched.iter().any(|it| it == self.file.code.at(at))
            })
    }

    /// Whether the slice has no input of its own, as a fuzz target has none.
    pub fn is_blind(&self, slice: usize) -> bool {
        let is_blind = |case: &Case| {
            case.kind == Kind::FuzzTarget || properties::is_property(&self.file.code, case)
        };
        self.case_of(slice).is_some_and(is_blind)
    }

    pub fn case_of(&self, slice: usize) -> Option<&Case> {
        let number = self.slices.get(slice)?.case;
        self.cases.iter().find(|case| case.number == number)
    }

    /// The input that runs a slice with these values in its holes, by their positions in it.
    pub fn input(&self, slice: usize, values: &[(usize, &Literal)]) -> Input {
        let live = &self.slices[slice].holes;
        let filling =
            |(position, value): &(usize, _)| (*position, self.holes[live[*position]].kind, *value);
        let fillings: Vec<_> = values.iter().map(filling).collect();
        holes::input((slice, self.slices.len()), live.len(), &fillings)
    }

    /// Inputs that open each literal of a slice, and its first few together, at their written values.
    /// Then those that leave out each call, and that make it twice.
    pub fn seeds(&self, slice: usize) -> Vec<Input> {
        let live = self.slices[slice].holes.iter().map(|hole| &self.holes[*hole]).enumerate();
        let live = live.filter(|(_, hole)| hole.kind != LEVER);
        let (calls, literals): (Vec<_>, Vec<_>) = live.partition(|(_, hole)| hole.kind == CALL);
        let written: Vec<_> = literals.into_iter().map(|(at, hole)| (at, &hole.written)).collect();
        let together = &written[..written.len().min(holes::MOST_FILLINGS)];
        let varied = calls.into_iter().flat_map(|(at, _)| {
            [1, 2].map(|choice| self.input(slice, &[(at, &Literal::Int(choice))]))
        });
        let literals = written.chunks(1).chain([together]);
        literals.map(|values| self.input(slice, values)).chain(varied).collect()
    }

    /// Inputs that each put one of these constants into one literal of a slice.
    pub fn transplants(&self, slice: usize, constants: &[Literal]) -> Vec<Input> {
        let live = self.slices[slice].holes.iter().map(|hole| &self.holes[*hole]).enumerate();
        let pairs = constants.iter().flat_map(|it| live.clone().map(move |hole| (hole, it)));
        let values = pairs.flat_map(|((at, hole), it)| {
            hole.values_with(it).into_iter().zip(0..).map(move |it| (at, it))
        });
        let mut values: Vec<(usize, (Literal, usize))> = values.collect();
        values.sort_by_key(|(_, (_, rank))| *rank);
        values.iter().map(|(at, (value, _))| self.input(slice, &[(*at, value)])).collect()
    }

    /// The input that gives a slice's largest bounds and numbers these values. None if it has none.
    pub fn shrunk(&self, slice: usize, (turns, size): (i128, i128)) -> Option<Input> {
        let live = self.slices[slice].holes.iter().map(|hole| &self.holes[*hole]).enumerate();
        let smaller = |(at, hole): (usize, &Hole)| {
            let is_a_bound = variations::loop_head(&self.file.code, hole.tokens.start).is_some();
            let wanted = if is_a_bound { turns } else { size };
            let Literal::Int(written) = hole.written else { return None };
            ("iulU".contains(hole.kind) && written > wanted).then_some((
                written,
                at,
                Literal::Int(wanted),
            ))
        };
        let mut all: Vec<_> = live.filter_map(smaller).collect();
        all.sort_by_key(|(written, ..)| -written);
        let values: Vec<_> =
            all.iter().take(holes::MOST_FILLINGS).map(|(_, at, it)| (*at, it)).collect();
        (!values.is_empty()).then(|| self.input(slice, &values))
    }

    /// Inputs that each pull one lever of a slice, with the lever's number.
    pub fn pulls(&self, slice: usize) -> impl Iterator<Item = (usize, Input)> {
        let live = self.slices[slice].holes.iter().map(|hole| &self.holes[*hole]).enumerate();
        live.filter(|(_, hole)| hole.kind == LEVER).flat_map(move |(at, hole)| {
            let pull = move |it: usize| (it, self.input(slice, &[(at, &Literal::Int(it as i128))]));
            (1..hole.names.len()).map(pull)
        })
    }
}

fn add_case<'a>(
    slicer: &mut Slicer<'a>,
    file: &Scanned,
    case: &'a Case,
    is_class: &dyn Fn(&str) -> bool,
    method: Option<(String, String)>,
) {
    let code = slicer.code;
    match case.kind {
        Kind::Macro => {
            let (head, has_fixture) = cases::head(file, case, is_class);
            if let Some((class, method)) = method.filter(|_| !has_fixture) {
                let holes = slicer.open(code.inside(case.tokens.start + 1)).collect();
                slicer.case(case, true, holes);
                let registration = format!(" CG_OWN_CASE({}, {class}, {method})", case.number);
                return slicer.edits.wrap(&case.tokens, "", &registration);
            }
            slicer.edits.blank(code, case.tokens.start..case.body);
            slicer.edits.replace(case.tokens.start, &head);
            slicer.case(case, has_fixture, Vec::new());
        }
        Kind::Function => {
            let item = functions::item_of(file, case);
            slicer.case(case, item.is_some_and(|it| functions::is_method(code, it)), Vec::new());
        }
        Kind::Main | Kind::Numbered => slicer.case(case, false, Vec::new()),
        Kind::FuzzTarget => {
            for body in file.functions().filter_map(|item| item.body) {
                fuzz_target::observe(code, code.inside(body), slicer.refusals, &mut slicer.edits);
            }
            let tokens = case.body..case.body + 1;
            slicer.holes.push(Hole {
                tokens: tokens.clone(),
                kind: 'd',
                written: Literal::Text(Vec::new()),
                names: Vec::new(),
            });
            slicer.slices.push(Slice {
                case: case.number,
                region: 0,
                tokens,
                row: None,
                holes: vec![0],
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn program(body: &str, levers: &[&str]) -> Program {
        let levers = levers.iter().map(|it| it.to_string()).collect();
        let recipe = Recipe { cases: vec![1], levers, ..Recipe::for_fuzzing() };
        let file = Scanned::of(&format!("TEST(A, B) {{ {body} }}"));
        Program::new(&recipe, file, None, &[], &Enumerators::default())
    }

    fn position_of(program: &Program, written: &Literal) -> usize {
        program.slices[0]
            .holes
            .iter()
            .position(|it| program.holes[*it].written == *written)
            .unwrap()
    }

    #[test]
    fn a_slow_slice_gets_fewer_turns_and_smaller_sizes() {
        let slow = program("for (int i = 0; i < 500; ++i) fill(9000, 7);", &[]);
        let [turns, size] = [500, 9000].map(|it| position_of(&slow, &Literal::Int(it)));
        let wanted = slow.input(0, &[(size, &Literal::Int(30)), (turns, &Literal::Int(2))]);
        assert_eq!(slow.shrunk(0, (2, 30)), Some(wanted));
        assert_eq!(program("fill(7);", &[]).shrunk(0, (2, 30)), None);
    }

    #[test]
    fn a_constant_takes_the_place_of_a_literal_of_its_kind_before_it_joins_one() {
        let text = |it: &str| Literal::Text(it.into());
        let test = program(r#"parse("c++", 4);"#, &[]);
        let at = position_of(&test, &text("c++"));
        let wanted = ["gnu", "c++gnu", "gnuc++"].map(|it| test.input(0, &[(at, &text(it))]));
        assert_eq!(test.transplants(0, &[text("gnu")]), wanted);
    }

    #[test]
    fn an_object_that_a_lambda_calls_gets_a_lever_unless_it_is_the_lambdas_own() {
        let pulls = |body| program(body, &["strict(true)"]).pulls(0).count();
        assert_eq!(pulls("Parser one; fails([&] { one.parse(); });"), 1);
        assert_eq!(pulls("fails([] { Parser one; one.parse(); });"), 0);
    }
}
