// Runs one slice of one test case as a driver: the input chooses the slice, and fills its holes.
#pragma once

#include <functional>
#include <memory>
#include <tuple>
#include <vector>

#pragma clang diagnostic ignored "-Wc++11-narrowing"

#include "assertions.hpp"
#include "holes.hpp"
#include "tables.hpp"

// It fills the unused places of Boost's lists of types.
namespace mpl_ {
struct na;
}

namespace cg_test {

// The numbers of a region's inner regions follow its own, and end before `end`.
inline unsigned focus;
inline bool enters(unsigned region, unsigned end) { return region <= focus && focus < end; }

// In a long run of checks, a slice for one of them passes over the others. Any other runs them all.
inline bool has_its_turn(unsigned region, unsigned first, unsigned end) {
    return focus == region || !enters(first, end);
}

struct Registered {
    Registered(int number, void (*run)()) : number(number), run(run), next(first) { first = this; }
    int number;
    void (*run)();
    Registered *next;
    static inline Registered *first;
};

struct Slice {
    int number;
    unsigned region;
    int row;
    std::vector<unsigned> holes;
};

struct Run final : cg::Case {
    // `kinds` has a letter for each hole. With `by_number`, cases are not registered.
    Run(const std::vector<Slice> &slices, const char *kinds, void (*by_number)(int))
        : slice(slices[cg::choose(slices.size())]), by_number(by_number) {
        cg::say_number(&slice - slices.data());
        cg::state("$0", 1);
        filling_count = 0;
        for (cg::Loop loop; !slice.holes.empty() && loop.more(most_fillings);) {
            const unsigned hole = slice.holes[cg::choose(slice.holes.size())];
            if (filling_of(hole))
                cg::invalid_input();
            cg::say_number(hole);
            fillings[filling_count++] = decode(hole, kinds[hole]);
            cg::state("$0 $1", 2);
        }
        own.count = own.text_size = own.checksum = own.has_failed = 0;
    }

    void cg_call() override {
        // A crash may have skipped it.
        if (after_case)
            after_case();
        record = &own;
        focus = slice.region;
        const bool has_thrown = throws(0, false, [this] {
            choose_row(slice.row);
            for (const Registered *each = Registered::first; each; each = each->next)
                if (each->number == slice.number)
                    each->run();
            if (by_number)
                by_number(slice.number);
        });
        if (after_case)
            after_case();
        own.has_failed |= has_thrown;
        record = nullptr;
    }
    void cg_observe() override { observe(own); }
    bool cg_check(int) override { return !own.has_failed; }

    const Slice &slice;
    void (*by_number)(int);
    Record &own = *static_cast<Record *>(cg::allocate(sizeof(Record)));
};

// Zero stands for no argument.
template <class Main> void run_main(Main *run, int number) {
    char name[] = "test", argument[16];
    std::snprintf(argument, sizeof argument, "%d", number);
    char *arguments[] = {name, number ? argument : nullptr, nullptr};
    if constexpr (std::is_invocable_v<Main>)
        expect(0, run() == 0);
    else if constexpr (std::is_invocable_v<Main, int, char **>)
        expect(0, run(number ? 2 : 1, arguments) == 0);
    else
        expect(0, run(number ? 2 : 1, const_cast<const char **>(arguments)) == 0);
}

// Some targets take their bytes as `char`.
template <class Byte, class Size>
void run_target(int (*target)(Byte *, Size), const char *data, std::size_t size) {
    target(reinterpret_cast<Byte *>(const_cast<char *>(data)), size);
}

struct Test {
    virtual ~Test() = default;
    virtual void SetUp() {}
    virtual void TearDown() {}
    static bool HasFailure() { return false; }
    static bool HasFatalFailure() { return false; }
};

template <class T> struct WithParamInterface {
    using ParamType = T;
    static const T &GetParam() { return *cg_param; }
    static inline const T *cg_param;
};

// They run in each execution, since their literals may be holes.
template <class Fixture>
inline std::vector<void (*)(std::vector<typename Fixture::ParamType> &)> generators_of;

template <class T> auto set_up(T &test, Rank<1>) -> decltype(test.SetUp()) { test.SetUp(); }
template <class T> auto tear_down(T &test, Rank<1>) -> decltype(test.TearDown()) {
    test.TearDown();
}
template <class T> auto set_up(T &test, Rank<2>) -> decltype(test.setUp()) { test.setUp(); }
template <class T> auto tear_down(T &test, Rank<2>) -> decltype(test.tearDown()) {
    test.tearDown();
}
template <class T> void set_up(T &, Rank<0>) {}
template <class T> void tear_down(T &, Rank<0>) {}

// Some frameworks give a fixture the name of its case.
template <class Fixture, class Body> void run_in(Body body) {
    std::unique_ptr<Fixture> test;
    if constexpr (std::is_default_constructible_v<Fixture>)
        test = std::make_unique<Fixture>();
    else
        test = std::make_unique<Fixture>("test");
    set_up(*test, Rank<2>());
    body(*test);
    tear_down(*test, Rank<2>());
}

template <class Case> void run_case() {
    run_in<Case>([](Case &test) { test.cg_body(); });
}

constexpr unsigned most_params = 16, most_types = 4;

template <class Case, class Fixture> void run_with_params() {
    for (const auto generate : generators_of<Fixture>) {
        std::vector<typename Fixture::ParamType> params;
        generate(params);
        for (unsigned i = 0; i < params.size() && i < (row < 0 ? most_params : 1); ++i) {
            const typename Fixture::ParamType param = params[row < 0 ? i : row % params.size()];
            Fixture::cg_param = &param;
            run_case<Case>();
        }
    }
}

template <class... T> struct Types {};

// Of a long list, types from all over it, since neighbours are alike.
template <template <class> class Case, unsigned turn = 0, template <class...> class List,
          class... T>
void run_with_types(List<T...> *list) {
    constexpr unsigned count = (0 + ... + !std::is_same_v<T, mpl_::na>);
    constexpr unsigned position = count > most_types ? turn * (count - 1) / (most_types - 1) : turn;
    if constexpr (turn < most_types && turn < count) {
        run_case<Case<__type_pack_element<position, T...>>>();
        run_with_types<Case, turn + 1>(list);
    }
}

constexpr int most_patterns = 200;

// A case whose types are given elsewhere. One in a header has no number of its own.
template <int number, template <class> class Case> struct Pattern {
    template <class List> static void run() { run_with_types<Case>(static_cast<List *>(nullptr)); }
    template <class List> static inline Registered registered{number, run<List>};
};

template <class... Each> struct Patterns {
    template <class One> using With = Patterns<Each..., One>;
    using Next = Rank<sizeof...(Each) + 1>;
    // All of a suite at several types would take the compiler most of a minute.
    template <class First, class... Rest> static void run(Types<First, Rest...>) {
        (Each::template run<Types<First>>(), ...);
    }
    template <class List> static bool enlist() {
        return (true && ... && Each::template registered<List>.run);
    }
};

// A suite may be given one type in place of a list.
template <class T> struct AsList {
    using Type = Types<T>;
};
template <class... T> struct AsList<Types<T...>> {
    using Type = Types<T...>;
};

} // namespace cg_test

