// Runs one input with every detail: its spelling, what each revision did, and where it crashed.
#pragma once

#include "reach.hpp"

namespace host {

inline void put_side(const Execution &execution, const Module &module, Observation &seen,
                     Observation *other) {
    put("{\"outcome\":");
    put_outcome(execution);
    put(",\"trouble\":");
    put_text(execution.outcome == Outcome::Returned || execution.outcome == Outcome::Rejected
                 ? ""
                 : execution.trouble.text);
    std::fprintf(out, ",\"in_destructor\":%s,", boolean(execution.is_teardown_fault));
    {
        Items frames("frames");
        for (int i = 0; execution.outcome == Outcome::Crashed && i < execution.trouble.frame_count;
             ++i) {
            Dl_info info;
            const u64 frame = reinterpret_cast<u64>(execution.trouble.frames[i]);
            if (dladdr(execution.trouble.frames[i], &info) &&
                reinterpret_cast<u64>(info.dli_fbase) == module.address)
                frames.next(), std::fprintf(out, "%llu", frame - module.address - 1);
        }
    }
    put(",");
    {
        Items leaves("leaves");
        for (unsigned i = 0; finishes(execution) && i < seen.descriptions.size(); ++i) {
            const Described &leaf = seen.descriptions[i];
            leaves.next();
            put("{\"label\":"), put_text(leaf.label), put(",\"value\":"), put_text(leaf.value);
            std::fprintf(out, ",\"is_checkable\":%s,\"differs\":%s}", boolean(leaf.is_checkable),
                         boolean(other && stands_out(i, seen, *other)));
        }
    }
    put("}");
}

inline void name_variables(Observation &seen) {
    for (Described &leaf : seen.descriptions)
        leaf.label = with_names(leaf.label), leaf.value = with_names(leaf.value);
}

// A difference may come of changed code that ran in the set-up, or in the calls that follow.
inline void aim_beyond_the_call() {
    is_tracing = false, keeps_aiming = true;
    for (const Module *module : {&head, &base}) {
        begin_aiming(*module);
        execute(*module, {false, false, &seen_again});
    }
}

[[noreturn]] inline void replay() {
    input = plan.inputs[0];
    if (totals->deaths && totals->phase == Phase::Call)
        fatal_module = totals->is_on_head ? &head : &base;
    read_aim();
    use_breakpoints();
    is_tracing = true;
    wants_exact_buffers =
        plan.wanted.kind == Symptom::Crashed || plan.wanted.kind == Symptom::NewCrash;
    steps_allowed = 300'000'000;
    seconds_allowed = 8;
    const auto on_head = [] {
        spelled_code = spelled_input();
        name_variables(seen_on_head);
    };
    Judgement *judgement = &judge(false, on_head);
    // Only now is it known which variables the code has to spell.
    if (!variable_names.empty())
        judgement = &judge(false, on_head);
    // Statics that are made on first use can keep the twin from matching.
    for (int index : plan.ensured) {
        if (truths[index] != Truth::Unknown || judgement->head.outcome != Outcome::Returned)
            continue;
        judgement = &judge(false, on_head);
        break;
    }
    if (judgement->ran_base)
        spelled_input(), name_variables(seen_on_base);
    if (judgement->ran_base && judgement->symptoms.size && !groups_hit() && !fatal_module)
        aim_beyond_the_call();
    begin_output();
    std::fprintf(out,
                 "{\"ran\":%s,\"code\":", boolean(judgement->head.outcome <= Outcome::Crashed));
    put_text(spelled_code);
    put(",\"head\":");
    put_side(judgement->head, head, seen_on_head, judgement->ran_base ? &seen_on_base : nullptr);
    put(",\"base\":");
    if (judgement->ran_base)
        put_side(judgement->base, base, seen_on_base, &seen_on_head);
    else
        put("null");
    put(","), put_hits("through"), put(","), put_symptoms(*judgement), put("}");
    end_output();
}

} // namespace host
