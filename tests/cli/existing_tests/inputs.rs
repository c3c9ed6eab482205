//! What an input may change in a test, beside its literals.

use super::drivers::{TICKET, check};
use crate::reports::assert_holds;
use crate::support::Fixture;

/// Only a test has a ticket that passes, and only one document has the words of a voucher.
const TILL: &str = r#"#pragma once
#include <cstdint>
#include <vector>
#include "ticket.h"
class Till {
  public:
    explicit Till(Ticket ticket) : is_open_(passes(ticket)) {}
    void ring() { rings_ += is_open_ && rings_ < 2; }
    void stack() { stacked_ += is_open_ && stacked_ < 12; }
    int scan(const std::vector<uint8_t> &code) const { return is_open_ && code.size() == 2 ? 21 : 0; }
    int read(const std::string &note) const { return is_open_ && note.size() == 3 ? 31 : 0; }
    int charge(int price) const { return is_open_ && price == 77 ? 41 : 0; }
    int load(const char *text) const { return is_open_ && ticket_of(text).stamp == 0xee59e42e254adb7ULL ? voucher() : 0; }
    int total() const { return rings_ + stacked_; }
    void round_up(bool does) { rounds_ = does; }
    int due() const { return is_open_ && rounds_ ? 61 : 0; }
  private:
    int voucher() const { return 51; }
    bool is_open_, rounds_ = false;
    int rings_ = 0, stacked_ = 0;
};
"#;

const TEST: &str = r#"#include <gtest/gtest.h>
#include "../till.h"
static const std::string note = "paid";
struct Priced : testing::Test {
    void SetUp() override { price = 5; }
    int price;
};
TEST(Till, Rings) {
    Till till(ticket_of("ok"));
    till.ring();
    EXPECT_EQ(till.total(), 1);
}
TEST(Till, Stacks) {
    Till till(ticket_of("ok"));
    for (int i = 0; i < 3; ++i) till.stack();
    EXPECT_EQ(till.total(), 3);
}
TEST(Till, Scans) {
    const std::vector<uint8_t> code{7, 7, 7};
    EXPECT_EQ(Till(ticket_of("ok")).scan(code), 0);
}
TEST(Till, Reads) { EXPECT_EQ(Till(ticket_of("ok")).read(note), 0); }
TEST_F(Priced, Charges) { EXPECT_EQ(Till(ticket_of("ok")).charge(price), 0); }
TEST(Till, IsDue) {
    Till till(ticket_of("ok"));
    EXPECT_EQ(till.due(), 0);
}
TEST(Till, Loads) { EXPECT_EQ(Till(ticket_of("ok")).load("none"), 0); }
"#;

#[test]
fn calls_bounds_lists_named_texts_fixtures_setters_and_documents_are_inputs() {
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("till.h", TILL),
        ("tests/till_test.cpp", TEST),
        ("tests/data/voucher.txt", "ten percent off on Tuesdays"),
    ]);
    for (old, new, wanted) in [
        ("rings_ < 2", "rings_ < 1", "++again) till.ring();"),
        ("stacked_ < 12", "stacked_ < 11", "for (int i = 0; i < 12; ++i)"),
        ("? 21", "? 22", "code{0x"),
        ("? 31", "? 32", "std::string note = "),
        ("? 41", "? 42", "price = 77;"),
        ("? 61", "? 62", "till.round_up(true); EXPECT_EQ(till.due(), 0);"),
        ("return 51", "return 52", "Tuesdays"),
    ] {
        fixture.write("till.h", TILL.replace(old, new));
        let report = check(&fixture);
        let input = report["findings"][0]["input"].as_str();
        assert_holds(input.unwrap_or_else(|| panic!("{new}: {report:#}")), &[wanted]);
    }
}

#[test]
fn a_test_and_the_sources_that_it_links_get_the_option_that_declares_what_it_uses() {
    let header = "#pragma once\n#include \"ticket.h\"\nstruct Box {\n#ifdef BOX_LIDS\n    long lid = 90;\n#endif\n    \
                  int fits(const Ticket &ticket, int size) const;\n    int room = 90;\n};\n\
                  #ifdef BOX_LIDS\ninline Box lidded() { return {0}; }\n#endif\n";
    let source = "#include \"box.h\"\nint Box::fits(const Ticket &ticket, int size) const {\n    \
                  if (!passes(ticket))\n        return 0;\n    return size <= room;\n}\n";
    let test = "#include <gtest/gtest.h>\n#include \"../box.h\"\n\
                TEST(Box, Fits) { EXPECT_EQ(lidded().fits(ticket_of(\"ok\"), 5), 1); }\n";
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("box.h", header),
        ("box.cpp", source),
        ("tests/box_test.cpp", test),
        ("tests/tests.cmake", "target_compile_definitions(box PUBLIC BOX_LIDS)\n"),
    ]);
    fixture.edit("box.cpp", "<= room", "< room");
    assert_holds(&check(&fixture)["findings"][0].to_string(), &["-DBOX_LIDS=1", "90)"]);
}

#[test]
fn the_tests_of_a_removed_overload_show_what_takes_its_place() {
    let own = "inline int kind(const Ticket &, const char *) { return 1; }\n";
    let header = "#include \"ticket.h\"\n\
                  template <class T> int kind(const Ticket &, T &&) { return 1 + (sizeof(T) == 2); }\n";
    let test = "#include <gtest/gtest.h>\n#include \"../kind.h\"\n\
                TEST(Kind, Text) { EXPECT_EQ(kind(ticket_of(\"ok\"), \"a\"), 1); }\n";
    let fixture = Fixture::with_host(&[
        ("ticket.h", TICKET),
        ("kind.h", &[header, own].concat()),
        ("tests/kind_test.cpp", test),
    ]);
    fixture.write("kind.h", header);
    assert_holds(&check(&fixture)["findings"].to_string(), &["behavior-changed", "Kind.Text"]);
}
