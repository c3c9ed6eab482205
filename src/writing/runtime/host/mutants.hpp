// Runs the plan's inputs on each mutant, and notes which clauses reject what it does.
#pragma once

#include "output.hpp"

namespace host {

// Appends one line of JSON for each mutant, so that one that kills the process costs only itself.
[[noreturn]] inline void try_mutants() {
    static Observation original, mutated;
    std::vector<Bytes> usable;
    for (const Bytes &candidate : plan.inputs) {
        if (steps > 60 * steps_allowed || blocked_count >= 2)
            break;
        input = candidate;
        if (!finishes(execute(head, {true, false, &original})) ||
            !finishes(execute(head, {false, false, &mutated})))
            continue;
        learn_noise(original, mutated);
        usable.push_back(candidate);
    }

    while (totals->next_mutant < plan.mutants.size()) {
        const int mutant = plan.mutants[totals->next_mutant++];
        std::vector<unsigned> rejections(max_checks);
        unsigned differences = 0, forbidden_throws = 0;
        Bytes smallest;
        const u64 budget = steps + 12 * steps_allowed;
        const unsigned most_waits = blocked_count + 2;
        bool is_spoiled = false;
        for (std::size_t i = 0;
             i < usable.size() && differences < 48 && steps < budget && blocked_count < most_waits;
             ++i) {
            input = usable[i];
            const unsigned waits = blocked_count;
            execute(head, {false, false, &original});
            is_spoiled = blocked_count > waits;
            if (is_spoiled)
                break;
            mutant_in_clauses = mutant;
            const Execution execution =
                execute(head, {true, false, &mutated, mutant, false, false, &original});
            mutant_in_clauses = -1;
            if (!finishes(execution) || !differ(original, mutated))
                continue;
            if (differences++ == 0 || input.size() < smallest.size())
                smallest = input;
            forbidden_throws += execution.outcome == Outcome::Threw && !execution.may_throw;
            for (int index : plan.ensured)
                rejections[index] += truths[index] == Truth::False;
        }
        begin_output();
        std::fprintf(out, "[%d,{\"differences\":%u,\"forbidden_throws\":%u,\"input\":", mutant,
                     differences, forbidden_throws);
        if (differences)
            put_bytes(smallest);
        else
            put("null");
        const char *comma = "";
        put(",\"rejected_by\":{");
        for (int index : plan.ensured)
            if (rejections[index])
                std::fprintf(out, "%s\"%d\":%u", comma, index, rejections[index]), comma = ",";
        put("}}]\n");
        append_output("/mutants.jsonl");
        // A mutant has left a static lock taken. A fresh process goes on with the next.
        if (is_spoiled)
            std::_Exit(1);
    }
    begin_output();
    put("null");
    end_output();
}

} // namespace host
