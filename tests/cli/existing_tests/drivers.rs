//! The project's own tests and fuzz targets as drivers.

use serde_json::{Value, json};

use crate::export::build_and_run;
use crate::reports::assert_holds;
use crate::support::{Fixture, findings, function, rows};

/// No harness makes a ticket that passes, so only a test gets to the rest of a function.
pub const TICKET: &str = r#"#pragma once
#include <cstring>
#include <stdexcept>
#include <string>
struct Ticket {
    unsigned long long stamp = 0;
};
inline unsigned long long mixed(unsigned long long it) { return (it ^ it >> 31) * 0x9e3779b97f4a7c15; }
inline bool passes(const Ticket &ticket) { return mixed(mixed(ticket.stamp)) == mixed(mixed(0x5eed1234abcd)); }
inline Ticket ticket_of(const char *word) {
    unsigned long long sum = 0;
    while (*word) sum = mixed(sum + *word++);
    return {sum - mixed(mixed('o') + 'k') + 0x5eed1234abcd};
}
"#;

/// A fixture whose constructor is in a source of its own, and whose `log` needs the real framework.
const SUPPORT: &str = r#"#include <gtest/gtest.h>
#include "../ticket.h"
struct Opened : testing::TestWithParam<int> {
    Opened();
    void log() {
        testing::internal::GetTestTypeId();
    }
    Ticket issued;
};
"#;

/// Each framework's test, and the function that it calls with 5.
const TESTS: [(&str, &str); 9] = [
    (
        "google",
        r#"#include "support.h"
struct Shop : Opened { void SetUp() override { ticket = issued; } Ticket ticket; };
TEST_P(Shop, Caps) { ASSERT_EQ(google(ticket, 5) + GetParam(), 6) << "why"; }
INSTANTIATE_TEST_SUITE_P(All, Shop, testing::Values(1));
TEST(Other, Broken) { EXPECT_EQ(google(missing, 1), 1); }
"#,
    ),
    (
        "sections",
        r#"#include <catch2/catch_test_macros.hpp>
TEST_CASE("it caps", "[shop]") {
    const Ticket ticket = ticket_of("ok");
    SECTION("not this") { int *none = 0; CHECK(none == nullptr); }
    SECTION("this") { char room[4]; REQUIRE(sections(ticket, 5) == 5); (void)room; }
}
"#,
    ),
    (
        "boosted",
        r#"#include <boost/test/unit_test.hpp>
BOOST_AUTO_TEST_SUITE(shop)
BOOST_AUTO_TEST_CASE(caps) { BOOST_CHECK_EQUAL(boosted(ticket_of("ok"), 5), 5); }
BOOST_AUTO_TEST_SUITE_END()
"#,
    ),
    ("included", "SUITE(shop) { TEST(caps) { CHECK_EQUAL(included(ticket_of(word), 5), 5); } }\n"),
    (
        "own",
        r#"#include <cstdlib>
#define SHOP_CHECK_EQ(a, b) do { if ((a) != (b)) std::abort(); } while (0)
#define SHOP_TEST(name) void name()
SHOP_TEST(caps) { SHOP_CHECK_EQ(own(ticket_of("ok"), 5), 5); }
int main() { caps(); }
"#,
    ),
    (
        "expanded",
        r#"#include <cstdio>
#define CHECK(it) if (!(it)) throw 1
#define TICKET_TEST(name, file) struct with_##name { Ticket ticket = read(file); void go(); }; void with_##name::go()
Ticket read(const char *name) {
    char word[4] = "";
    if (FILE *file = std::fopen(name, "r")) std::fread(word, 1, 2, file), std::fclose(file);
    return ticket_of(word);
}
TICKET_TEST(caps, "../tests/corpus/one") { CHECK(expanded(ticket, 5) == 5); }
"#,
    ),
    (
        "property",
        r#"#include "fuzztest/fuzztest.h"
void Caps(int amount) { EXPECT_EQ(property(ticket_of("ok"), amount), amount); }
FUZZ_TEST(Shop, Caps)
    .WithDomains(fuzztest::InRange(10, 100));
"#,
    ),
    (
        "numbered",
        r#"#include <cstdlib>
#define ASSERT(X) { if (!(X)) std::exit(1); }
int main(int argc, char *argv[]) {
    switch (argc > 1 ? std::atoi(argv[1]) : 0) {
      case 1: {
        static const struct { int given; } DATA[] = {{5}};
        ASSERT(numbered(ticket_of("ok"), DATA[0].given) == 5);
      } break;
    }
}
"#,
    ),
    (
        "fuzzed",
        r#"extern "C" int LLVMFuzzerTestOneInput(const unsigned char *data, std::size_t size) {
    if (size == 3) {
        const std::string word(data, data + 2);
        fuzzed(ticket_of(word.c_str()), data[2]);
    }
    return 0;
}
"#,
    ),
];

