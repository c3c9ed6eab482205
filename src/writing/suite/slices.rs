//! Divides a case into slices, each of which one execution runs: a section with what leads to it,
//! or a statement or block that needs nothing of its neighbours.

use std::collections::BTreeSet;
use std::ops::Range;

use super::assertions::{is_checker, is_section, is_text_predicate, shape};
use super::cases::Case;
use super::edits::Edits;
use super::enumerators::Enumerators;
use super::holes::{self, Hole};
use super::refusals::Refusals;
use super::statements::{call_of, declared, split};
use super::{levers, variations};
use crate::reading::scan::{Code, Literal, is_keyword, looks_like_macro};
use crate::vocabulary::cpp::lexer;

/// Of the holes around a slice, only the nearest are worth a seed each.
const MOST_OUTER_HOLES: usize = 24;
/// Fewer checks than this run fast enough together.
const FEWEST_IN_A_RUN: usize = 8;

#[derive(Clone, Debug)]
pub struct Slice {
    /// The number of its case.
    pub case: u32,
    pub region: usize,
    pub tokens: Range<usize>,
    /// The one row that the tables which it goes through have.
    pub row: Option<usize>,
    /// The holes that it evaluates, its own first.
    pub holes: Vec<usize>,
}

pub struct Slicer<'a> {
    pub code: &'a Code,
    pub refusals: &'a Refusals,
    pub watched: &'a [String],
    pub levers: &'a [String],
    pub overloaded: &'a BTreeSet<String>,
    pub enumerators: &'a Enumerators,
    /// False to run whole sections as they are written.
    pub is_fuzzed: bool,
    /// A long run of checks that share a fixture or a count of failures gets a slice for each.
    pub has_rows: bool,
    /// As [`super::program::Recipe::is_varied`].
    pub is_varied: bool,
    pub edits: Edits,
    pub holes: Vec<Hole>,
    pub slices: Vec<Slice>,
    pub regions: usize,
}

/// What the statements of a block are inside of.
#[derive(Clone)]
struct Around<'a> {
    case: &'a Case,
    region: usize,
    /// A fixture's members tie all statements together.
    may_skip: bool,
    may_repeat: bool,
    variables: BTreeSet<&'a str>,
    /// The objects that have a lever before their first call.
    levered: BTreeSet<&'a str>,
    holes: Vec<usize>,
}

impl<'a> Slicer<'a> {
    /// `holes` are those of its head.
    pub fn case(&mut self, case: &'a Case, has_fixture: bool, holes: Vec<usize>) {
        let may_skip = self.is_fuzzed && !has_fixture;
        self.regions += 1;
        let may_repeat = self.is_varied && !variations::may_wait(self.code, case.tokens.clone());
        let (region, variables) = (self.regions - 1, BTreeSet::new());
        let levered = BTreeSet::new();
        let around = Around { case, region, may_skip, may_repeat, variables, levered, holes };
        self.block(self.code.inside(case.body), around);
    }

