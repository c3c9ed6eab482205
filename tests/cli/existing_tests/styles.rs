//! The many ways in which projects write their tests, and what a driver makes of each.

use super::drivers::{TICKET, check, library};
use crate::reports::assert_holds;
use crate::support::Fixture;

const GTEST: &str = "#include <gtest/gtest.h>\n";

const SUITE: &str = r#"#include <gtest/gtest.h>
template <class T> struct Sized : testing::Test {};
TYPED_TEST_SUITE_P(Sized);
TYPED_TEST_P(Sized, IsSome) { EXPECT_GT(sizeof(TypeParam), 0); }
TYPED_TEST_P(Sized, IsSmall) { EXPECT_EQ(sizeof(TypeParam), 1); }
REGISTER_TYPED_TEST_SUITE_P(Sized, IsSome, IsSmall);
"#;

/// Each file, and what `drivers` says of it.
const STYLES: [(&str, &str, &str); 14] = [
    (
        "leaping_test.cpp",
        r#"#include <gtest/gtest.h>
TEST(Shop, Leaps) {
    char word[] = "ok";
    const char *far = word;
    EXPECT_NE(far[9000], 1);
}
"#,
        "`Shop.Leaps` reads out of bounds",
    ),
    (
        "patterns_test.cpp",
        r#"#include <gtest/gtest.h>
template <class T> struct Shop : testing::Test {};
TYPED_TEST_SUITE_P(Shop);
TYPED_TEST_P(Shop, Sells) { EXPECT_EQ(sold(ticket_of("ok"), TypeParam(5)), 5); }
TYPED_TEST_P(Shop, IsSmall) { EXPECT_EQ(sizeof(TypeParam), sizeof(char)); }
REGISTER_TYPED_TEST_SUITE_P(Shop, Sells, IsSmall);
using Sizes = testing::Types<char, long>;
INSTANTIATE_TYPED_TEST_SUITE_P(All, Shop, Sizes);
"#,
        "2 built; of 2 slices, 2 finish and 1 pass; 2 inputs to fuzz\n    `Shop.IsSmall` fails on line 6",
    ),
    (
        "shared_test.cpp",
        r#"#include "../testing/suite_test.h"
INSTANTIATE_TYPED_TEST_SUITE_P(Small, Sized, char);
INSTANTIATE_TYPED_TEST_SUITE_P(Large, Sized, long);
"#,
        "2 finish and 1 pass; 0 inputs to fuzz\n    `Large.Sized` fails",
    ),
    (
        "chained_test.cpp",
        r#"struct Scope { Scope &operator()(bool, const char *, int) { return *this; } };
#define REQUIRE(it) (bool(it)), #it, __LINE__
int main() {
    Scope test;
    test(REQUIRE(sold(ticket_of("ok"), 5) == 5))
        (REQUIRE(sold(ticket_of("no"), 5) == 5));
}
"#,
        "fails on line 7",
    ),
    (
        "cppunit_test.cpp",
        r#"#include <cppunit/extensions/HelperMacros.h>
class Shop : public CppUnit::TestFixture {
    CPPUNIT_TEST_SUITE(Shop); CPPUNIT_TEST(sells); CPPUNIT_TEST(testBroken); CPPUNIT_TEST_SUITE_END();
    void setUp() { ticket = ticket_of("ok"); }
    void sells() { CPPUNIT_ASSERT_MESSAGE("why", sold(ticket, 5) == 5); }
    void testBroken() {
        missing();
    }
    Ticket ticket;
};
"#,
        "2 of 2 cases tried, 1 built; of 1 slice, 1 finish and 1 pass",
    ),
    (
        "methods_test.cpp",
        r#"#define assertTrue(it) if (!(it)) throw 1
namespace shop { struct Named { explicit Named(const std::string &) {} void testSells(); void testFails(); }; }
void shop::Named::testSells() { assertTrue(sold(ticket_of("ok"), 5) == 5); }
void shop::Named::testFails() { assertTrue(sold(ticket_of("no"), 5) == 5); }
"#,
        "2 built; of 2 slices, 2 finish and 1 pass; 4 inputs to fuzz\n    `shop::Named::testFails` fails on line 5",
    ),
    (
        "typed_test.cpp",
        r#"#include <boost/test/unit_test.hpp>
#include <boost/mpl/list.hpp>
using sizes = boost::mpl::list<char, char, char, char, char, char, long>;
BOOST_AUTO_TEST_CASE_TEMPLATE(is_small, T, sizes) { BOOST_CHECK(sizeof(T) == 1); }
"#,
        "of 1 slice, 1 finish and 0 pass",
    ),
    (
        "branches_test.cpp",
        r#"#include <gtest/gtest.h>
#include <absent/one.h>
#include <absent/two.h>
namespace { int sold(int amount) { return amount; } }
TEST(Shop, Overloads) { char *words[] = {"ok"}; EXPECT_EQ(sold(ticket_of(words[0]), sold(5)), 5) }
TEST(Shop, DropsBothBranches) {
#if OLD
    absent(1, [] {
#else
    absent([] {
#endif
    });
}
"#,
        "1 built; of 1 slice, 1 finish and 1 pass; 2 inputs",
    ),
    (
        "table_test.cpp",
        r#"#include <gtest/gtest.h>
static struct { const char *word; int sold; } const rows[] = {{"ok", 5}, {"a", 0}, {"b", 0}, {"c", 0}, {"d", 0}, {"e", 1}};
TEST(Shop, Rows) { for (auto &row : rows) EXPECT_EQ(sold(ticket_of(row.word), 5), row.sold); }
"#,
        "of 6 slices, 6 finish and 5 pass",
    ),
    (
        "values_test.cpp",
        r#"#include <gtest/gtest.h>
struct Shop : testing::TestWithParam<int> {};
TEST_P(Shop, Sells) { int amount = GetParam(); EXPECT_EQ(sold(ticket_of("ok"), amount), amount); }
INSTANTIATE_TEST_SUITE_P(All, Shop, testing::Values(1, 2, 100));
"#,
        "of 3 slices, 3 finish and 2 pass; 4 inputs",
    ),
    (
        "counting_test.cpp",
        r#"int test_sold(int amount) { return sold(ticket_of("ok"), amount) != amount; }
int test_all() {
    int failures = 0;
    failures += test_sold(1); failures += test_sold(2); failures += test_sold(3); failures += test_sold(4);
    failures += test_sold(5); failures += test_sold(6); failures += test_sold(7); failures += test_sold(8);
    return failures;
}
"#,
        "of 9 slices, 9 finish",
    ),
    (
        "copied_test.cpp",
        r#"#include <gtest/gtest.h>
#include <fstream>
TEST(Shop, Reads) { std::ifstream file("prices.txt"); EXPECT_TRUE(file.good() && !system("rm -rf logs")); }
"#,
        "1 finish and 1 pass",
    ),
    (
        "old_test.cpp",
        "#include \"../old.h\"\nint main() { return sold(ticket_of(\"no\"), 5); }\n",
        "1 finish and 1 pass",
    ),
    (
        "target_fuzzer.cpp",
        "extern \"C\" int LLVMFuzzerTestOneInput(const char *, std::size_t size) { sold({}, size); return 0; }\n",
        "1 finish and 1 pass",
    ),
];

fn shop(tests: &[(&str, &str)]) -> Fixture {
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("shop.h", &library("sold", "amount > 90 ? 90 : amount")),
        ("data/prices.txt", "1"),
        ("testing/suite_test.h", SUITE),
        (
            "old.h",
            "template <class T> struct Old { const int size = 0; void grow() { size = 1; } };\n",
        ),
    ]);
    for (name, text) in tests {
        fixture.write(&format!("tests/{name}"), format!("#include \"../shop.h\"\n{text}"));
    }
    fixture.commit();
    fixture
}

