//! The arguments at which templates are checked, where no plain type fits.

use serde_json::Value;

use crate::support::{Fixture, findings};

const HEADER: &str = include_str!("../fixtures/harness/templates.hpp");

fn input_of<'a>(report: &'a Value, name: &str) -> &'a str {
    let found = findings(report, name);
    assert_eq!(found[0]["kind"], "contract-violated", "{}", found[0]);
    found[0]["input"].as_str().unwrap()
}

#[test]
fn arguments_come_from_users_tests_and_the_defaults_of_other_templates() {
    let fixture = Fixture::with_host(&[
        ("lib/templates.hpp", HEADER),
        (
            "lib/user.cpp",
            "#include \"templates.hpp\"\nstruct Wide { static const int bits = 64; };\n\
             int wide() { return lib::bits_of<Wide, Wide>(1); }\n",
        ),
        ("lib/units.hpp", "#pragma once\nstruct Metre { static const int scale = 100; };\n"),
        (
            "tests/templates_test.cpp",
            "#include \"../lib/templates.hpp\"\n#include \"../lib/units.hpp\"\n\
             int main() { return lib::Length<Metre, Metre>().scaled(0); }\n",
        ),
    ]);
    let report = fixture.report(&["verify"]);
    for (name, wanted) in [
        ("lib::Table::weight", "lib::Table<lib::Pairs<int>, lib::Pairs<int>>"),
        ("lib::bits_of", "lib::bits_of<Wide, Wide>("),
        ("lib::Length::scaled", "lib::Length<Metre, Metre>"),
        ("lib::entries", "std::map<int, int> table{"),
        ("lib::with_options", "lib::with_options(n)"),
        ("lib::overloaded", "lib::overloaded<std::string>("),
        ("lib::Slot::is_like", "lib::Slot<int *> other"),
        ("lib::Shelf::count", "std::vector<short> items{"),
        ("lib::sum_of", "lib::sum_of<int, long, char>("),
        ("lib::first_height", "std::vector<std::vector<std::pair<int, int>>> rings"),
        ("lib::Index::filled", "self.insert("),
        ("lib::Bytes::Bytes", "lib::Bytes<2>"),
        ("lib::Ladder::rank", "lib::Ladder<int, lib::ByValue<int>, false>"),
    ] {
        assert!(input_of(&report, name).contains(wanted), "{name}: {}", input_of(&report, name));
    }
}

#[test]
fn a_header_is_joined_by_the_one_with_its_inline_members() {
    let fixture = Fixture::with_host(&[
        (
            "cell.h",
            "#pragma once\nclass Cell {\n  public:\n    Cell(int start);\n\
             // ensures: __out != 7\n    int get() const { return held_; }\n  private:\n    int held_;\n};\n",
        ),
        ("cell.cpp", "#include \"cell.h\"\n"),
        ("cell_inline.h", "#include \"cell.h\"\ninline Cell::Cell(int start) : held_(start) {}\n"),
    ]);
    assert!(input_of(&fixture.report(&["verify"]), "Cell::get").contains("Cell self(7);"));
}

#[test]
fn a_header_that_only_a_test_compiles_is_run_without_that_tests_cases() {
    let fixture = Fixture::with_host(&[
        (
            "twice.h",
            "// ensures: __out != 14\ninline Number twice(Number it) { return 2 * (it % 100); }\n",
        ),
        (
            "tests/twice_test.cpp",
            "#include <gtest/gtest.h>\nusing Number = int;\n#include \"../twice.h\"\n\
             TEST(Twice, Doubles) { EXPECT_EQ(twice(2), 4); }\n",
        ),
    ]);
    assert!(input_of(&fixture.report(&["verify"]), "twice").contains("7"));
}

#[test]
fn a_class_keeps_the_defaults_of_its_first_declaration_and_a_parameter_is_named_after_it() {
    let header = "#include <vector>\ntemplate <template <class...> class List = std::vector> class basic_sheet;\n\
                  template <template <class...> class List> class basic_sheet {\n  public:\n\
                  void grow() { rows_.push_back(0); }\n    long size() const { return rows_.size(); }\n\
                  private:\n    List<int> rows_;\n};\nusing sheet = basic_sheet<>;\n// ensures: __out != 2\n\
                  template <class BasicSheetType> long rows_of(const BasicSheetType &it) { return it.size(); }\n";
    let report = Fixture::with_host(&[("sheet.h", header)]).report(&["verify"]);
    assert!(input_of(&report, "rows_of").contains("it.grow();"), "{report:#}");
}

#[test]
fn an_alias_names_the_arguments_and_a_constructor_may_be_a_template() {
    let header = "#include <string>\nstruct Upper { static char of(char it) { return it & ~32; } };\n\
                  struct Same { static char of(char it) { return it; } };\n\
                  template <class Case> struct BasicWord {\n// ensures: __out != 'Q'\n\
                  char first(char it) const { return it == 'Q' ? 0 : Case::of(it); }\n};\n\
                  typedef BasicWord<Upper> Word;\n\
                  class Flag {\n  public:\n    template <class Target> Flag(Target &, std::string hint) : hint_(hint) {}\n\
                  // ensures: __out != 2\n    int width() const { return hint_.size(); }\n  private:\n    std::string hint_;\n};\n";
    let report = Fixture::with_host(&[("word.h", header)]).report(&["verify"]);
    assert!(input_of(&report, "BasicWord::first").contains("BasicWord<Upper>"), "{report:#}");
    assert!(input_of(&report, "Flag::width").contains("Flag self("), "{report:#}");
}