pub fn library(name: &str, cap: &str) -> String {
    format!(
        "#include \"ticket.h\"\ninline int {name}(const Ticket &ticket, int amount) {{\n    \
         if (!passes(ticket))\n        return 0;\n    return {cap};\n}}\n"
    )
}

fn project(name: &str, test: &str) -> Fixture {
    let all = "#include <UnitTest++/UnitTest++.h>\nconst char *const word = \"ok\";\n#include \"shop_test.cpp\"\n";
    Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("shop.h", &library(name, "amount > 90 ? 90 : amount")),
        ("tests/shop_test.cpp", &format!("#include \"../shop.h\"\n{test}")),
        ("tests/all.cpp", if name == "included" { all } else { "" }),
        ("tests/corpus/one", "ok\x05"),
        ("tests/support.h", SUPPORT),
        (
            "tests/support.cpp",
            "#include \"support.h\"\nOpened::Opened() : issued(ticket_of(\"ok\")) { EXPECT_TRUE(passes(issued)); }\n",
        ),
    ])
}

pub fn check(fixture: &Fixture) -> Value {
    fixture.report(&["check", "--no-proposals"])
}

fn passes_under_gtest(fixture: &Fixture, sources: &[&str]) -> bool {
    let words = [sources, &["tests/new_test.cpp", "-lgtest_main", "-lgtest", "-pthread"]].concat();
    let (passes, said) = build_and_run(fixture, &words);
    assert!(said.contains("1 test from"), "{said}");
    passes
}

#[test]
fn a_test_of_each_kind_leads_to_a_difference_that_it_does_not_assert() {
    for (name, test) in TESTS {
        let fixture = project(name, test);
        fixture.write("shop.h", library(name, "amount > 91 ? 90 : amount"));
        let report = check(&fixture);
        let found = findings(&report, name);
        assert_eq!(found.len(), 1, "{name}: {report:#}");
        let kind = if ["fuzzed", "property"].contains(&name) { "fuzz-target" } else { "test" };
        let value = if name == "fuzzed" { "ok[" } else { "91" };
        assert_holds(found[0]["input"].as_str().unwrap(), &["tests/shop_test.cpp", value]);
        assert_holds(found[0]["head"].as_str().unwrap(), &["gives 91 on line"]);
        let driver = json!({"kind": kind, "name": "tests/shop_test.cpp"});
        assert!(rows(function(&report, name), "drivers").contains(&driver), "{report:#}");
        if name == "google" {
            let id = found[0]["id"].as_str().unwrap();
            assert_eq!(fixture.run(&["replay", id]).code, 1);
            let case = fixture.run(&["replay", id, "--as-test"]);
            assert_eq!(case.code, 0, "{}", case.stderr);
            fixture.write("tests/new_test.cpp", case.stdout);
            assert!(!passes_under_gtest(&fixture, &["tests/support.cpp"]));
            fixture.git(&["checkout", "shop.h"]);
            assert!(passes_under_gtest(&fixture, &["tests/support.cpp"]));
            assert_eq!(fixture.run(&["replay", id]).code, 0);
        }
    }
}