#[test]
fn drivers_says_what_becomes_of_each_style() {
    let fixture = shop(&STYLES.map(|(name, text, _)| (name, text)));
    let said = fixture.run(&["drivers"]).stdout;
    for (name, _, wanted) in STYLES {
        let (_, own) = said.split_once(&format!("tests/{name}: ")).expect(&said);
        assert_holds(own.split("\ntests/").next().unwrap(), &[wanted]);
    }
    fixture.run(&["drivers", "data"]).assert_refused("data holds no test case");
}

#[test]
fn a_row_of_a_table_in_a_header_is_fuzzed_though_the_test_overflows_on_its_way() {
    let rows: String = (1..=8).map(|it| format!("{{\"w{it}\", {it}}}, ")).collect();
    let test = format!(
        "{GTEST}struct Row {{ const char *word; int amount; }};\nconst Row rows[] = {{{rows}\n{{\"ok\", 5}}}};\n\
         int wrapped() {{ volatile int most = 0x7fffffff; return most + most; }}\n\
         TEST(Shop, Rows) {{ for (auto &row : rows) EXPECT_EQ(sold(ticket_of(row.word), row.amount), wrapped()); }}\n"
    );
    let fixture = shop(&[("test_shop.hpp", &test)]);
    fixture.write("shop.h", library("sold", "amount > 91 ? 90 : amount"));
    let report = check(&fixture);
    assert_holds(&report["findings"][0].to_string(), &["Shop.Rows", r#"{\"ok\", 91}"#]);
    assert_eq!(fixture.run(&["replay", report["findings"][0]["id"].as_str().unwrap()]).code, 1);
}

#[test]
fn an_argument_that_no_assertion_reads_is_seen_after_the_call() {
    let bill = |price: u32| {
        format!(
            "#include <vector>\n#include \"ticket.h\"\ninline void bill(const Ticket &ticket, std::vector<int> &prices) {{\n    \
             if (passes(ticket))\n        prices.push_back({price});\n}}\n"
        )
    };
    let test = format!(
        "{GTEST}#include \"../bill.h\"\nTEST(Bill, Grows) {{ std::vector<int> all; bill(ticket_of(\"ok\"), all); EXPECT_EQ(all.size(), 1); }}\n"
    );
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("bill.h", &bill(3)),
        ("tests/bill_test.cpp", &test),
    ]);
    fixture.write("bill.h", bill(4));
    assert_holds(&check(&fixture)["findings"][0].to_string(), &["Bill.Grows", "gives 4"]);
}

