//! The project's own tests filter preconditions, and give harnesses where none can be generated.

mod drivers;
mod inputs;
mod intent;
mod styles;

use serde_json::Value;

use crate::support::{Fixture, findings, function};

/// Each function's documentation states two conditions, and a test breaks one of them.
fn documented(name: &str) -> String {
    format!(
        "/// @pre 0 <= x <= 9\n\
         int {name}(int x) {{ if (x > 50) throw x; return x / 2; }}\n"
    )
}

const GOOGLE: &str = r#"#include <gtest/gtest.h>
int by_google(int);
struct Halves : testing::Test { void SetUp() override { x = -4; } int x = 0; };
TEST_F(Halves, TakeNegatives) { ASSERT_EQ(by_google(x), -2) << "of " << x; }
TEST(Halves2, Refuse) { EXPECT_THROW(by_google(99), int); }
TEST(Halves2, Fails) { EXPECT_EQ(by_google(20), 3); }
TEST(Halves2, Crashes) { int *none = nullptr; *none = by_google(20); }
TEST(Halves2, UsesMocks) { EXPECT_CALL(mock, f()); by_google(20); }
"#;

const CATCH: &str = r#"#include <catch2/catch_test_macros.hpp>
int by_catch(int);
TEST_CASE("halves", "[math]") {
    int x = 4;
    SECTION("large") { x += 20; CHECK(by_catch(2) == 1); }
    SECTION("negative") { REQUIRE(by_catch(x - 8) == -2); }
}
"#;

const DOCTEST: &str = r#"#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>
int by_doctest(int);
TEST_SUITE("halves") {
    TEST_CASE("of negatives") {
        SUBCASE("even") { CHECK_EQ(by_doctest(-4), -2); }
        SUBCASE("near") { REQUIRE(by_doctest(2) == doctest::Approx(1)); }
    }
}
"#;

const NUMBERED: &str = r#"#include <cstdlib>
int by_number(int);
int main(int argc, char *argv[]) {
    switch (argc > 1 ? std::atoi(argv[1]) : 0) { case 0:
      case 2: { return by_number(20) != 3; } break;
      case 1: { if (by_number(-4) != -2) return 1; } break;
    }
}
"#;

/// Only the test can make a `Source`.
const LIBRARY: &str = r#"#pragma once
struct Source;
struct Reader {
    explicit Reader(Source &source);
    int sign(int scale) const;
    Source &source;
};
int next_of(Source &source);
"#;

const READER: &str = r#"#include "reader.h"
Reader::Reader(Source &source) : source(source) {}
// ensures: scale == 0 ==> __out == 0
int Reader::sign(int scale) const { return scale == 0 ? 0 : next_of(source) < 0 ? -1 : 1; }
"#;

const READER_TEST: &str = r#"#include "gtest/gtest.h"
#include "../reader.h"
struct Source { int value; };
int next_of(Source &source) { return source.value; }
namespace {
struct Unrelated { MOCK_METHOD(void, f, ()); };
class ReaderTest : public ::testing::Test {
  protected:
    void SetUp() override { source.value = 1; }
    void fill(int value) { source.value = next_of(source) ^ value; }
    Source source;
};
TEST_F(ReaderTest, Signs) {
    fill(7);
    Reader reader(source);
    auto *pointer = &reader;
    ASSERT_TRUE(pointer != nullptr) << "why";
    for (int i = 0; i < 2; ++i) {
        EXPECT_EQ(pointer->sign(3), 1);
    }
}
}
"#;

fn requires(report: &Value, name: &str) -> String {
    function(report, name)["contract"]["requires"].to_string()
}

#[test]
fn tests_filter_preconditions_and_lend_their_set_up() {
    let sources = ["by_google", "by_catch", "by_number", "untested"].map(documented);
    let repo = Fixture::with_host(&[
        ("google.cpp", &sources[0]),
        ("tests/google_test.cpp", GOOGLE),
        ("sections.cpp", &sources[1]),
        ("tests/sections_test.cpp", CATCH),
        ("subcases.cpp", &documented("by_doctest")),
        ("tests/subcases_test.cpp", DOCTEST),
        ("numbered.cpp", &(sources[2].clone() + &sources[3])),
        ("numbered.t.cpp", NUMBERED),
        ("reader.h", LIBRARY),
        ("reader.cpp", READER),
        ("tests/reader_test.cpp", READER_TEST),
    ]);
    let report = repo.report(&["sweep"]);
    assert!(requires(&report, "untested").contains("0 <= x"), "{report:#}");
    for name in ["by_google", "by_catch", "by_doctest", "by_number"] {
        let requires = requires(&report, name);
        assert!(requires.contains("<= 9") && !requires.contains("0 <= x"), "{name}: {requires}");
    }
    assert_eq!(function(&report, "Reader::sign")["status"], "validated", "{report:#}");
    assert_eq!(repo.report(&["sweep"])["stats"]["compilations"], 0);

    let printed = repo.run(&["harness", "sign", "--from-test"]).stdout;
    assert!(printed.contains("struct lifted_harness") && !printed.contains("MOCK"), "{printed}");
    repo.run(&["harness", "untested", "--from-test"]).assert_refused("no test of untested");

    // Only a fuzzed literal of the set-up makes the source negative.
    repo.branch("change");
    repo.edit("reader.cpp", "? -1 : 1", "? -2 : 1");
    let report = repo.report(&["check", "--base", "main"]);
    let found = findings(&report, "Reader::sign");
    assert_eq!(found.len(), 1, "{report:#}");
    assert_eq!(found[0]["kind"], "behavior-changed");
    assert!(found[0]["input"].to_string().contains("fill("), "{report:#}");
}

#[test]
fn a_test_that_clang_never_finishes_is_given_up_once() {
    // Each runs to the compiler's limit of steps, and one alone is too quick on a fast machine.
    let spins: String = (0..100).map(|it| format!("static_assert(spin<{it}>());\n")).collect();
    let endless = format!(
        "int slow(int);\ntemplate <int N> constexpr bool spin() {{ for (;;) {{}} return N; }}\n\
         int main() {{ {spins} return slow(-1); }}\n"
    );
    let repo = Fixture::with_host(&[
        (".contractgate.yml", "flags: [-fconstexpr-steps=2147483647]\n"),
        ("slow.cpp", &documented("slow")),
        ("slow.t.cpp", &endless),
    ]);
    let run = repo.run(&["sweep", "-vv", "--format", "json"]);
    assert!(run.stderr.contains("did not finish in 60s"), "{}", run.stderr);
    assert!(requires(&run.report(), "slow").contains("0 <= x"), "{}", run.stdout);

    let again = repo.run(&["sweep", "-vv", "--format", "json", "--seed", "2"]);
    assert!(again.stderr.contains("tested") && !again.stderr.contains("did not finish"));
}
