// Runs one of the project's own tests, and records the calls that it makes of probed functions.
#pragma once

#include <bitset>
#include <exception>
#include <set>

#include "../probe.hpp"
#include "judge.hpp"
#include "output.hpp"

namespace host {

struct Probed {
    u64 entered, returned;
    bool allocates, frees;
    std::bitset<cg::Probe::most_clauses> rejecting;
    std::set<Bytes> texts;
    std::set<long long> numbers;
} probed[cg::Probe::most_functions];

// Of each kind, for one function in one case.
constexpr std::size_t most_arguments = 200, longest_argument = 1000;

u64 mallocs_seen, frees_seen;
// A clause may call a probed function, and that is no call of the test's.
bool is_in_clause;

inline bool is_the_test_running() { return is_main_thread && !is_in_clause; }

inline void put_arguments(const Probed &function) {
    Items arguments("arguments");
    for (const Bytes &text : function.texts)
        arguments.next(), put("{\"Text\":"), put_bytes(text), put("}");
    for (const long long number : function.numbers)
        arguments.next(), std::fprintf(out, "{\"Int\":%lld}", number);
}

[[noreturn]] inline void run_probed_test() {
    __sanitizer_install_malloc_and_free_hooks(
        [](const volatile void *, std::size_t) { mallocs_seen += is_the_test_running(); },
        [](const volatile void *) { frees_seen += is_the_test_running(); });
    input = plan.inputs[0];
    // A test's first check is whether all its assertions held.
    plan.ensured = {0};
    steps_allowed = 1ULL << 40, seconds_allowed = 2;
    Options options{true, false, nullptr};
    options.ignores_leaks = true;
    const bool passes = finishes(execute_once(head, options)) && truths[0] == Truth::True;
    is_in_clause = true;
    begin_output();
    {
        Items functions(nullptr);
        for (const Probed &each : probed) {
            functions.next();
            std::fprintf(out, "{\"passes\":%s,\"calls\":%llu,\"allocates\":%s,\"frees\":%s,",
                         boolean(passes), static_cast<unsigned long long>(each.returned),
                         boolean(each.allocates), boolean(each.frees));
            {
                Items clauses("rejecting");
                for (int clause = 0; clause < cg::Probe::most_clauses; ++clause)
                    if (each.rejecting[clause])
                        clauses.next(), std::fprintf(out, "%d", clause);
            }
            put(","), put_arguments(each), put("}");
        }
    }
    end_output();
}

} // namespace host

// An exhaustive test makes millions of calls, so after the first only a sample is examined.
cg::Probe::Probe(int function)
    : function(function), exceptions(std::uncaught_exceptions()), mallocs(host::mallocs_seen),
      frees(host::frees_seen) {
    if (!host::is_the_test_running())
        return;
    const auto earlier = host::probed[function].entered++;
    is_examined = earlier < 2000 || earlier % 997 == 0;
}

void cg::Probe::check(int clause, bool (*holds)(const void *), const void *context) {
    bool held = false;
    host::is_in_clause = true;
    cg::reset_footprints();
    const bool finished = host::guarded([&] { held = holds(context); });
    host::is_in_clause = false;
    rejects[clause] = finished ? !held : !host::is_inconclusive(host::trouble.fault);
}

void cg::Probe::prepare(void (*part)(void *), void *context) {
    if (!is_examined)
        return;
    host::is_in_clause = true;
    host::guarded(part, context);
    host::is_in_clause = false;
}

void cg::Probe::keep_text(const void *bytes, unsigned long size) const {
    auto &texts = host::probed[function].texts;
    if (!bytes || !size || size > host::longest_argument || texts.size() >= host::most_arguments)
        return;
    // A test may pass a wrong length, to see it refused.
    if (__asan_region_is_poisoned(const_cast<void *>(bytes), size))
        return;
    host::InHost in_host;
    texts.emplace(static_cast<const char *>(bytes), size);
}

void cg::Probe::keep_number(long long value) const {
    host::InHost in_host;
    if (auto &numbers = host::probed[function].numbers; numbers.size() < host::most_arguments)
        numbers.insert(value);
}

void cg::Probe::give_up() { host::bail(host::Fault::Resource, nullptr, "has no value on entry"); }

// A call that throws is no ordinary call: it may be a test that the function refuses bad input.
cg::Probe::~Probe() {
    if (!is_examined || std::uncaught_exceptions() > exceptions)
        return;
    host::Probed &seen = host::probed[function];
    ++seen.returned;
    seen.allocates |= host::mallocs_seen != mallocs;
    seen.frees |= host::frees_seen != frees;
    for (int clause = 0; clause < most_clauses; ++clause)
        if (rejects[clause])
            seen.rejecting.set(clause);
}