#[test]
fn a_command_line_reaches_the_part_of_a_header_that_its_users_turn_on() {
    let header = |skipped: u32| {
        format!(
            "int count(int argc, char **argv);\n#ifdef ARGS_IMPLEMENTATION\nint count(int argc, char **argv) {{\n    \
             return argc > 2 && argv[2][0] == '-' && argv[2][1] == 'x' ? argc - {skipped} : argc;\n}}\n#endif\n"
        )
    };
    let user = "#define ARGS_IMPLEMENTATION\n#include \"../args.h\"\n";
    let fixture = Fixture::with_host(&[("args.h", &header(1)), ("tests/all.cpp", user)]);
    fixture.write("args.h", header(2));
    assert_holds(&check(&fixture)["findings"][0].to_string(), &["behavior-changed", r#"\"-x\""#]);
}

#[test]
fn a_line_under_an_option_that_the_build_can_set_is_run_with_it() {
    let capped = "#ifdef CAPS\n    if (amount > 90) return 90;\n#endif\n    return amount;\n";
    let text = format!(
        "#include \"ticket.h\"\ninline int tip(int amount) {{\n{capped}}}\n\
             inline int fare(const Ticket &ticket, int amount) {{\n    if (!passes(ticket)) return 0;\n{capped}}}\n"
    );
    let test = format!(
        "{GTEST}#include \"../tip.h\"\nTEST(Fare, Small) {{ EXPECT_EQ(fare(ticket_of(\"ok\"), 5), 5); }}\n"
    );
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("tip.h", &text),
        ("tests/tip_test.cpp", &test),
        ("tests/Makefile", "capped:\n\t$(CXX) -DCAPS tip_test.cpp\n"),
    ]);
    for (edited, wanted) in [(0, "tip(amount)"), (1, "Fare.Small")] {
        let (at, _) = text.match_indices("> 90").nth(edited).unwrap();
        fixture.write("tip.h", format!("{}> 91{}", &text[..at], &text[at + 4..]));
        let finding = &check(&fixture)["findings"][0];
        assert_holds(&finding.to_string(), &["built with -DCAPS=1", wanted, "91"]);
        assert_eq!(fixture.run(&["replay", finding["id"].as_str().unwrap()]).code, 1);
    }
}

#[test]
fn an_offset_in_a_test_is_not_fuzzed_into_other_memory() {
    let header = |value: &str| {
        format!(
            "#include \"ticket.h\"\ninline int letter(const Ticket &ticket, const char *at) {{\n    return passes(ticket) ? {value} : 0;\n}}\n"
        )
    };
    let test = format!(
        "{GTEST}#include \"../letter.h\"\nTEST(Letter, Third) {{ const char *all = \"abcdef\"; EXPECT_EQ(letter(ticket_of(\"ok\"), all + 2), 'c'); }}\n"
    );
    let files =
        [("ticket.h", TICKET), ("letter.h", &header("*at")), ("tests/letter_test.cpp", &test)];
    let fixture = Fixture::with_host(&files);
    fixture.write("letter.h", header("(at[0] + at[0] - *at) | 0"));
    let report = check(&fixture);
    assert_eq!(report["verdict"], "passed", "{report:#}");
}

#[test]
fn a_case_that_no_name_leads_to_is_tried_once_a_sweep_has_seen_it_reach_the_function() {
    let source = |cap: u32| {
        let fare = library("fare", &format!("amount > {cap} ? 90 : amount"));
        format!(
            "{fare}extern int (*const hook)(const Ticket &, int);\nint (*const hook)(const Ticket &, int) = fare;\n"
        )
    };
    let test = format!(
        "{GTEST}#include \"../ticket.h\"\nextern int (*const PASTED(ho, ok))(const Ticket &, int);\n\
         TEST(Far, Away) {{ EXPECT_EQ(PASTED(ho, ok)(ticket_of(\"ok\"), 5), 5); }}\n"
    );
    let ticket = format!("{TICKET}#define PASTED(a, b) a##b\n");
    let files = [("ticket.h", &*ticket), ("fare.cpp", &source(90)), ("tests/far_test.cpp", &test)];
    let fixture = Fixture::with_host(&files);
    let shows_it = || {
        fixture.write("fare.cpp", source(91));
        check(&fixture)["findings"].to_string().contains("Far.Away")
    };
    assert!(!shows_it());
    fixture.write("fare.cpp", source(90));
    assert_eq!(fixture.run(&["sweep"]).code, 0);
    assert!(shows_it());
}
