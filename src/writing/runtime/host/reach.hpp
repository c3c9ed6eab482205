// Keeps the inputs that get to the change, to mutate them further and to report what ran.
#pragma once

#include "mutate.hpp"
#include "output.hpp"

namespace host {

// For each target, an even draw from the inputs that finished after hitting it.
struct Reaching {
    std::vector<Bytes> inputs;
    u64 offered = 0;
};
std::vector<Reaching> reaching;
constexpr unsigned inputs_for_each_target = 16;

inline bool came_to_a_verdict(const Judgement &judgement) {
    return judgement.head.outcome <= Outcome::Crashed;
}

inline bool was_compared(const Judgement &judgement) {
    return came_to_a_verdict(judgement) && judgement.ran_base && finishes(judgement.base);
}

// Whether the input that has just been judged hit any target.
inline bool offer_reaching(const Judgement &judgement) {
    reaching.resize(targets.size());
    if (base.make_case ? !was_compared(judgement) : !came_to_a_verdict(judgement))
        return false;
    bool has_hit = false;
    for (unsigned target = 0; target < targets.size(); ++target) {
        if (!targets[target].is_hit)
            continue;
        has_hit = true;
        Reaching &pool = reaching[target];
        const u64 slot = dice.below(++pool.offered);
        if (pool.inputs.size() < inputs_for_each_target)
            pool.inputs.push_back(input);
        else if (slot < inputs_for_each_target)
            pool.inputs[slot] = input;
    }
    return has_hit;
}

// Each target gets the same share, however rarely it is hit. Null if none has been.
inline const Bytes *any_reaching() {
    const u64 start = dice.below(reaching.size());
    for (u64 i = 0; i < reaching.size(); ++i) {
        const Reaching &pool = reaching[(start + i) % reaching.size()];
        if (!pool.inputs.empty())
            return &any_of(pool.inputs);
    }
    return nullptr;
}

inline void put_hits(const char *key) {
    Items items(key);
    for (unsigned target = 0; target < targets.size(); ++target)
        if (targets[target].is_hit)
            items.next(), std::fprintf(out, "%u", target);
}

// Runs the inputs again under breakpoints, and lists the targets that ran and that were compared.
inline void put_reach(std::vector<Bytes> inputs) {
    for (const Reaching &pool : reaching)
        inputs.insert(inputs.begin(), pool.inputs.begin(), pool.inputs.end());
    for (Incident &incident : totals->incidents)
        if (Fault(incident.symptom.detail) != Fault::Hang)
            inputs.push_back(incident.input.get());
    for (Target &target : targets)
        target.is_settled = true;
    for (const std::vector<Spot> &all : spots)
        for (const Spot &spot : all)
            targets[spot.target].is_settled = false;
    const auto is_open = [](const Target &target) { return !target.is_settled; };
    std::vector<bool> ran(targets.size()), compared(targets.size());
    use_breakpoints();
    for (const Bytes &each : inputs) {
        if (blocked_count >= 12 || std::none_of(targets.begin(), targets.end(), is_open))
            break;
        input = each;
        forget_hits();
        const Judgement &judgement = judge(true);
        for (unsigned target = 0; target < targets.size(); ++target) {
            if (!targets[target].is_hit || !came_to_a_verdict(judgement))
                continue;
            ran[target] = true;
            compared[target] = compared[target] || was_compared(judgement);
            targets[target].is_settled = compared[target] || !base.make_case;
        }
    }
    for (const auto *marks : {&ran, &compared}) {
        for (unsigned target = 0; target < targets.size(); ++target)
            targets[target].is_hit = (*marks)[target], targets[target].is_settled = true;
        put(","), put_hits(marks == &ran ? "ran" : "compared");
    }
}

} // namespace host
