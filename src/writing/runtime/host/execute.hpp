// One execution on one revision: set-up, preconditions, the call, observation, postconditions.
#pragma once

#include "aim.hpp"
#include "checks.hpp"
#include "observation.hpp"

namespace host {

struct Options {
    // Evaluate the plan's clauses, and its terms.
    bool checks, terms;
    Observation *observation;
    int mutant = -1;
    bool skips_call = false, clears_coverage = false;
    // Postconditions are evaluated only if the observation differs from this one.
    Observation *unless_like = nullptr;
};

struct Execution {
    Outcome outcome;
    Trouble trouble;
    bool may_throw, is_teardown_fault;
    int refuser;
};

// In a replay, the revision whose call killed the last process.
const Module *fatal_module;
u64 hash_of_arguments;
bool is_capturing_output;
std::string spelled_code;
void (*after_call)();

inline u64 hash_argument_blocks() {
    u64 hash = 0;
    for (MadeBlock &block : blocks)
        if (block.is_argument && block.data && is_live(block.data, block.room * block.element_size))
            hash = mix_bytes(hash, block.data, block.room * block.element_size);
    return hash;
}

inline void see_output() {
    char text[512];
    std::fflush(stdout);
    const off_t size = lseek(1, 0, SEEK_CUR);
    if (size <= 0)
        return;
    const ssize_t read = pread(1, text, size < off_t(sizeof text) ? size : sizeof text, 0);
    lseek(1, 0, SEEK_SET);
    if (!observation)
        return;
    cg::Part part("the standard output");
    cg::see_text(text, read > 0 ? read : 0);
}

inline void observe(cg::Case &subject, const Execution &execution) {
    levels.size = 0;
    if (execution.outcome == Outcome::Threw) {
        cg::Part part("the exception");
        add_leaf(execution.trouble.place, false, false,
                 [&] { return std::string(execution.trouble.text); });
        return;
    }
    guarded([&] { subject.cg_observe(); });
    levels.size = 0;
    for (Watched &entry : watched) {
        cg::Part part(entry.label, &entry - watched.begin());
        guarded([&] { entry.see(entry.object); });
        levels.size = 1;
    }
    if (is_capturing_output)
        see_output();
}

// Calls that come after the one under test show state that no accessor does.
inline void follow(cg::Case &subject) {
    is_following = true;
    ++depth;
    levels.size = 0;
    observation->first_followed = observation->leaves.size;
    const bool finished = guarded([&] { subject.cg_follow(); });
    levels.size = 0;
    // Calls that base cannot take were no fair thing to ask.
    observation->is_follow_void =
        !finished && trouble.fault != Fault::None &&
        (running == &base || is_inconclusive(trouble.fault) || trouble.fault == Fault::Refused);
    if (!finished && !is_inconclusive(trouble.fault)) {
        cg::Part part("the last call");
        cg::see_word(trouble.fault == Fault::None ? "an exception" : "a crash");
    }
    is_following = false;
}

inline bool meets_precondition(cg::Case &subject, Execution &execution) {
    for (int index : plan.required) {
        const Truth truth = check(subject, index);
        if (truth == Truth::True)
            continue;
        execution.outcome = truth == Truth::False ? Outcome::Rejected : Outcome::Abandoned;
        execution.refuser = index;
        execution.trouble = trouble;
        return false;
    }
    return true;
}

inline void reset(const Module &module) {
    running = &module;
    twin_case = nullptr;
    cursor = depth = current_argument = first_own_block = 0;
    objects.size = blocks.size = watched.size = 0;
    decoded_hash = magnitude = current_step = 0;
    call_allocated = call_freed = is_making_twin = false;
    forget_allocations();
    if (is_tracing)
        lines.clear(), spellings.clear();
    if (is_mapping)
        fields.size = comparisons.size = 0;
    if (is_capturing_output)
        observation = nullptr, see_output();
}

inline void make_call(cg::Case &subject, const Options &options, Execution &execution) {
    // Marks the place of the call among the spelled statements.
    cg::state("\3", 0);
    const u64 before = totals->writes ? 0 : hash_argument_blocks();
    if (options.clears_coverage)
        std::memset(head.counters, 0, head.counters_end - head.counters);
    if (options.mutant >= 0)
        cg_mutants[options.mutant] = true;
    totals->phase = Phase::Call;
    totals->is_on_head = running == &head;
    begin_aiming(*running);
    const bool returned = options.skips_call || guarded([&] {
                              if (running == fatal_module)
                                  bail(Fault::Exit, nullptr, "kills its process");
                              subject.cg_call();
                          });
    end_aiming(*running);
    totals->phase = Phase::After;
    if (options.mutant >= 0)
        cg_mutants[options.mutant] = false;
    if (options.clears_coverage)
        after_call();
    execution.outcome = Outcome::Returned;
    if (!returned) {
        execution.trouble = trouble;
        const bool is_suspect = trouble.fault == Fault::Hang && magnitude <= 4096;
        execution.outcome = trouble.fault == Fault::None                    ? Outcome::Threw
                            : is_inconclusive(trouble.fault) && !is_suspect ? Outcome::Abandoned
                                                                            : Outcome::Crashed;
    } else if (options.mutant < 0 && reachability.finds_leak()) {
        note_trouble(Fault::Leak, nullptr, "leaks memory");
        execution.trouble = trouble;
    }
    if (!returned || &head != running)
        return;
    totals->allocates |= call_allocated;
    totals->frees |= call_freed;
    if (!totals->writes)
        totals->writes = before != hash_argument_blocks();
}

inline void run_phases(cg::Case &subject, const Options &options, Execution &execution) {
    totals->phase = Phase::Before;
    is_comparing = is_mapping;
    if (options.checks && !meets_precondition(subject, execution))
        return;
    for (MadeBlock &block : blocks)
        if (block.is_short && options.checks)
            execution.outcome = Outcome::Invalid;
    if (execution.outcome == Outcome::Invalid)
        return;
    is_comparing = false;
    if (options.checks) {
        for (int index : plan.allowed)
            execution.may_throw |= check(subject, index) != Truth::False;
        for (int index : plan.tallied)
            check(subject, index);
        if (options.terms || !plan.ensured.empty())
            for (int index : plan.olds)
                check(subject, index);
    }
    if (options.terms)
        for (int index : plan.terms_before)
            check(subject, index);

    is_comparing = is_mapping;
    make_call(subject, options, execution);
    is_comparing = false;
    if (options.skips_call || execution.outcome > Outcome::Threw)
        return;

    if ((observation = options.observation))
        observe(subject, execution);
    if (execution.outcome != Outcome::Returned)
        return;
    is_comparing = is_mapping && plan.ensured.size() <= 16;
    if (options.checks && (!options.unless_like || differ(*observation, *options.unless_like)))
        for (int index : plan.ensured)
            if (!totals->clauses[index].is_refuted)
                check(subject, index);
    is_comparing = false;
    if (options.terms)
        for (int index : plan.terms_after)
            check(subject, index);
    if (observation && base.make_case)
        follow(subject);
}

inline Execution execute_once(const Module &module, const Options &options) {
    Execution execution;
    execution.outcome = Outcome::Returned;
    execution.trouble.fault = Fault::None;
    execution.may_throw = execution.is_teardown_fault = false;
    execution.refuser = -1;
    reset(module);
    if (options.checks)
        for (int index : plan.ensured)
            truths[index] = Truth::Unknown;
    if (options.observation) {
        observation = options.observation;
        observation->first_followed = ~0u;
        observation->is_follow_void = false;
        drop_leaves_from(0);
    }
    totals->phase = Phase::SetUp;
    is_counting = true;
    cg::Case *subject = nullptr;
    if (guarded([&] { subject = module.make_case(plan.function); })) {
        set_up_allocations = allocations.size;
        hash_of_arguments = decoded_hash;
        run_phases(*subject, options, execution);
    } else {
        execution.outcome = Outcome::Invalid;
        execution.trouble = trouble;
    }
    is_comparing = false;
    totals->phase = Phase::TearDown;
    const bool is_intact = execution.outcome == Outcome::Returned && !base.make_case;
    // After a crash, destructors may crash too. Each try gets past one more object.
    for (int tries = 0; tries < 8 && !guarded(destroy_objects); ++tries) {
        if (tries > 0 || !is_intact || trouble.fault != Fault::Memory)
            continue;
        execution.trouble = trouble;
        execution.is_teardown_fault = true;
    }
    is_counting = false;
    totals->phase = Phase::Idle;
    return execution;
}

// A leak, or a crash in a destructor, is the call's doing only if it goes away without the call.
inline Execution execute(const Module &module, const Options &options) {
    Execution execution = execute_once(module, options);
    if (execution.outcome != Outcome::Returned || execution.trouble.fault == Fault::None)
        return execution;
    const bool was_tracing = is_tracing, was_mapping = is_mapping;
    is_tracing = is_mapping = false;
    Options bare{false, false, nullptr, options.mutant};
    const bool repeats = execute_once(module, bare).trouble.fault == execution.trouble.fault;
    bare.skips_call = true;
    if (repeats && execute_once(module, bare).trouble.fault == Fault::None)
        execution.outcome = Outcome::Crashed;
    is_tracing = was_tracing, is_mapping = was_mapping;
    return execution;
}

} // namespace host