    /// Opens the holes of some code, and gives their numbers.
    pub fn open(&mut self, tokens: Range<usize>) -> Range<usize> {
        let (code, first) = (self.code, self.holes.len());
        if !self.is_fuzzed {
            return first..first;
        }
        let is_name = |at| code.is(at, lexer::Kind::Word) && !looks_like_macro(code.at(at));
        for call in tokens.clone().filter(|at| is_checking_call(code, *at)) {
            let arguments = code.split_at_commas(code.inside(call + 1));
            let is_result = |it: &&Range<usize>| {
                (code.at(it.end - 1) == ")" && code.at(it.start) != "[")
                    || (is_text_predicate(code.at(call)) && it.len() == 1 && is_name(it.start))
            };
            let is_allowed = self.refusals.may_watch(code.tokens[call].line);
            let end = code.after(call + 1);
            if is_allowed && matches!(code.at(call - 1), ";" | "{" | "}") && code.at(end) == ";" {
                self.edits.wrap(&(call..end), "(", ", cg_test::Verdict{CG_LINE})");
            }
            for argument in arguments.iter().filter(is_result).filter(|_| is_allowed) {
                self.edits.wrap(argument, "cg_test::seen(CG_LINE, ", ")");
            }
        }
        // From the back, since the last call of a chain is the outermost.
        let watched =
            tokens.clone().rev().filter(|at| self.watched.iter().any(|it| it == code.at(*at)));
        for call in watched
            .filter(|at| !super::mocks::is_expected(code, *at))
            .filter_map(|name| call_of(code, name))
        {
            if self.refusals.may_watch(code.tokens[call.start].line) {
                self.edits.wrap(&call, "CG_SEEN(", ")");
            }
        }
        let Refusals { closed, zeros, .. } = self.refusals;
        let overloaded = tokens.clone().filter(|at| self.overloaded.contains(code.at(*at)));
        let arguments = overloaded.flat_map(|at| code.inside(at + 1));
        let exact: BTreeSet<u32> = arguments.map(|at| code.tokens[at].line).collect();
        let stays = |line, value: &Literal| {
            closed.contains(&line)
                || (exact.contains(&line) && matches!(value, Literal::Text(_)))
                || (zeros.contains(&line) && *value == Literal::Int(0))
        };
        let (holes, edits) = (&mut self.holes, &mut self.edits);
        holes::open(code, tokens, self.enumerators, self.is_varied, &stays, holes, edits);
        first..self.holes.len()
    }

    /// Opens one string literal, whatever stands around it.
    pub fn open_text(&mut self, position: usize) -> Option<usize> {
        let (hole, number) =
            (holes::literal(self.code, position, self.enumerators)?, self.holes.len());
        self.edits.wrap(&hole.tokens, &format!("CG_STRING({number}, "), ")");
        self.holes.push(hole);
        Some(number)
    }

    fn open_statement(
        &mut self,
        statement: &Range<usize>,
        around: &mut Around<'a>,
    ) -> Range<usize> {
        let (code, first) = (self.code, self.holes.len());
        if around.may_repeat {
            let line = code.tokens[statement.start].line;
            let is_open = !self.levers.is_empty() && !self.refusals.closed.contains(&line);
            let receiver = levers::receiver(code, statement, &around.variables).filter(|_| is_open);
            let is_wanted = |at: &usize| {
                around.levered.insert(code.at(*at))
                    || self.watched.iter().any(|it| it == code.at(at + 2))
            };
            if let Some(at) = receiver.filter(is_wanted) {
                levers::open(code, statement, at, self.levers, &mut self.holes, &mut self.edits);
            }
            variations::open_calls(self.code, statement.clone(), &mut self.holes, &mut self.edits);
        }
        first..self.open(statement.clone()).end
    }