#[test]
fn a_refactor_passes_under_the_test_as_base_has_it() {
    let (name, test) = TESTS[1];
    let fixture = project(name, test);
    fixture.write("shop.h", library(name, "amount < 90 ? amount : 90"));
    fixture.edit("tests/shop_test.cpp", "(ticket, 5) == 5", "(ticket, 7) == 7");
    let report = check(&fixture);
    assert_eq!(report["verdict"], "passed", "{report:#}");
    assert_eq!(report["changed_lines"][0]["driver"], "tests/shop_test.cpp");
    assert_eq!(check(&fixture)["stats"]["compilations"], 0);
}

#[test]
fn a_line_that_one_test_compares_in_vain_is_put_to_others() {
    let idle = "#include <gtest/gtest.h>\n#include \"../shop.h\"\n\
                TEST(Shop, Sold) { constexpr int few = 5; sold(ticket_of(\"ok\"), few); }\n";
    let telling = "#include <gtest/gtest.h>\n#include \"../shop.h\"\n\
                   TEST(Till, Adds) { EXPECT_EQ(sold(ticket_of(\"ok\"), 95), 90); }\n";
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("shop.h", &library("sold", "amount > 90 ? 90 : amount")),
        ("tests/shop_test.cpp", idle),
        ("tests/shop_sold_test.cpp", idle),
        ("tests/till_test.cpp", telling),
    ]);
    fixture.write("shop.h", library("sold", "amount > 90 ? 89 : amount"));
    assert_holds(&check(&fixture)["findings"][0].to_string(), &["Till.Adds"]);
}

#[test]
fn an_accessor_gets_two_tests_and_a_method_that_calls_another_gets_more() {
    let header = "#pragma once\nclass Till {\n  unsigned sum = 0;\npublic:\n\
                  void set(unsigned it) { sum = it; }\n\
                  unsigned get() const { return sum; }\n\
                  void add(unsigned it) { set(sum + it); }\n};\n";
    let test = "#include <gtest/gtest.h>\n#include \"../till.h\"\n\
                TEST(Till, Adds) { Till till; till.add(5); EXPECT_EQ(till.get(), 5u); }\n";
    let tests = ["a", "b", "c"].map(|it| format!("tests/{it}_test.cpp"));
    let files: Vec<_> =
        tests.iter().map(|it| (&it[..], test)).chain([("till.h", header)]).collect();
    let fixture = Fixture::with_host(&files);
    let tests_of = |name: &str| {
        let start = format!("{name}(unsigned it) {{");
        fixture.write("till.h", header.replace(&start, &format!("{start} volatile int kept = 1;")));
        let report = check(&fixture);
        assert_eq!(report["verdict"], "passed", "{report:#}");
        let drivers = rows(function(&report, &format!("Till::{name}")), "drivers");
        drivers.iter().filter(|it| it["kind"] == "test").count()
    };
    assert_eq!(["set", "add"].map(tests_of), [2, 3]);
}

