// Makes an input smaller and plainer, value by value, while it still shows the wanted symptom.
#pragma once

#include "judge.hpp"
#include "mutate.hpp"

namespace host {

// A difference that went through more of the change might be another one.
u64 allowed_groups = ~0ULL;

inline bool still_shows(const Bytes &candidate) {
    input = candidate.substr(0, max_input);
    forget_hits();
    return judge(true).shows(plan.wanted) && !(groups_hit() & ~allowed_groups);
}

// The best so far is kept in the totals, in case the target kills the process.
inline void shrink() {
    Saved &best = totals->samples[0][0];
    if (totals->deaths)
        return;
    best.set(plan.inputs[0]);
    is_mapping = true;
    read_aim();
    if (plan.wanted.kind == Symptom::Differs && still_shows(best.get()))
        allowed_groups = groups_hit();
    const u64 budget = steps + 150'000'000;
    const double deadline = seconds_on(CLOCK_MONOTONIC) + plan.milliseconds / 1000.0;
    int tries = 20'000;
    for (bool has_improved = true; has_improved;) {
        has_improved = false;
        for (unsigned index = 0; still_shows(best.get()) && index < fields.size; ++index) {
            const Bytes whole = whole_input();
            const Field field = fields[index];
            for (const Bytes &value : simpler_values(whole, field)) {
                if (--tries < 0 || steps > budget || seconds_on(CLOCK_MONOTONIC) > deadline)
                    return;
                if (!still_shows(Bytes(whole).replace(field.begin, field.end - field.begin, value)))
                    continue;
                best.set(whole_input().substr(0, max_input));
                has_improved = true;
                --index;
                break;
            }
        }
    }
}

} // namespace host
