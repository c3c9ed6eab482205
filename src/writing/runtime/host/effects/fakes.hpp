// What the fakes are told, and the failures that are injected into a call.
#pragma once

#include "../observation.hpp"

namespace host {

unsigned fakes_made, commands_told;
// Commands that come from other threads have no order to compare.
std::atomic<bool> is_told_by_threads;
constexpr unsigned most_commands = 64;

struct Failure {
    enum Kind { None, Allocation, Command, Questions, Malloc } kind;
    // How many of its kind succeed first.
    unsigned after;
    bool has_happened;

    bool is_of_memory() const { return kind == Allocation || kind == Malloc; }
} failure;

inline Failure next_failure(cg::Case &subject) {
    const unsigned allocations = subject.cg_expects_failed_allocation();
    const unsigned kinds = allocations + (fakes_made && subject.cg_expects_exceptions() ? 2 : 0);
    const Reading reading(Failures);
    if (!kinds || !cg::choose(2))
        return subject.cg_calls_malloc() && cg::choose(2)
                   ? Failure{Failure::Malloc, next_count() % 8, false}
                   : Failure{};
    const auto kind = Failure::Kind(Failure::Command - allocations + cg::choose(kinds));
    return {kind, kind == Failure::Questions ? 0 : next_count() % 64, false};
}

inline void spell_failure() {
    if (!is_spelling() || failure.kind == Failure::None)
        return;
    InHost in_host;
    const std::string number = decimal(failure.after + 1);
    cg::state((failure.kind == Failure::Allocation
                   ? "contractgate::fail_allocation(" + number + ");"
               : failure.kind == Failure::Malloc  ? "contractgate::fail_malloc(" + number + ");"
               : failure.kind == Failure::Command ? "contractgate::fail_command(" + number + ");"
                                                  : "contractgate::fail_questions();")
                  .c_str(),
              0);
}

inline bool is_told_now() { return observation && (totals->phase == Phase::Call || is_following); }

inline void see_count_of_commands() {
    if (!fakes_made || is_told_by_threads)
        return;
    cg::Part part("std::distance(told.begin(), told.end())");
    add_leaf(commands_told, false, true, [] { return decimal(commands_told); });
}

} // namespace host

unsigned cg::next_fake() { return host::fakes_made++; }

bool cg::is_readable(const void *byte) { return host::is_live(byte, 1); }

void cg::tell(const char *call, std::size_t size, const void *arguments,
              void (*see)(const void *)) {
    using namespace host;
    if (!is_main_thread && !is_told_by_threads.exchange(true))
        note_unobserved("what the fakes are told: it comes from several threads");
    if (is_told_by_threads || !is_told_now() || commands_told++ >= most_commands)
        return;
    // Looking at an argument may call a fake.
    const Phase phase = std::exchange(totals->phase, Phase::After);
    const bool was_following = std::exchange(host::is_following, false);
    const int countdown = std::exchange(allocations_until_failure, -1);
    {
        Part part("told[#]", commands_told - 1);
        add_leaf(hash_of_message(call, size), false, !was_following,
                 [&] { return std::string(call, size); });
        see(arguments);
    }
    totals->phase = phase, host::is_following = was_following,
    allocations_until_failure = countdown;
}

void cg::may_fail(bool is_command) {
    using namespace host;
    const Failure::Kind kind = is_command ? Failure::Command : Failure::Questions;
    if (!is_main_thread || totals->phase != Phase::Call || failure.kind != kind ||
        std::uncaught_exceptions())
        return;
    if (is_command && failure.after-- != 0)
        return;
    failure.has_happened = true;
    throw std::runtime_error("a fake fails");
}