// The pure virtual methods of a framework of the project's own, which its macro would define.
#ifndef CG_OVERRIDES
#define CG_OVERRIDES
#endif

// It is in no namespace of its own, whose names would hide the overloads around it.
#define CG_DECLARE(number, prefix, run, ...)                                                       \
    prefix struct cg_case_##number : __VA_ARGS__ {                                                 \
        using TestFixture = __VA_ARGS__;                                                           \
        void cg_body();                                                                            \
        CG_OVERRIDES                                                                               \
    };                                                                                             \
    static cg_test::Registered cg_registered_##number(number, [] { run; });
#define CG_CASE(number, ...)                                                                       \
    CG_DECLARE(number, , cg_test::run_case<cg_case_##number>(), __VA_ARGS__)                       \
    void cg_case_##number::cg_body()
// For a case whose head stays as the project wrote it.
#define CG_OWN_CASE(number, type, method)                                                          \
    static cg_test::Registered cg_registered_##number(number,                                      \
                                                      [] { std::make_unique<type>()->method(); });
#define CG_METHOD_CASE(number, type, ...)                                                          \
    static cg_test::Registered cg_registered_##number(                                             \
        number, [] { cg_test::run_in<type>([](type &test) { CG_SEEN(test.__VA_ARGS__()); }); });
#define CG_FUNCTION_CASE(number, ...)                                                              \
    static cg_test::Registered cg_registered_##number(number, [] { CG_SEEN(__VA_ARGS__()); });
#define CG_PARAM_CASE(number, fixture)                                                             \
    CG_DECLARE(number, , (cg_test::run_with_params<cg_case_##number, fixture>()), fixture)         \
    void cg_case_##number::cg_body()
#define CG_TYPED_CASE(number, name, base, ...)                                                     \
    CG_DECLARE(number, template <class name>,                                                      \
               (cg_test::run_with_types<cg_case_##number>(static_cast<__VA_ARGS__ *>(nullptr))),   \
               base)                                                                               \
    template <class name> void cg_case_##number<name>::cg_body()
// Its types come later, with each instantiation of its suite.
#define CG_PATTERN_CASE(number, fixture) CG_PATTERN(cg_case_##number, number, fixture)
// The suite's patterns so far are the result of the overload of the highest rank.
#define CG_PATTERNS_OF(fixture)                                                                    \
    decltype(cg_patterns_##fixture(cg_test::Rank<cg_test::most_patterns>()))
#define CG_PATTERN(type, number, fixture)                                                          \
    template <class TypeParam> struct type : fixture<TypeParam> {                                  \
        using TestFixture = fixture<TypeParam>;                                                    \
        void cg_body();                                                                            \
    };                                                                                             \
    CG_PATTERNS_OF(fixture)::With<cg_test::Pattern<number, type>> cg_patterns_##fixture(           \
        CG_PATTERNS_OF(fixture)::Next);                                                            \
    template <class TypeParam> void type<TypeParam>::cg_body()
