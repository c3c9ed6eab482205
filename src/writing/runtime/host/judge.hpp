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

inline void compare_with_base(Judgement &judgement, bool is_difference_known) {
    const Execution &on_head = judgement.head;
    const bool is_slow =
        on_head.outcome == Outcome::Abandoned && on_head.trouble.fault == Fault::Hang;
    if (on_head.outcome > Outcome::Crashed && !is_slow)
        return;
    const bool was_mapping = is_mapping;
    is_mapping = false;
    judgement.base = execute(base, {false, false, &seen_on_base});
    judgement.ran_base = true;
    is_mapping = was_mapping;
    const int fault = int(on_head.trouble.fault);
    if (!finishes(judgement.base)) {
        if (on_head.outcome == Outcome::Crashed && judgement.base.outcome == Outcome::Crashed)
            judgement.symptoms.add({Symptom::Crashed, fault});
    } else if (!finishes(on_head)) {
        judgement.symptoms.add({Symptom::NewCrash, fault});
    } else if (differ(seen_on_base, seen_on_head) &&
               (is_difference_known || difference_is_stable())) {
        judgement.symptoms.add({Symptom::Differs, 0});
    }
}

// `on_head` runs between the two revisions, while what head decoded is still at hand.
inline Judgement &judge(bool is_difference_known = false, void (*on_head)() = nullptr) {
    static Judgement judgement;
    judgement.symptoms.size = 0;
    judgement.ran_base = false;
    judgement.head =
        execute(head, {true, false, base.make_case || is_tracing ? &seen_on_head : nullptr});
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