    fn block(&mut self, block: Range<usize>, mut around: Around<'a>) {
        let code = self.code;
        let statements = split(code, block.clone());
        let is_refused = |statement: &Range<usize>| self.refusals.drops(code, statement);
        let is_lost =
            |it: &Range<usize>| is_refused(it) && !is_part(code, it) && !is_assertion(code, it);
        if statements.iter().any(is_lost) {
            return self.edits.blank(code, block);
        }
        let (mut own, mut has_sections, mut has_parts, mut has_more) =
            (Vec::new(), false, false, false);
        let (first_slice, mut checks) = (self.slices.len(), Vec::new());
        for statement in statements {
            let body = code.after(statement.start + 1);
            if is_section(code.at(statement.start)) && code.at(body) == "{" {
                has_sections = true;
                let region = self.regions;
                self.regions += 1;
                self.block(code.inside(body), Around { region, ..around.clone() });
                self.edits.blank(code, statement.start..body);
                self.edits.replace(
                    statement.start,
                    &format!("if (cg_test::enters({region}, {}))", self.regions),
                );
            } else if self.refusals.drops(code, &statement) {
                self.edits.blank(code, statement);
            } else if around.may_skip && stands_alone(code, &statement, &around) {
                has_parts = true;
                let region = self.regions;
                self.regions += 1;
                self.edits.wrap(
                    &statement,
                    &format!("if (cg_test::enters({region}, {})) {{ ", region + 1),
                    " }",
                );
                let mut holes: Vec<usize> = self.open_statement(&statement, &mut around).collect();
                holes.extend(around.holes.iter().rev().take(MOST_OUTER_HOLES));
                self.slices.push(Slice {
                    case: around.case.number,
                    region,
                    tokens: statement,
                    row: None,
                    holes,
                });
            } else {
                let names = declared(code, &statement);
                has_more |= names.is_empty();
                let is_constant = code
                    .texts(statement.clone())
                    .iter()
                    .take(2)
                    .any(|it| it.starts_with("const") || ["using", "typedef"].contains(it));
                around
                    .variables
                    .extend(names.iter().filter(|_| !is_constant).map(|at| code.at(*at)));
                let opened = self.open_statement(&statement, &mut around);
                if self.has_rows
                    && !opened.is_empty()
                    && is_a_check_of_its_own(code, &statement, &around)
                {
                    checks.push((statement, opened.clone()));
                }
                own.extend(opened.clone());
                around.holes.extend(opened);
            }
        }
        if !has_sections && (has_more || !has_parts) {
            let outer = around.holes.iter().rev().filter(|hole| !own.contains(hole));
            let holes = own.iter().chain(outer.take(MOST_OUTER_HOLES)).copied().collect();
            let slice = Slice {
                case: around.case.number,
                region: around.region,
                tokens: block,
                row: None,
                holes,
            };
            self.slices.insert(first_slice, slice);
        }
        if checks.len() >= FEWEST_IN_A_RUN {
            self.add_run(checks, around.case.number);
        }
    }

    /// Each check comes with its holes.
    fn add_run(&mut self, checks: Vec<(Range<usize>, Range<usize>)>, case: u32) {
        let (first, end) = (self.regions, self.regions + checks.len());
        for (region, (tokens, holes)) in (first..).zip(checks) {
            let guard = format!("if (cg_test::has_its_turn({region}, {first}, {end})) {{ ");
            self.edits.wrap_around(&tokens, &guard, " }");
            self.slices.push(Slice { case, region, tokens, row: None, holes: holes.collect() });
        }
        self.regions = end;
    }
}

fn is_assertion(code: &Code, statement: &Range<usize>) -> bool {
    shape(code.at(statement.start)).is_some()
}

/// A block or a section, which can go without harm to its neighbours.
fn is_part(code: &Code, statement: &Range<usize>) -> bool {
    code.at(statement.start) == "{" || is_section(code.at(statement.start))
}

fn is_statement(code: &Code, at: usize) -> bool {
    matches!(code.at(at.wrapping_sub(1)), ";" | "{" | "}" | ")")
}

pub fn is_checking_call(code: &Code, at: usize) -> bool {
    let name = code.at(at);
    let before = code.at(at.wrapping_sub(1));
    code.at(at + 1) == "("
        && ((is_statement(code, at) && is_checker(name))
            || (matches!(before, "(" | "!" | "::") && is_text_predicate(name)))
        && !looks_like_macro(name)
        && !is_keyword(name)
        && shape(name).is_none()
        && !code.text.contains(&format!("define {name}("))
}

/// It would stand alone but for a fixture, or for the count that it adds to.
fn is_a_check_of_its_own(code: &Code, statement: &Range<usize>, around: &Around) -> bool {
    let adds = matches!(code.at(statement.start + 1), "+=" | "|=" | "&=");
    let check = statement.start + 2 * usize::from(adds)..statement.end;
    code.at(statement.end - 1) == ";" && !check.is_empty() && stands_alone(code, &check, around)
}

fn stands_alone(code: &Code, statement: &Range<usize>, around: &Around) -> bool {
    let (start, first) = (statement.start, code.at(statement.start));
    let is_call = code.is(start, lexer::Kind::Word)
        && code.at(start + 1) == "("
        && code.after(start + 1) + 1 == statement.end;
    let is_check = is_assertion(code, statement) || (is_call && is_checker(first));
    let is_whole = |at: usize| !code.is_aside(at) || first == "{";
    (is_check || first == "{")
        && statement.clone().all(|at| is_whole(at) && !around.variables.contains(code.at(at)))
}
