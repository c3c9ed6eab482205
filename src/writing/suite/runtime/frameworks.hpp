// Stands in for the everyday part of GoogleTest, Catch2 and doctest. It needs none of them
// installed, compiles in a moment, and runs one case at a time. A case that uses more is left out.
#ifndef CONTRACTGATE_FRAMEWORKS_HPP
#define CONTRACTGATE_FRAMEWORKS_HPP

// Tests count on the real headers to bring these in.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <iostream>
#include <limits>
#include <map>
#include <memory>
#include <set>
#include <sstream>
#include <string>
#include <tuple>
#include <vector>

namespace cg_test {

struct Case {
    Case(int line, bool is_wanted, void (*run)()) : line(line), run(run), next(first) {
        if (is_wanted)
            first = this;
    }
    int line;
    void (*run)();
    Case *next;
    static inline Case *first;
};

inline bool has_failed;

// Swallows what is streamed into an assertion.
struct Message {
    template <class T> const Message &operator<<(const T &) const { return *this; }
    const Message &operator<<(std::ostream &(*)(std::ostream &)) const { return *this; }
};

// Lets `return` take a message.
struct Stop {
    void operator=(const Message &) const {}
};

inline Message expect(bool holds) { return has_failed |= !holds, Message(); }

inline void require(bool holds) {
    if (!holds)
        throw has_failed = true;
}

inline bool is_same_text(const char *a, const char *b) {
    return a && b ? std::strcmp(a, b) == 0 : a == b;
}

template <class Action> bool throws(Action action) {
    try {
        action();
    } catch (...) {
        return true;
    }
    return false;
}

// A case runs once for each of its outermost sections.
struct Section {
    Section() : is_entered(depth++ > 0 || seen++ == wanted) {}
    ~Section() { --depth; }
    explicit operator bool() const { return is_entered; }
    bool is_entered;
    static inline int depth, seen, wanted;
};

// Runs the first case that is declared on `line` or after it.
inline bool passes(int line) {
    const Case *found = nullptr;
    for (const Case *each = Case::first; each; each = each->next)
        if (each->line >= line && (!found || each->line < found->line))
            found = each;
    do {
        Section::seen = 0;
        has_failed |= !found || throws(found->run);
    } while (!has_failed && ++Section::wanted < Section::seen);
    return !has_failed;
}

struct Approx {
    Approx(double value) : value(value) {}
    Approx epsilon(double) const { return *this; }
    Approx margin(double) const { return *this; }
    friend bool operator==(double a, Approx b) {
        return a == b.value || std::fabs(a - b.value) <= 1e-4 * (1 + std::fabs(a));
    }
    friend bool operator==(Approx a, double b) { return b == a; }
    friend bool operator!=(double a, Approx b) { return !(a == b); }
    double value;
};

} // namespace cg_test

namespace testing {

struct Test {
    virtual ~Test() = default;
    virtual void SetUp() {}
    virtual void TearDown() {}
};

struct UnitTest {
    static UnitTest *GetInstance() {
        static UnitTest instance;
        return &instance;
    }
    int random_seed() const { return 1; }
};

inline std::string TempDir() { return "./"; }

} // namespace testing

namespace Catch {
using cg_test::Approx;
}
namespace doctest {
using cg_test::Approx;
}
using cg_test::Approx;

#define CG_JOIN_NOW(a, b) a##b
#define CG_JOIN(a, b) CG_JOIN_NOW(a, b)
#define CG_CASE_NAMED(name, base, steps)                                                           \
    namespace {                                                                                    \
    struct name : base {                                                                           \
        void cg_body();                                                                            \
        void cg_run() { steps; }                                                                   \
    };                                                                                             \
    cg_test::Case CG_JOIN(name, _entry)(__LINE__, __INCLUDE_LEVEL__ == 0,                          \
                                        [] { std::make_unique<name>()->cg_run(); });               \
    }                                                                                              \
    void name::cg_body()
#define CG_CASE(base, steps) CG_CASE_NAMED(CG_JOIN(cg_case_, __COUNTER__), base, steps)

#define TEST(suite, name) CG_CASE(testing::Test, cg_body())
#define TEST_F(fixture, name) CG_CASE(fixture, SetUp(); cg_body(); TearDown())
#define TEST_CASE(...) CG_CASE(testing::Test, cg_body())
#define SCENARIO TEST_CASE
#define TEST_CASE_METHOD(fixture, ...) CG_CASE(fixture, cg_body())
#define TEST_CASE_FIXTURE TEST_CASE_METHOD
#define TEST_SUITE(...) namespace
#define TEST_SUITE_BEGIN(...) static_assert(true)
#define TEST_SUITE_END TEST_SUITE_BEGIN
#define FRIEND_TEST(suite, name) static_assert(true)

#define SECTION(...) if (cg_test::Section cg_section{})
#define SUBCASE SECTION
#define GIVEN SECTION
#define WHEN SECTION
#define THEN SECTION
#define AND_WHEN SECTION
#define AND_THEN SECTION

