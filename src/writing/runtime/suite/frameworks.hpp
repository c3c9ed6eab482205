// Stands in for the everyday part of GoogleTest, Catch2, doctest, Boost.Test, UnitTest++ and
// CppUnit, beside their cases and assertions, which are rewritten. It needs none of them installed,
// and compiles in a moment.
#pragma once

// Tests count on the real headers to bring these in.
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <iomanip>
#include <iostream>
#include <limits>
#include <map>
#include <set>

#include "cases.hpp"

namespace testing {

using cg_test::Test;
using cg_test::Types;
using cg_test::WithParamInterface;
template <class T> struct TestWithParam : Test, WithParamInterface<T> {};

// It may be declared, and is never set up.
struct Environment : Test {};
inline Environment *AddGlobalTestEnvironment(Environment *it) { return it; }

// A generator of parameters adds them to a vector of any type that they convert to.
template <class... T> auto Values(T... values) {
    return [=](auto &all) {
        (all.push_back(static_cast<typename std::decay_t<decltype(all)>::value_type>(values)), ...);
    };
}
template <class Range> auto ValuesIn(const Range &range) {
    return [copy = std::vector(std::begin(range), std::end(range))](auto &all) {
        all.insert(all.end(), copy.begin(), copy.end());
    };
}
template <class T> auto ValuesIn(std::initializer_list<T> list) {
    return ValuesIn(std::vector<T>(list));
}
template <class T> auto Range(T first, T end, T step = 1) {
    return [=](auto &all) {
        for (T value = first; value < end; value += step)
            all.push_back(value);
    };
}
inline auto Bool() { return Values(false, true); }

struct AssertionResult {
    AssertionResult(bool holds) : holds(holds) {}
    template <class T> AssertionResult &operator<<(const T &) { return *this; }
    operator bool() const { return holds; }
    bool holds;
};
inline AssertionResult AssertionSuccess() { return true; }
inline AssertionResult AssertionFailure() { return false; }
using Message = cg_test::Message;

struct UnitTest {
    static UnitTest *GetInstance() {
        static UnitTest instance;
        return &instance;
    }
    int random_seed() const { return 1; }
};

template <class T> std::string PrintToString(const T &) { return ""; }
template <class A, class B> bool StaticAssertTypeEq() { return true; }
template <class... T> void InitGoogleTest(T...) {}
inline std::string TempDir() { return "./"; }

} // namespace testing

namespace Catch {
using cg_test::Approx;
template <class T, class = void> struct StringMaker;
namespace Detail {
using cg_test::Approx;
}
namespace Generators {}
namespace Matchers {}
namespace literals {
inline Approx operator""_a(long double value) { return Approx(value); }
inline Approx operator""_a(unsigned long long value) { return Approx(value); }
} // namespace literals
} // namespace Catch
namespace doctest {
using cg_test::Approx;
template <class T> struct StringMaker;
using String = std::string;
inline bool skip(bool = true) { return true; }
} // namespace doctest
using cg_test::Approx;

namespace CppUnit {
struct TestFixture {
    virtual ~TestFixture() = default;
    virtual void setUp() {}
    virtual void tearDown() {}
};
using TestCase = TestFixture;
} // namespace CppUnit
#define CPPUNIT_NS CppUnit
#define CPPUNIT_TEST_SUITE(...) static_assert(true)
#define CPPUNIT_TEST_SUITE_END CPPUNIT_TEST_SUITE
#define CPPUNIT_TEST_SUITE_REGISTRATION CPPUNIT_TEST_SUITE
#define CPPUNIT_TEST_SUITE_NAMED_REGISTRATION CPPUNIT_TEST_SUITE
#define CPPUNIT_TEST CPPUNIT_TEST_SUITE
#define CPPUNIT_TEST_EXCEPTION CPPUNIT_TEST_SUITE

namespace boost {
inline int report_errors() { return 0; }
} // namespace boost
using cg_fixture = cg_test::Test;

#define CG_JOIN_NOW(a, b) a##b
#define CG_JOIN(a, b) CG_JOIN_NOW(a, b)

#define INSTANTIATE_TEST_SUITE_P(prefix, fixture, generator, ...)                                  \
    static const bool CG_JOIN(cg_params_, __LINE__) =                                              \
        (cg_test::generators_of<fixture>.push_back([](auto &all) { generator(all); }), true)
