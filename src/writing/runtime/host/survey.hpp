// Runs each of the plan's inputs once, and appends a line on each to `survey.jsonl`.
#pragma once

#include "reach.hpp"

namespace host {

[[noreturn]] inline void survey() {
    read_aim();
    use_breakpoints();
    // A test's first check is whether all its assertions held.
    plan.ensured = {0};
    const double deadline = seconds_on(CLOCK_MONOTONIC) + plan.milliseconds / 1000.0;
    // After a death it goes on past the input that caused it.
    while (totals->runs < plan.inputs.size() && seconds_on(CLOCK_MONOTONIC) < deadline) {
        const u64 position = totals->runs++, steps_before = steps;
        input = plan.inputs[position];
        forget_hits();
        Judgement &judgement = judge(true);
        begin_output();
        std::fprintf(out, "[%llu,{\"steps\":%llu,\"finishes\":%s,\"passes\":%s,", position,
                     steps - steps_before, boolean(finishes(judgement.head)),
                     boolean(finishes(judgement.head) && truths[0] == Truth::True));
        std::fprintf(out, "\"is_compared\":%s,", boolean(was_compared(judgement)));
        put("\"trouble\":"), put_text(finishes(judgement.head) ? "" : judgement.head.trouble.text),
            put(",");
        {
            Items lines("failed_lines");
            for (int line : failed_lines)
                lines.next(), std::fprintf(out, "%d", line);
        }
        put(","), put_symptoms(judgement), put(","), put_hits("through"), put("}]\n");
        append_output("/survey.jsonl");
    }
    begin_output();
    put(boolean(totals->runs == plan.inputs.size()));
    end_output();
}

} // namespace host
