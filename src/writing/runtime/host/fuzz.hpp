// The libFuzzer target: counts what each input shows, and stops when coverage stops growing.
#pragma once

#include "next_input.hpp"
#include "summary.hpp"

extern "C" int LLVMFuzzerRunDriver(int *argc, char ***argv,
                                   int (*target)(const uint8_t *, std::size_t));

namespace host {

double start_time, deadline;

inline void note_incident(Symptom symptom, u64 place, const char *trouble) {
    const bool is_hang = symptom.kind != Symptom::Clause && Fault(symptom.detail) == Fault::Hang;
    const bool is_wild = symptom == Symptom{Symptom::NewCrash, int(Fault::Memory)};
    // With large numbers, slowness and stray accesses prove the least.
    const u64 cost = is_hang   ? magnitude
                     : is_wild ? std::min<u64>(magnitude, 1 << 20) * 16 + input.size()
                               : input.size();
    for (Incident &incident : totals->incidents) {
        if (!(incident.symptom == symptom) || incident.place != place)
            continue;
        ++incident.count;
        if (cost < incident.cost)
            incident.cost = cost, incident.input.set(input);
        return;
    }
    unsigned alike = 0;
    for (Incident &incident : totals->incidents)
        alike += incident.symptom.kind == symptom.kind;
    if (totals->incidents.is_full() || alike >= 6)
        return;
    Incident &incident = totals->incidents[totals->incidents.size++];
    incident.symptom = symptom, incident.place = place, incident.count = 1, incident.cost = cost;
    incident.input.set(input);
    std::snprintf(incident.trouble, sizeof incident.trouble, "%s", trouble);
}

// Keeps an even draw from the distinct inputs of each outcome.
inline void offer_sample(int outcome) {
    static uint8_t seen[1 << 17];
    const u64 bit = hash_of_arguments % (8 * sizeof seen);
    if (seen[bit / 8] & 1 << bit % 8)
        return;
    seen[bit / 8] |= 1 << bit % 8;
    const u64 offered = totals->offered[outcome]++;
    const u64 slot = offered < sample_room[outcome] ? offered : dice.below(offered + 1);
    if (slot < sample_room[outcome])
        totals->samples[outcome][slot].set(input);
}

inline void count(Judgement &judgement) {
    const Execution &execution = judgement.head;
    const int outcome = int(execution.outcome);
    ++totals->outcomes[outcome];
    if (execution.outcome == Outcome::Rejected)
        ++totals->clauses[execution.refuser].rejected;
    const bool has_obstacle =
        execution.outcome == Outcome::Abandoned ||
        (execution.outcome == Outcome::Invalid && execution.trouble.fault != Fault::Refused &&
         execution.trouble.text[0]);
    if (has_obstacle && !totals->obstacle[0])
        std::snprintf(totals->obstacle, sizeof totals->obstacle, "%s %s",
                      execution.outcome == Outcome::Invalid ? "making its inputs" : "the call",
                      execution.trouble.text);
    if (execution.outcome <= Outcome::Abandoned)
        offer_sample(outcome);
    if (execution.outcome <= Outcome::Crashed) {
        for (const auto *list : {&plan.required, &plan.allowed, &plan.tallied, &plan.ensured})
            for (int index : *list)
                if (truths[index] != Truth::Unknown)
                    ++totals->clauses[index].tally[truths[index] == Truth::True][outcome];
    }
    for (int index : plan.ensured) {
        if (truths[index] != Truth::False || execution.outcome != Outcome::Returned)
            continue;
        totals->clauses[index].is_refuted = true;
        totals->counterexamples[index].set(input);
    }
    for (Symptom symptom : judgement.symptoms) {
        if (symptom.kind == Symptom::Clause)
            continue;
        const u64 place = execution.trouble.place;
        // A difference that goes through other changed lines may have another cause.
        const u64 cause = symptom.kind == Symptom::Differs           ? groups_hit()
                          : symptom.kind == Symptom::Threw || !place ? place
                                                                     : place - head.address;
        note_incident(symptom, cause, execution.trouble.text);
    }
}

inline void stop_if_done() {
    static unsigned largest_corpus;
    if (totals->runs % 512 == 0 && totals->corpus.size > largest_corpus)
        largest_corpus = totals->corpus.size, totals->last_growth = totals->runs;
    // A test that crawls would keep the others waiting, and find nothing.
    const bool may_crawl = plan.focused && totals->runs < 300;
    if ((may_crawl || totals->runs % 16 == 0) &&
        seconds_on(CLOCK_MONOTONIC) > std::min(deadline, may_crawl ? start_time + 8 : deadline))
        summarise(true);
    const bool has_levelled =
        totals->runs >= plan.fewest && totals->runs - totals->last_growth >= plan.plateau;
    if (has_levelled || totals->runs >= plan.most || totals->work >= plan.work ||
        blocked_count >= most_waits)
        summarise(false);
}

inline bool has_incident(Symptom::Kind kind) {
    for (Incident &incident : totals->incidents)
        if (incident.symptom.kind == kind)
            return true;
    return false;
}

inline bool changes_several_places() {
    static const bool does =
        std::any_of(targets.begin(), targets.end(), [](Target target) { return target.group > 1; });
    return does;
}

// A set-up that runs on, as through a list that it has tied in a knot, costs as much as hundreds
// that end. So it is given up at some multiple of the usual.
inline u64 limit_for_set_ups(const Judgement &last) {
    static u64 usual = 20'000;
    if (last.head.outcome != Outcome::Invalid)
        usual = set_up_steps > usual ? usual + usual / 16 + 1 : usual - usual / 16;
    return is_comparison() && !plan.larger ? std::max<u64>(16 * usual, 20'000) : ~0ULL;
}

inline int test_one(const uint8_t *data, std::size_t size) {
    input.assign(reinterpret_cast<const char *>(data), size);
    totals->current.set(input);
    ++totals->runs;
    const u64 steps_before = steps, guards_before = guard_serial;
    forget_hits();
    static u64 next_limit = ~0ULL;
    set_up_limit = next_limit;
    Judgement &judgement = judge();
    set_up_limit = ~0ULL, next_limit = limit_for_set_ups(judgement);
    count(judgement);
    const bool has_reached = offer_to_niches(judgement);
    static u64 last_reach;
    last_reach = has_reached ? totals->runs : last_reach;
    // Code that runs once in a process, as a table's set-up does, is behind every later input.
    const bool has_lost_it = totals->runs - last_reach > 200;
    const bool is_on_target = has_reached || !plan.focused || has_lost_it;
    is_worth_building_on =
        has_reached ||
        (finishes(judgement.head) && (by_statement.all.empty() || (plan.focused && has_lost_it)));
    // Crashes and exceptions take time that no comparison counts.
    totals->work += steps - steps_before + 4 * (guard_serial - guards_before) +
                    (judgement.head.outcome == Outcome::Returned ? 0 : 200);
    if (judgement.head.outcome <= Outcome::Abandoned)
        note_work(steps - steps_before);
    // Once the revisions are known to differ, a smaller input is shrinking's job. The search goes
    // on for longer only if another part of the change may hide another difference.
    if (has_incident(Symptom::Differs) || has_incident(Symptom::NewCrash))
        totals->work += plan.work / (changes_several_places() ? 20'000 : 4000);
    stop_if_done();
    const Outcome outcome = judgement.head.outcome;
    // Long set-ups win on coverage and then slow every input that descends from them.
    const bool is_lean = plan.larger || set_up_allocations <= 128;
    return is_lean && is_on_target && (finishes(judgement.head) || outcome == Outcome::Rejected)
               ? 0
               : -1;
}

// The input that was running when the last process died.
inline void note_death() {
    input = totals->current.get();
    if (totals->is_finishing)
        summarise(false);
    if (totals->phase == Phase::Call) {
        ++totals->outcomes[int(Outcome::Crashed)];
        note_incident({base.make_case ? Symptom::NewCrash : Symptom::Crashed, int(Fault::Exit)}, 1,
                      "kills its process");
    } else if (!totals->obstacle[0]) {
        std::strcpy(totals->obstacle, "making its inputs kills the process");
    }
    if (totals->deaths >= 12)
        summarise(false);
    inputs_given = plan.inputs.size();
}

[[noreturn]] inline void fuzz() {
    inputs_given = plan.drawn_from;
    start_time = seconds_on(CLOCK_MONOTONIC);
    deadline = start_time + plan.milliseconds / 1000.0;
    read_aim();
    dice.state = mix(plan.seed, totals->deaths);
    if (totals->deaths)
        note_death();
    lay_out_the_corpus();
    is_mapping = true;
    const std::string seed = "-seed=" + decimal(1 + dice.below(1 << 30));
    std::size_t room = plan.larger ? max_input : max_input / 4;
    for (const Bytes &given : plan.inputs)
        room = plan.focused ? std::clamp<std::size_t>(given.size() + 128, room, max_input) : room;
    usual_room = room;
    const std::string longest = "-max_len=" + decimal(is_comparison() ? max_input : room);
    const char *arguments[] = {"host",
                               corpus_folder,
                               seed.c_str(),
                               longest.c_str(),
                               "-verbosity=0",
                               "-reload=0",
                               "-timeout=0",
                               "-rss_limit_mb=0",
                               "-detect_leaks=0",
                               "-len_control=0",
                               targets.empty() ? "-mutate_depth=8" : "-mutate_depth=16",
                               plan.focused ? "-entropic=0" : "-entropic=1",
                               "-handle_segv=0",
                               "-handle_bus=0",
                               "-handle_abrt=0",
                               "-handle_ill=0",
                               "-handle_fpe=0",
                               "-handle_xfsz=0",
                               "-purge_allocator_interval=-1",
                               "-print_funcs=0",
                               nullptr};
    int count = sizeof arguments / sizeof *arguments - 1;
    char **pointers = const_cast<char **>(arguments);
    LLVMFuzzerRunDriver(&count, &pointers, test_one);
    summarise(false);
}

} // namespace host