#[test]
fn a_contract_that_only_a_test_can_break_blocks() {
    let (name, test) = TESTS[1];
    let with_contract =
        |cap| library(name, cap).replace("inline", "// ensures: __out <= 90\ninline");
    let fixture = project(name, test);
    fixture.write("shop.h", with_contract("amount > 90 ? 90 : amount"));
    fixture.commit();
    fixture.write("shop.h", with_contract("amount > 90 ? 89 : amount"));
    let kinds = |report: &Value| {
        rows(report, "findings").iter().map(|it| it["kind"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(kinds(&check(&fixture)), ["behavior-changed"]);

    fixture.write("shop.h", with_contract("amount > 91 ? 90 : amount"));
    let report = check(&fixture);
    assert_eq!(
        (&report["verdict"], kinds(&report)),
        (&json!("blocked"), vec![json!("contract-violated")]),
        "{report:#}"
    );
    let finding = &report["findings"][0];
    assert_holds(&finding.to_string(), &["ensures: __out <= 90", "(ticket, 91)"]);
    assert_eq!(fixture.run(&["replay", finding["id"].as_str().unwrap()]).code, 1);
}

#[test]
fn a_mock_answers_as_the_test_says_and_its_commands_are_compared() {
    let till = |price: &str| {
        format!(
            "#include \"ticket.h\"\nstruct Till {{ virtual int price(int) const = 0; virtual void charge(long, const char *) = 0; }};\n\
             inline void sell(const Ticket &ticket, Till &till) {{\n    if (passes(ticket))\n        till.charge({price}, \"sale\");\n}}\n"
        )
    };
    let test = r#"#include <gmock/gmock.h>
#include "../till.h"
using ::testing::_;
struct MockTill : Till {
    MOCK_CONST_METHOD1(price, int(int));
    MOCK_METHOD(void, charge, (long, const char *), (override));
};
TEST(Till, Charges) {
    testing::StrictMock<MockTill> till;
    EXPECT_CALL(till, price(_)).WillRepeatedly(testing::Return(5));
    EXPECT_CALL(till, charge(10, _)).Times(1);
    sell(ticket_of("ok"), till);
}
"#;
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("till.h", &till("long(till.price(0)) + till.price(0)")),
        ("tests/till_test.cpp", test),
    ]);
    fixture.write("till.h", till("2L * till.price(0)"));
    assert_eq!(check(&fixture)["verdict"], "passed");
    fixture.write("till.h", till("2L * (till.price(0) % 1000)"));
    let report = check(&fixture);
    assert_holds(&report["findings"][0].to_string(), &["Till.Charges", "testing::Return("]);
}

#[test]
fn a_harness_finding_is_written_in_the_framework_of_the_tests() {
    let half = |body: &str| format!("#include \"half.h\"\nint half(int it) {{ return {body}; }}\n");
    let fixture = Fixture::with_host(&[
        ("src/half.h", "int half(int it);\n"),
        ("src/half.cpp", &half("it / 2")),
        ("tests/other_test.cpp", "#include <gtest/gtest.h>\nTEST(Other, Holds) {}\n"),
    ]);
    fixture.write("src/half.cpp", half("it >> 1"));
    let id = check(&fixture)["findings"][0]["id"].as_str().unwrap().to_owned();
    fixture.write("tests/new_test.cpp", fixture.run(&["replay", &id, "--as-test"]).stdout);
    assert!(!passes_under_gtest(&fixture, &["src/half.cpp"]));
    fixture.git(&["checkout", "src"]);
    assert!(passes_under_gtest(&fixture, &["src/half.cpp"]));
    fixture.run(&["replay", &id, "--as-test"]).assert_refused("is gone");
}

#[test]
fn an_enumerator_in_a_test_stands_for_any_of_its_enum() {
    let shop = |rate: u32| {
        format!(
            "#include \"ticket.h\"\nenum class Tax {{ None, Half, Full }};\ninline int rate(const Ticket &ticket, Tax tax) {{\n    \
             return !passes(ticket) || tax != Tax::Full ? 0 : {rate};\n}}\n"
        )
    };
    let test = "#include <gtest/gtest.h>\n#include \"../shop.h\"\nTEST(Shop, Taxes) { EXPECT_EQ(rate(ticket_of(\"ok\"), Tax::None), 0); }\n";
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("shop.h", &shop(20)),
        ("tests/shop_test.cpp", test),
    ]);
    fixture.write("shop.h", shop(21));
    assert_holds(&check(&fixture)["findings"][0].to_string(), &["Shop.Taxes", "Tax::Full)"]);
}
