// Reports which of the change's statements ran.
#pragma once

#include "niches.hpp"
#include "output.hpp"

namespace host {

inline void put_symptoms(Judgement &judgement) {
    Items symptoms("symptoms");
    for (Symptom symptom : judgement.symptoms)
        symptoms.next(), put_symptom(symptom);
}

inline void put_hits(const char *key) {
    Items items(key);
    for (unsigned target = 0; target < targets.size(); ++target)
        if (targets[target].is_hit)
            items.next(), std::fprintf(out, "%u", target);
}

// Runs the inputs again under breakpoints, and lists the targets that ran and that were compared.
inline void put_reach(std::vector<Bytes> inputs) {
    for (const Niche &pool : by_statement.all)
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
        if (blocked_count >= 2 * most_waits ||
            std::none_of(targets.begin(), targets.end(), is_open))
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
