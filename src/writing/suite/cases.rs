//! The cases of a test file or a fuzz target, and the macro that takes the place of each one's head.

use std::ops::Range;

use super::edits::Edits;
use super::frameworks::is_case;
use super::functions;
use crate::reading::scan::{Code, Item, Scanned};
use crate::reading::test_cases::{name_of, numbered_cases};

pub const FUZZ_ENTRY: &str = "LLVMFuzzerTestOneInput";

#[derive(Clone)]
pub struct Case {
    /// Its line, or for a case of a `main` that switches on a number, that. A whole `main` has 0.
    pub number: u32,
    pub name: String,
    pub kind: Kind,
    pub tokens: Range<usize>,
    /// The opening brace.
    pub body: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Its head is a macro.
    Macro,
    /// It takes nothing, and a framework or another file calls it.
    Function,
    Numbered,
    Main,
    FuzzTarget,
}

impl Case {
    /// What goes when the case is left out. Other code may name a function, or jump to a number.
    pub fn removable(&self, code: &Code) -> Range<usize> {
        match self.kind {
            Kind::Numbered | Kind::Function => code.inside(self.body),
            _ => self.tokens.clone(),
        }
    }
}

pub fn main_of(file: &Scanned) -> Option<&Item> {
    file.functions().find(|item| item.name == "main" && item.scope.is_empty())
}

pub fn of(file: &Scanned) -> Vec<Case> {
    let code = &file.code;
    let case = |item: &Item, kind| {
        let number = if kind == Kind::Main { 0 } else { file.first_line(item) };
        Some(Case {
            number,
            name: name_of(code, item),
            kind,
            tokens: item.tokens.clone(),
            body: item.body?,
        })
    };
    if let Some(entry) = file.functions().find(|item| item.name == FUZZ_ENTRY) {
        return case(entry, Kind::FuzzTarget).into_iter().collect();
    }
    let is_test = |item: &&Item| {
        is_case(item)
            && ["TEST", "FIXTURE", "SCENARIO", "CASE"].iter().any(|it| item.name.contains(it))
    };
    let by_macro: Vec<Case> =
        file.functions().filter(is_test).filter_map(|item| case(item, Kind::Macro)).collect();
    let has_main = main_of(file).is_some();
    let mut called = if by_macro.is_empty() { functions::of(file) } else { Vec::new() };
    // The file's own `main` may set up what its free functions need.
    called.retain(|item| !has_main || functions::is_method(code, item));
    if !called.is_empty() {
        return called.into_iter().filter_map(|item| case(item, Kind::Function)).collect();
    }
    // A `main` beside a framework only runs that one's cases.
    let has_own_checks = by_macro.is_empty() && !code.text.contains("RUN_ALL_TESTS");
    let Some((main, body)) =
        main_of(file).filter(|_| has_own_checks).and_then(|it| Some((it, it.body?)))
    else {
        return by_macro;
    };
    let numbered = |(number, tokens): (u32, Range<usize>)| {
        let (name, body) = (format!("case {number}"), tokens.start + 3);
        Case { number, name, kind: Kind::Numbered, tokens, body }
    };
    let numbered: Vec<Case> = numbered_cases(code, body).into_iter().map(numbered).collect();
    if numbered.is_empty() { case(main, Kind::Main).into_iter().collect() } else { numbered }
}

/// The macro of `runtime/suite/cases.hpp` for a case's head, and whether the case has a fixture.
/// `is_class` says whether the test's files define a class of some name.
pub fn head(file: &Scanned, case: &Case, is_class: &dyn Fn(&str) -> bool) -> (String, bool) {
    let (code, number) = (&file.code, case.number);
    let name = code.at(case.tokens.start);
    let arguments = code.split_at_commas(code.inside(case.tokens.start + 1));
    let text = |range: &Range<usize>| code.texts(range.clone()).join(" ").replace("> >", ">>");
    let arguments: Vec<String> = arguments.iter().map(text).collect();
    let argument = |position: usize| arguments.get(position).map_or("", String::as_str);
    let typed = |parameter: &str| {
        let types = arguments.get(2..).unwrap_or_default().join(", ");
        format!("CG_TYPED_CASE({number}, {parameter}, cg_test::Test, cg_test::Types<{types}>)")
    };
    let listed = |parameter: &str, fixture: &str| {
        format!("CG_TYPED_CASE({number}, {parameter}, {fixture}, {})", argument(2))
    };
    let fixture = match name {
        "BOOST_AUTO_TEST_CASE_TEMPLATE" => return (listed(argument(1), "cg_test::Test"), false),
        "BOOST_FIXTURE_TEST_CASE_TEMPLATE" => return (listed(argument(1), argument(3)), true),
        "TEMPLATE_LIST_TEST_CASE" => return (listed("TestType", "cg_test::Test"), false),
        "BOOST_AUTO_TEST_CASE" if code.text.contains("BOOST_FIXTURE_TEST_SUITE") => "cg_fixture",
        "TEST_P" => return (format!("CG_PARAM_CASE({number}, {})", argument(0)), true),
        "TYPED_TEST" => {
            let suite = argument(0);
            return (
                format!("CG_TYPED_CASE({number}, TypeParam, {suite}<TypeParam>, cg_types_{suite})"),
                true,
            );
        }
        "TYPED_TEST_P" => return (format!("CG_PATTERN_CASE({number}, {})", argument(0)), true),
        "TEST_CASE_TEMPLATE" => return (typed(argument(1)), false),
        "TEST_CASE_TEMPLATE_DEFINE" => {
            let is_its_list = |at: &usize| {
                ["TEST_CASE_TEMPLATE_INSTANTIATE", "TEST_CASE_TEMPLATE_INVOKE"]
                    .contains(&code.at(*at))
                    && code.at(at + 2) == argument(2)
            };
            let list = (case.tokens.end..code.tokens.len()).find(is_its_list);
            let types = list.map(|at| text(&(at + 4..code.after(at + 1) - 1))).unwrap_or_default();
            let head = format!("{number}, {}, cg_test::Test, cg_test::Types<{types}>", argument(1));
            return (format!("CG_TYPED_CASE({head})"), false);
        }
        "TEMPLATE_TEST_CASE" => return (typed("TestType"), false),
        "BOOST_FIXTURE_TEST_CASE" => argument(1),
        "TEST_F" | "TEST_FIXTURE" | "TEST_CASE_METHOD" | "TEST_CASE_FIXTURE" => argument(0),
        _ if arguments.len() > 1 && is_class(argument(0)) => argument(0),
        _ => return (format!("CG_CASE({number}, cg_test::Test)"), false),
    };
    (format!("CG_CASE({number}, {fixture})"), true)
}

/// A test file's declarations alone. Its cases would register with a framework that is not linked.
pub fn cut_from(file: &Scanned) -> String {
    let mut edits = Edits::default();
    let by_macro = of(file).into_iter().filter(|it| it.kind == Kind::Macro);
    by_macro.for_each(|case| edits.blank(&file.code, case.tokens));
    edits.apply(&file.code)
}