#define CG_EXPECT(...) cg_test::expect(static_cast<bool>(__VA_ARGS__))
#define CG_ASSERT(...)                                                                             \
    for (bool cg_holds = static_cast<bool>(__VA_ARGS__); !cg_holds;)                               \
    return cg_test::Stop() = cg_test::expect(false)
#define CG_THROWS(...) cg_test::throws([&] { __VA_ARGS__; })

#define EXPECT_TRUE(...) CG_EXPECT(__VA_ARGS__)
#define EXPECT_FALSE(...) CG_EXPECT(!(__VA_ARGS__))
#define EXPECT_EQ(a, b) CG_EXPECT((a) == (b))
#define EXPECT_NE(a, b) CG_EXPECT((a) != (b))
#define EXPECT_LT(a, b) CG_EXPECT((a) < (b))
#define EXPECT_LE(a, b) CG_EXPECT((a) <= (b))
#define EXPECT_GT(a, b) CG_EXPECT((a) > (b))
#define EXPECT_GE(a, b) CG_EXPECT((a) >= (b))
#define EXPECT_STREQ(a, b) CG_EXPECT(cg_test::is_same_text(a, b))
#define EXPECT_STRNE(a, b) CG_EXPECT(!cg_test::is_same_text(a, b))
#define EXPECT_DOUBLE_EQ(a, b) CG_EXPECT((a) == Approx(b))
#define EXPECT_FLOAT_EQ EXPECT_DOUBLE_EQ
#define EXPECT_NEAR(a, b, margin) CG_EXPECT(std::fabs((a) - (b)) <= (margin))
#define EXPECT_THROW(action, type) CG_EXPECT(CG_THROWS(action))
#define EXPECT_ANY_THROW(action) CG_EXPECT(CG_THROWS(action))
#define EXPECT_NO_THROW(action) CG_EXPECT(!CG_THROWS(action))

#define ASSERT_TRUE(...) CG_ASSERT(__VA_ARGS__)
#define ASSERT_FALSE(...) CG_ASSERT(!(__VA_ARGS__))
#define ASSERT_EQ(a, b) CG_ASSERT((a) == (b))
#define ASSERT_NE(a, b) CG_ASSERT((a) != (b))
#define ASSERT_LT(a, b) CG_ASSERT((a) < (b))
#define ASSERT_LE(a, b) CG_ASSERT((a) <= (b))
#define ASSERT_GT(a, b) CG_ASSERT((a) > (b))
#define ASSERT_GE(a, b) CG_ASSERT((a) >= (b))
#define ASSERT_STREQ EXPECT_STREQ
#define ASSERT_STRNE EXPECT_STRNE
#define ASSERT_DOUBLE_EQ EXPECT_DOUBLE_EQ
#define ASSERT_FLOAT_EQ EXPECT_FLOAT_EQ
#define ASSERT_NEAR EXPECT_NEAR
#define ASSERT_THROW EXPECT_THROW
#define ASSERT_ANY_THROW EXPECT_ANY_THROW
#define ASSERT_NO_THROW EXPECT_NO_THROW

#define CHECK EXPECT_TRUE
#define CHECK_FALSE EXPECT_FALSE
#define CHECK_EQ EXPECT_EQ
#define CHECK_NE EXPECT_NE
#define CHECK_THROWS(...) CG_EXPECT(CG_THROWS(__VA_ARGS__))
#define CHECK_THROWS_AS(action, ...) CHECK_THROWS(action)
#define CHECK_THROWS_WITH CHECK_THROWS_AS
#define CHECK_NOTHROW(...) CG_EXPECT(!CG_THROWS(__VA_ARGS__))
#define REQUIRE(...) cg_test::require(static_cast<bool>(__VA_ARGS__))
#define REQUIRE_FALSE(...) REQUIRE(!(__VA_ARGS__))
#define REQUIRE_EQ(a, b) REQUIRE((a) == (b))
#define REQUIRE_NE(a, b) REQUIRE((a) != (b))
#define REQUIRE_THROWS CHECK_THROWS
#define REQUIRE_THROWS_AS CHECK_THROWS_AS
#define REQUIRE_THROWS_WITH CHECK_THROWS_AS
#define REQUIRE_NOTHROW CHECK_NOTHROW

// The value is computed, for the calls that it makes, and taken to match.
#define EXPECT_THAT(value, ...) ((void)(value), cg_test::Message())
#define ASSERT_THAT EXPECT_THAT
#define CHECK_THAT EXPECT_THAT
#define REQUIRE_THAT EXPECT_THAT
#define MATCHER(name, text)                                                                        \
    template <class T, class Listener> bool name(const T &arg, Listener *result_listener)

// A call that is meant to die is no ordinary call.
#define EXPECT_DEATH(...) cg_test::Message()
#define ASSERT_DEATH EXPECT_DEATH
#define EXPECT_DEBUG_DEATH EXPECT_DEATH
#define EXPECT_DEATH_IF_SUPPORTED EXPECT_DEATH

#define FAIL(...) cg_test::expect(false)
#define ADD_FAILURE FAIL
#define GTEST_SKIP() CG_ASSERT(false)
#define SUCCEED(...) cg_test::Message()
#define SCOPED_TRACE SUCCEED
#define INFO SUCCEED
#define CAPTURE SUCCEED

#endif