#define INSTANTIATE_TEST_CASE_P INSTANTIATE_TEST_SUITE_P
#define TYPED_TEST_SUITE(fixture, types, ...) using cg_types_##fixture = types
#define TYPED_TEST_CASE TYPED_TEST_SUITE
#define TYPED_TEST_SUITE_P(fixture) cg_test::Patterns<> cg_patterns_##fixture(cg_test::Rank<0>)
#define TYPED_TEST_CASE_P TYPED_TEST_SUITE_P
#define TYPED_TEST_P(fixture, name) CG_PATTERN(cg_pattern_##fixture##_##name, -1, fixture)
#define REGISTER_TYPED_TEST_SUITE_P(...) static_assert(true)
#define REGISTER_TYPED_TEST_CASE_P REGISTER_TYPED_TEST_SUITE_P
#define INSTANTIATE_TYPED_TEST_SUITE_P(prefix, fixture, types, ...)                                \
    static const bool CG_JOIN(cg_types_, __LINE__) =                                               \
        CG_PATTERNS_OF(fixture)::enlist<cg_test::AsList<types>::Type>()
#define INSTANTIATE_TYPED_TEST_CASE_P INSTANTIATE_TYPED_TEST_SUITE_P
#define CG_RUN_PATTERNS(fixture, types, ...)                                                       \
    CG_PATTERNS_OF(fixture)::run(cg_test::AsList<types>::Type())
#define TEST_SUITE(...) namespace
#define SUITE(name) namespace Suite##name
#define TEST_SUITE_BEGIN(...) static_assert(true)
#define TEST_SUITE_END TEST_SUITE_BEGIN
#define BOOST_AUTO_TEST_SUITE(name, ...) namespace name {
#define BOOST_FIXTURE_TEST_SUITE(name, fixture, ...)                                               \
    namespace name {                                                                               \
    using cg_fixture = fixture;
#define BOOST_AUTO_TEST_SUITE_END() }
#ifndef FRIEND_TEST
#define FRIEND_TEST(suite, name) static_assert(true)
#endif
#define MATCHER(name, text)                                                                        \
    template <class T, class Listener> bool name(const T &arg, Listener *result_listener)
#define RUN_ALL_TESTS() 0
#define GTEST_LOG_(level) cg_test::Message()
#define GTEST_SKIP() return cg_test::Skipped() = cg_test::Message()

namespace cg_test {
struct Skipped {
    // NOLINTNEXTLINE(misc-unconventional-assign-operator): it ends a function that returns nothing.
    void operator=(const Message &) const {
        if (record)
            record->has_failed = true;
    }
};
} // namespace cg_test

// The first value stands for all, and is fuzzed like any other.
namespace cg_test::generators {
template <class T> struct as {};
template <class T, class... More> T range(T first, More...) { return first; }
template <class T> T values(std::initializer_list<T> all) { return *all.begin(); }
template <class Range> auto from_range(const Range &all) { return *std::begin(all); }
template <class T, class... More> T first_of(T first, More...) { return first; }
template <class T, class U, class... More> T first_of(as<T>, U first, More...) { return T(first); }
} // namespace cg_test::generators
#define GENERATE(...)                                                                              \
    [&] {                                                                                          \
        using namespace cg_test::generators;                                                       \
        return first_of(__VA_ARGS__);                                                              \
    }()
#define GENERATE_COPY GENERATE
#define GENERATE_REF GENERATE
#define STATIC_REQUIRE(...) static_assert(true)
#define STATIC_REQUIRE_FALSE STATIC_REQUIRE
#define STATIC_CHECK STATIC_REQUIRE

// No compiler is one that a test steers round.
#define DOCTEST_COMPILER(...) 1
#define TEST_CASE_TEMPLATE_INSTANTIATE(...)
#define TEST_CASE_TEMPLATE_INVOKE(...)

// They only quieten the compiler.
#define DOCTEST_CLANG_SUPPRESS_WARNING_PUSH
#define DOCTEST_CLANG_SUPPRESS_WARNING_POP
#define DOCTEST_CLANG_SUPPRESS_WARNING(...)
#define DOCTEST_GCC_SUPPRESS_WARNING_PUSH
#define DOCTEST_GCC_SUPPRESS_WARNING_POP
#define DOCTEST_GCC_SUPPRESS_WARNING(...)
#define DOCTEST_MSVC_SUPPRESS_WARNING_PUSH
#define DOCTEST_MSVC_SUPPRESS_WARNING_POP
#define DOCTEST_MSVC_SUPPRESS_WARNING(...)
