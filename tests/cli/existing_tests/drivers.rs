//! The project's own tests and fuzz targets as drivers.

use serde_json::{Value, json};

use crate::reports::assert_holds;
use crate::support::{Fixture, findings, function, rows};

/// No harness makes a ticket that passes, so only a test gets to the rest of a function.
const TICKET: &str = r#"#pragma once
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

/// Each framework's test, and the function that it calls with 5.
const TESTS: [(&str, &str); 6] = [
    (
        "google",
        r#"#include <gtest/gtest.h>
struct Shop : testing::TestWithParam<int> { void SetUp() override { ticket = ticket_of("ok"); } Ticket ticket; };
TEST_P(Shop, Caps) { ASSERT_EQ(google(ticket, 5) + GetParam(), 6) << "why"; }
INSTANTIATE_TEST_SUITE_P(All, Shop, testing::Values(1));
TEST(Other, Mocks) { EXPECT_CALL(mock, google()); }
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

fn library(name: &str, cap: &str) -> String {
    format!(
        "#include \"ticket.h\"\ninline int {name}(const Ticket &ticket, int amount) {{\n    \
         if (!passes(ticket))\n        return 0;\n    return {cap};\n}}\n"
    )
}

fn project(name: &str, test: &str) -> Fixture {
    Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("shop.h", &library(name, "amount > 90 ? 90 : amount")),
        ("tests/shop_test.cpp", &format!("#include \"../shop.h\"\n{test}")),
        ("tests/corpus/one", "ok\x05"),
    ])
}

fn check(fixture: &Fixture) -> Value {
    fixture.report(&["check", "--no-proposals"])
}

#[test]
fn a_test_of_each_kind_leads_to_a_difference_that_it_does_not_assert() {
    for (name, test) in TESTS {
        let fixture = project(name, test);
        fixture.write("shop.h", library(name, "amount > 91 ? 90 : amount"));
        let report = check(&fixture);
        let found = findings(&report, name);
        assert_eq!(found.len(), 1, "{name}: {report:#}");
        let (kind, value) = if name == "fuzzed" { ("fuzz-target", "ok[") } else { ("test", "91") };
        assert_holds(found[0]["input"].as_str().unwrap(), &["tests/shop_test.cpp", value]);
        assert_holds(found[0]["head"].as_str().unwrap(), &["gives 91 on line"]);
        let driver = json!({"kind": kind, "name": "tests/shop_test.cpp"});
        assert!(rows(function(&report, name), "drivers").contains(&driver), "{report:#}");
        if name == "google" {
            let id = found[0]["id"].as_str().unwrap();
            assert_eq!(fixture.run(&["replay", id]).code, 1);
            fixture.git(&["checkout", "shop.h"]);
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
