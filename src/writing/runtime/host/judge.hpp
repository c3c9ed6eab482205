// Runs an input on head, and on base if there is one, and names what it shows.
#pragma once

#include "execute.hpp"

namespace host {

struct Judgement {
    Execution head, base;
    bool ran_base;
    List<Symptom, 64> symptoms;

    bool shows(Symptom wanted) {
        for (Symptom symptom : symptoms)
            if (symptom == wanted)
                return true;
        return false;
    }
};

Observation seen_on_head, seen_on_base, seen_again;
// To be sure of a leak is slow, so code that leaks by design is seldom searched for one.
u64 leaks_in_both;

inline bool finishes(const Execution &execution) { return execution.outcome <= Outcome::Threw; }

// Time, randomness, addresses and global state make a revision differ from itself. Base runs before
// and after head each time, so that a clock's tick falls between two runs of base.
inline bool difference_is_stable() {
    static Observation base_now, head_now;
    const bool was_tracing = is_tracing, was_mapping = is_mapping;
    is_tracing = is_mapping = false;
    bool is_stable = true;
    for (int round = 0; round < (plan.mode == "replay" ? 24 : 4) && is_stable; ++round) {
        Observation &base_seen = round ? seen_again : base_now;
        Observation &head_seen = round ? seen_again : head_now;
        is_stable = finishes(execute(base, {false, false, &base_seen}));
        learn_noise(base_now, base_seen);
        is_stable &= finishes(execute(head, {false, false, &head_seen}));
        learn_noise(head_now, head_seen);
        is_stable &= differ(base_now, head_now);
    }
    is_stable &= finishes(execute(base, {false, false, &seen_again}));
    learn_noise(base_now, seen_again);
    is_tracing = was_tracing, is_mapping = was_mapping;
    return is_stable && differ(base_now, head_now);
}

// A wild access crashes by where the heap has put its block, which differs from run to run.
inline bool crash_is_stable(const Execution &on_head) {
    if (plan.mode == "replay" || on_head.trouble.fault != Fault::Memory)
        return true;
    const Options plain{false, false, &seen_again};
    return finishes(execute(base, plain)) && !finishes(execute(head, plain)) &&
           finishes(execute(base, plain));
}

// Base and head need not allocate alike, so an allocation that fails is judged by what is left.
enum Aftermath { Intact = 0, Escapes = 1, ChangesState = 2, Leaks = 4, MisusesMemory = 8 };

inline int aftermath(const Module &module, const Execution &execution, Observation &seen) {
    if (execution.teardown.fault != Fault::None)
        return MisusesMemory;
    if (execution.outcome == Outcome::Crashed)
        return execution.trouble.fault == Fault::Leak     ? Leaks
               : execution.trouble.fault == Fault::Memory ? MisusesMemory
                                                          : Intact;
    if (execution.outcome != Outcome::Threw)
        return Intact;
    const bool was_tracing = std::exchange(is_tracing, false);
    execute_once(module, {false, false, &seen_again, -1, true});
    is_tracing = was_tracing;
    bool has_changed = false;
    for (unsigned i = 0; i < seen_again.leaves.size; ++i)
        has_changed |= stands_out(i, seen_again, seen);
    return Escapes | (has_changed ? ChangesState : 0) | (execution.leaks_on_throw ? Leaks : 0);
}

inline void blame_for_a_leak(Judgement &judgement) {
    judgement.head.outcome = Outcome::Crashed;
    judgement.head.trouble.fault = Fault::Leak;
    judgement.head.trouble.place = judgement.head.trouble.frame_count = 0;
    std::strcpy(judgement.head.trouble.text, "throws, and leaks memory");
    judgement.symptoms.add({Symptom::NewCrash, int(Fault::Leak)});
}

inline void blame_for_the_teardown(Judgement &judgement) {
    judgement.head.outcome = Outcome::Crashed;
    judgement.head.trouble = judgement.head.teardown;
    judgement.head.is_teardown_fault = true;
    judgement.symptoms.add({Symptom::NewCrash, int(Fault::Memory)});
}

// Head is at fault for what base does not do, whichever of its own allocations fails.
inline void compare_failed_allocations(Judgement &judgement) {
    blame_the_call(head, {}, judgement.head);
    int only_on_head = aftermath(head, judgement.head, seen_on_head);
    if (judgement.head.failure.kind == Failure::Allocation && !judgement.head.expects_exceptions)
        only_on_head &= Leaks | MisusesMemory;
    Failure failure{judgement.head.failure.kind, 0, false};
    const Options options{false, false, &seen_on_base, -1, false, false, nullptr, &failure};
    for (; only_on_head; ++failure.after) {
        Execution on_base = execute(base, options);
        blame_the_call(base, options, on_base);
        if (failure.after == 128 || (!on_base.failure.has_happened && !finishes(on_base)))
            return;
        if (!on_base.failure.has_happened)
            break;
        only_on_head &= ~aftermath(base, on_base, seen_on_base);
    }
    if (!only_on_head || failure.after == 0)
        return;
    failure.after = std::min(failure.after - 1, judgement.head.failure.after);
    judgement.base = execute(base, options);
    judgement.ran_base = true;
    if (!finishes(judgement.head))
        judgement.symptoms.add({Symptom::NewCrash, int(judgement.head.trouble.fault)});
    else if (only_on_head & MisusesMemory)
        blame_for_the_teardown(judgement);
    else if (only_on_head & Leaks)
        blame_for_a_leak(judgement);
    else if (differ(seen_on_base, seen_on_head))
        judgement.symptoms.add({Symptom::Differs, 0});
}

inline void compare_outcomes(Judgement &judgement, bool is_difference_known) {
    Execution &on_head = judgement.head;
    Options options{false, false, &seen_on_base};
    options.ignores_leaks = on_head.trouble.fault != Fault::Leak && !on_head.leaks_on_throw;
    judgement.base = execute(base, options);
    const Execution &on_base = judgement.base;
    // A failure that only one side met is no fair comparison. Asking less is no change.
    const bool is_by_command = on_head.failure.kind == Failure::Command;
    if (on_head.failure.has_happened != on_base.failure.has_happened && !is_by_command)
        return;
    judgement.ran_base = true;
    if (on_base.trouble.fault != Fault::Leak)
        blame_the_call(head, {}, on_head);
    else
        ++leaks_in_both;
    if (on_head.has_ended && !on_base.has_ended && !on_head.is_meant_to_end)
        on_head.outcome = Outcome::Crashed;
    const int fault = int(on_head.trouble.fault);
    if (!finishes(on_base)) {
        // What a fake answers, or a global holds, may be what no real one would.
        if (on_head.outcome == Outcome::Crashed && (on_head.is_misuse || has_used_extras))
            on_head.outcome = Outcome::Invalid;
        else if (on_head.outcome == Outcome::Crashed && on_base.outcome == Outcome::Crashed)
            judgement.symptoms.add({Symptom::Crashed, fault});
    } else if (!finishes(on_head)) {
        if (crash_is_stable(on_head))
            judgement.symptoms.add({Symptom::NewCrash, fault});
    } else if (on_head.leaks_on_throw && on_base.outcome == Outcome::Threw &&
               !on_base.leaks_on_throw) {
        blame_for_a_leak(judgement);
    } else if (differ(seen_on_base, seen_on_head) &&
               (is_difference_known || difference_is_stable())) {
        judgement.symptoms.add({Symptom::Differs, 0});
    } else if (on_head.teardown.fault != Fault::None && on_base.teardown.fault == Fault::None &&
               on_base.is_followed_cleanly && !on_base.has_ended) {
        blame_for_the_teardown(judgement);
    }
}

inline void compare_with_base(Judgement &judgement, bool is_difference_known) {
    const Execution &on_head = judgement.head;
    const bool is_slow =
        on_head.outcome == Outcome::Abandoned && on_head.trouble.fault == Fault::Hang;
    if (on_head.outcome > Outcome::Crashed && !is_slow)
        return;
    const bool was_mapping = std::exchange(is_mapping, false);
    if (on_head.failure.is_of_memory() && on_head.failure.has_happened)
        compare_failed_allocations(judgement);
    else
        compare_outcomes(judgement, is_difference_known);
    is_mapping = was_mapping;
}

// `on_head` runs between the two revisions, while what head decoded is still at hand.
inline Judgement &judge(bool is_difference_known = false, void (*on_head)() = nullptr) {
    static Judgement judgement;
    judgement.symptoms.size = 0;
    judgement.ran_base = false;
    time_of_the_input = real_time();
    Options options{true, false, base.make_case || is_tracing ? &seen_on_head : nullptr};
    options.ignores_leaks = leaks_in_both > 16 && plan.mode == "fuzz" && totals->runs % 32;
    judgement.head = execute(head, options);
    if (on_head)
        on_head();
    const Outcome outcome = judgement.head.outcome;
    for (int index : plan.ensured)
        if (truths[index] == Truth::False && outcome == Outcome::Returned)
            judgement.symptoms.add({Symptom::Clause, index});
    if (outcome == Outcome::Threw && !judgement.head.may_throw)
        judgement.symptoms.add({Symptom::Threw, 0});
    if (base.make_case)
        compare_with_base(judgement, is_difference_known);
    else if (outcome == Outcome::Crashed)
        judgement.symptoms.add({Symptom::Crashed, int(judgement.head.trouble.fault)});
    return judgement;
}

} // namespace host
