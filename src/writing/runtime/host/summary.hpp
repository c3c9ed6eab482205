// Ends a fuzzing run: measures coverage, records samples, and writes the totals.
#pragma once

#include "corpus.hpp"
#include "reach.hpp"

namespace host {

inline unsigned sample_count(int outcome) {
    return totals->offered[outcome] < sample_room[outcome] ? totals->offered[outcome]
                                                           : sample_room[outcome];
}

// Lists each function as its blocks, in pairs of offset and whether it was reached. Of a function
// that was not entered, only the first. With no call made there is no list.
inline void put_coverage(const std::vector<Bytes> &inputs) {
    static std::vector<uint8_t> reached(head.counters_end - head.counters);
    static bool has_called;
    after_call = [] {
        has_called = true;
        for (std::size_t i = 0; i < reached.size(); ++i)
            reached[i] |= head.counters[i];
    };
    for (std::size_t i = 0; i < inputs.size() && blocked_count < 12; ++i) {
        input = inputs[i];
        execute_once(head, {true, false, nullptr, -1, false, true});
    }
    Items functions("functions");
    for (std::size_t first = 0, end; has_called && first < reached.size(); first = end) {
        for (end = first + 1; end < reached.size() && !(head.places[2 * end + 1] & 1);)
            ++end;
        functions.next();
        Items blocks(nullptr);
        for (std::size_t i = first; i < (reached[first] ? end : first + 1); ++i) {
            blocks.next();
            std::fprintf(out, "[%llu,%s]", head.places[2 * i] - head.address, boolean(reached[i]));
        }
    }
}

inline void put_term(int index) {
    const Recorded &record = records[index];
    std::fprintf(out, "[%d,", index);
    if (record.type.kind == cg::Scalar::Float)
        std::fprintf(out, "{\"Float\":%llu}]",
                     __builtin_bit_cast(u64, load_float(record.type, record.bytes)));
    else
        std::fprintf(out, "{\"Int\":%s}]",
                     decimal(load_integer(record.type, record.bytes)).c_str());
}

inline void put_sample(Items &samples, const Bytes &sample) {
    if (blocked_count >= 16)
        return;
    input = sample;
    for (int index : plan.terms_after)
        records[index].state = Truth::Unknown;
    const Execution execution = execute(head, {true, true, nullptr});
    if (execution.outcome > Outcome::Abandoned || execution.refuser >= 0)
        return;
    samples.next();
    put("{\"outcome\":"), put_outcome(execution), put(",");
    {
        Items terms("terms");
        for (const auto *list : {&plan.terms_before, &plan.terms_after})
            for (int index : *list)
                if (records[index].state == Truth::True)
                    terms.next(), put_term(index);
    }
    put(",");
    {
        Items clauses("clauses");
        for (const auto *list : {&plan.required, &plan.allowed, &plan.tallied})
            for (int index : *list)
                if (truths[index] != Truth::Unknown)
                    clauses.next(),
                        std::fprintf(out, "[%d,%s]", index, boolean(truths[index] == Truth::True));
    }
    put("}");
}

inline void put_clauses() {
    Items clauses("clauses");
    for (const auto *list : {&plan.required, &plan.allowed, &plan.tallied, &plan.ensured}) {
        for (int index : *list) {
            const ClauseTotals &clause = totals->clauses[index];
            clauses.next();
            std::fprintf(out, "[%d,{\"rejected\":%llu,", index, clause.rejected);
            for (int truth = 0; truth < 2; ++truth)
                std::fprintf(out,
                             "\"when_%s\":{\"returned\":%llu,\"threw\":%llu,\"crashed\":%llu},",
                             boolean(truth), clause.tally[truth][0], clause.tally[truth][1],
                             clause.tally[truth][2]);
            put("\"counterexample\":");
            if (clause.is_refuted)
                put_bytes(totals->counterexamples[index].get());
            else
                put("null");
            put("}]");
        }
    }
}

inline void put_inputs(const char *key, const std::vector<Bytes> &inputs) {
    Items items(key);
    for (const Bytes &each : inputs)
        items.next(), put_bytes(each);
}

[[noreturn]] inline void summarise(bool is_cut_short) {
    // If running the inputs again has killed the process once, the totals go without it.
    const bool may_run = !totals->is_finishing;
    totals->is_finishing = true;
    is_mapping = false;
    const std::vector<Bytes> corpus = read_corpus();
    std::vector<Bytes> varied, covering = corpus;
    for (unsigned i = 0; i < sample_count(0) && i < 200; ++i)
        varied.push_back(totals->samples[0][i].get());
    for (int outcome = 0; outcome < 3; ++outcome)
        for (unsigned i = 0; i < sample_count(outcome) && i < 30; ++i)
            covering.push_back(totals->samples[outcome][i].get());

    begin_output();
    const u64 *counts = totals->outcomes;
    std::fprintf(out,
                 "{\"returned\":%llu,\"threw\":%llu,\"crashed\":%llu,\"abandoned\":%llu,"
                 "\"invalid\":%llu,\"rejected\":%llu,",
                 counts[0], counts[1], counts[2], counts[3], counts[4], counts[5]);
    std::fprintf(out,
                 "\"is_cut_short\":%s,\"heap\":{\"allocates\":%s,\"frees\":%s,\"writes_through_"
                 "pointers\":%s},\"obstacle\":",
                 boolean(is_cut_short), boolean(totals->allocates), boolean(totals->frees),
                 boolean(totals->writes));
    put_text(totals->obstacle);
    const bool waits = blocked_count >= most_waits;
    std::fprintf(out, ",\"waits\":%s,\"is_promising\":%s,", boolean(waits),
                 boolean(!waits && is_promising()));
    if (!waits && !by_statement.all.empty())
        std::fprintf(out, "\"mutations\":%llu,", mutations());
    {
        Items unobserved("unobserved");
        for (const char *what : totals->unobserved)
            unobserved.next(), put_text(what);
    }
    put(","), put_clauses(), put(","), put_inputs("corpus", with_the_niches(corpus)), put(","),
        put_inputs("varied", varied), put(",");
    {
        Items incidents("incidents");
        for (Incident &incident : totals->incidents) {
            incidents.next();
            put("{\"symptom\":"), put_symptom(incident.symptom);
            std::fprintf(out, ",\"count\":%llu,\"input\":", incident.count);
            put_bytes(incident.input.get());
            put(",\"trouble\":"), put_text(incident.trouble), put("}");
        }
    }
    plan.ensured.clear();
    if (may_run)
        put(","), put_coverage(covering);
    put(",");
    {
        Items samples("samples");
        for (unsigned i = 0; may_run && plan.samples && i < corpus.size() && i < 300; ++i)
            put_sample(samples, corpus[i]);
        for (int outcome = 0; may_run && plan.samples && outcome < 4; ++outcome)
            for (unsigned i = 0; i < sample_count(outcome); ++i)
                put_sample(samples, totals->samples[outcome][i].get());
    }
    if (may_run && !targets.empty())
        put_reach(covering);
    put("}");
    end_output();
}

} // namespace host
