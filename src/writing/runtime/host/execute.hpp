// One execution on one revision: set-up, preconditions, the call, observation, postconditions.
#pragma once

#include "aim.hpp"
#include "checks.hpp"
#include "effects/clock.hpp"
#include "effects/environment.hpp"
#include "effects/fakes.hpp"
#include "effects/files.hpp"
#include "effects/printed.hpp"
#include "effects/temporary.hpp"
#include "effects/threads.hpp"
#include "set_up.hpp"

namespace host {

struct Options {
    // Evaluate the plan's clauses, and its terms.
    bool checks, terms;
    Observation *observation;
    int mutant = -1;
    bool skips_call = false, clears_coverage = false;
    // Postconditions are evaluated only if the observation differs from this one.
    Observation *unless_like = nullptr;
    // In place of the failure that the input asks for.
    const Failure *failure = nullptr;
    bool ignores_leaks = false;
};

struct Execution {
    Outcome outcome;
    // The second is what went wrong as the inputs of a comparison were destroyed.
    Trouble trouble, teardown;
    bool may_throw, is_teardown_fault, is_followed_cleanly;
    int refuser;
    // It called `exit`, or was meant to abort and did. That counts as returning.
    bool has_ended, is_meant_to_end;
    bool leaks_on_throw;
    // The code has a `try` or a guard, or promises something of its state after an exception.
    bool expects_exceptions;
    // It crashed on an object that no caller would have used so.
    bool is_misuse;
    Failure failure;
    // The comparisons that the call made.
    u64 steps;
};

// In a replay, the revision whose call killed the last process.
const Module *fatal_module;
u64 hash_of_arguments;
std::string spelled_code;
void (*after_call)();
// The lines of a test whose assertions failed in the last execution.
List<int, 256> failed_lines;

inline u64 hash_argument_blocks() {
    u64 hash = 0;
    for (MadeBlock &block : blocks)
        if (block.is_argument && block.data && is_live(block.data, block.room * block.element_size))
            hash = mix_bytes(hash, block.data, block.room * block.element_size);
    return hash;
}

inline void observe(cg::Case &subject, const Execution &execution) {
    levels.size = 0;
    see_count_of_commands();
    if (execution.outcome == Outcome::Threw) {
        {
            cg::Part part("the exception");
            add_leaf(execution.trouble.place, false, false,
                     [&] { return std::string(execution.trouble.text); });
        }
        if (is_comparison() && !rewords && exception_message[0]) {
            cg::Part part("the exception's message");
            see_message(exception_message, std::strlen(exception_message));
        }
        if (is_comparison())
            guarded([&] { subject.cg_observe_state(); });
        return;
    }
    if (execution.has_ended) {
        cg::Part part("the end");
        add_leaf(exit_status, false, false, [] {
            return exit_status < 0 ? "aborts" : "exits with status " + decimal(exit_status);
        });
    } else {
        guarded([&] { subject.cg_observe(); });
    }
    levels.size = 0;
    for (Watched &entry : watched) {
        cg::Part part(entry.label, &entry - watched.begin());
        guarded([&] { entry.see(entry.object); });
        levels.size = 1;
    }
    take_output(true);
}

// Calls that come after the one under test show state that no accessor does.
inline bool follow(cg::Case &subject) {
    is_following = true;
    ++depth;
    levels.size = 0;
    observation->first_followed = observation->leaves.size;
    const unsigned start = cursor;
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
    if (finished && cursor != start)
        take_output(true);
    is_following = false;
    return finished;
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
    begin_decoding();
    current_argument = first_own_block = current_step = 0;
    objects.size = blocks.size = watched.size = failed_lines.size = 0;
    call_allocated = call_freed = is_making_twin = has_failed_allocation = false;
    threads_started = fakes_made = commands_told = 0;
    time_slept = looks_at_the_clock = 0;
    current_name = nullptr;
    neighbour_level = ~0u;
    failure = {};
    forget_allocations();
    forget_set_up();
    if (is_tracing)
        lines.clear(), spellings.clear(), preamble.clear();
    if (is_mapping)
        operands.clear();
    reset_standard_streams();
    set_up_environment();
}

// What became of a call that did not return.
inline void explain_trouble(Execution &execution) {
    const bool aborts = trouble.fault == Fault::Assertion && !std::strcmp(trouble.text, "aborts");
    execution.has_ended = execution.is_meant_to_end ? exit_status >= 0 || aborts
                                                    : exit_status >= 0 && is_comparison();
    execution.trouble = trouble;
    execution.is_misuse = trouble.fault == Fault::Memory && is_misuse(trouble);
    const bool is_suspect = trouble.fault == Fault::Hang && magnitude <= 4096;
    execution.outcome =
        execution.has_ended            ? Outcome::Returned
        : trouble.fault == Fault::None ? Outcome::Threw
        : trouble.fault == Fault::Refused || (execution.is_misuse && !is_comparison())
            ? Outcome::Invalid
        : is_inconclusive(trouble.fault) && !is_suspect ? Outcome::Abandoned
                                                        : Outcome::Crashed;
}

// A fuzzed offset can leap from a test's local text over its red zone into our own frames, and
// what it finds there passes for a difference. So nothing above a test's frames may be touched.
template <class Part> __attribute__((noinline)) bool guarded_below_a_gap(Part part) {
    alignas(8) char gap[1 << 15];
    __asan_poison_memory_region(gap, sizeof gap);
    const bool has_finished = guarded(part);
    __asan_unpoison_memory_region(gap, sizeof gap);
    return has_finished;
}

inline void make_call(cg::Case &subject, const Options &options, Execution &execution) {
    if (is_comparison())
        execution.failure = failure = options.failure ? *options.failure : next_failure(subject);
    spell_failure();
    // What the set-up has printed is not the call's.
    take_output(false);
    // Marks the place of the call among the spelled statements.
    cg::state("\3", 0);
    const u64 before = totals->writes ? 0 : hash_argument_blocks();
    if (options.clears_coverage)
        std::memset(head.counters, 0, head.counters_end - head.counters);
    if (options.mutant >= 0)
        cg_mutants[options.mutant] = true;
    const int threads_before = threads_running;
    execution.expects_exceptions = subject.cg_expects_exceptions();
    execution.is_meant_to_end = subject.cg_never_returns();
    exit_status = -1;
    levels.size = 0;
    allocations_until_failure = failure.is_of_memory() ? failure.after : -1;
    does_malloc_fail = failure.kind == Failure::Malloc;
    totals->phase = Phase::Call;
    totals->is_on_head = running == &head;
    const u64 steps_before = steps;
    begin_aiming(*running);
    const auto call = [&] {
        if (running == fatal_module)
            bail(Fault::Exit, nullptr, "kills its process");
        subject.cg_call();
    };
    const bool returned =
        options.skips_call || (plan.is_test ? guarded_below_a_gap(call) : guarded(call));
    end_aiming(*running);
    execution.steps = steps - steps_before;
    allocations_until_failure = -1;
    execution.failure.has_happened = failure.has_happened || has_failed_allocation;
    if (returned)
        wait_for_threads(threads_before);
    totals->phase = Phase::After;
    if (options.mutant >= 0)
        cg_mutants[options.mutant] = false;
    if (options.clears_coverage)
        after_call();
    execution.outcome = Outcome::Returned;
    const auto leaks = [&] {
        return !options.ignores_leaks && !may_threads_hold_memory() && reachability.finds_leak();
    };
    if (!returned) {
        explain_trouble(execution);
        execution.leaks_on_throw =
            execution.outcome == Outcome::Threw && is_comparison() && leaks();
    } else if (options.mutant < 0 && leaks()) {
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
    if (has_dead_handle())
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
    if (options.skips_call && observation)
        guarded([&] { subject.cg_observe_state(); });
    if (options.skips_call || execution.outcome > Outcome::Threw)
        return;

    if (observation)
        observe(subject, execution);
    if (execution.outcome != Outcome::Returned || execution.has_ended)
        return;
    is_comparing = is_mapping && plan.ensured.size() <= 16;
    if (options.checks && (!options.unless_like || differ(*observation, *options.unless_like)))
        for (int index : plan.ensured)
            if (!totals->clauses[index].is_refuted)
                check_postcondition(subject, index);
    is_comparing = false;
    if (options.terms)
        for (int index : plan.terms_after)
            check(subject, index);
    if (observation && base.make_case)
        execution.is_followed_cleanly = follow(subject);
}

inline Execution execute_once(const Module &module, const Options &options) {
    Execution execution;
    execution.outcome = Outcome::Returned;
    execution.trouble.fault = execution.teardown.fault = Fault::None;
    execution.is_followed_cleanly = true;
    execution.trouble.text[0] = 0;
    execution.may_throw = execution.is_teardown_fault = execution.has_ended = false;
    execution.is_meant_to_end = execution.leaks_on_throw = execution.is_misuse = false;
    execution.failure = {};
    execution.refuser = -1;
    execution.steps = 0;
    reset(module);
    if (options.checks)
        for (int index : plan.ensured)
            truths[index] = Truth::Unknown;
    if ((observation = options.observation)) {
        observation->first_followed = ~0u;
        observation->is_follow_void = false;
        drop_leaves_from(0);
    }
    totals->phase = Phase::SetUp;
    is_counting = true;
    cg::Case *subject = nullptr;
    const u64 steps_before = steps, usual_limit = steps_allowed;
    steps_allowed = std::min(steps_allowed, set_up_limit);
    const bool is_set_up = guarded([&] { subject = module.make_case(plan.function); });
    steps_allowed = usual_limit;
    set_up_steps = steps - steps_before;
    if (is_set_up) {
        set_up_allocations = allocations.size;
        hash_of_arguments = decoded_hash;
        run_phases(*subject, options, execution);
    } else {
        execution.outcome = Outcome::Invalid;
        execution.trouble = trouble;
    }
    is_comparing = false;
    totals->phase = Phase::TearDown;
    const bool is_intact = !execution.has_ended && execution.is_followed_cleanly &&
                           (execution.outcome == Outcome::Returned ||
                            (execution.outcome == Outcome::Threw && is_comparison()));
    // After a crash, destructors may crash too. Each try gets past one more object.
    for (int tries = 0; tries < 8 && !guarded(destroy_objects); ++tries) {
        if (tries > 0 || !is_intact || trouble.fault != Fault::Memory)
            continue;
        if (is_comparison())
            execution.teardown = trouble;
        else
            execution.trouble = trouble, execution.is_teardown_fault = true;
    }
    is_counting = false;
    levels.size = 0;
    leave_folder(observation && is_comparison() && execution.outcome == Outcome::Returned);
    clear_temporary_folder();
    totals->phase = Phase::Idle;
    return execution;
}

// A leak, or a crash in a destructor, is the call's doing only if it goes away without the call.
inline void blame_the_call(const Module &module, const Options &options, Execution &execution) {
    if (execution.outcome != Outcome::Returned || execution.trouble.fault == Fault::None ||
        execution.has_ended)
        return;
    const bool was_tracing = is_tracing, was_mapping = is_mapping;
    is_tracing = is_mapping = false;
    Options bare{false, false, nullptr, options.mutant};
    bare.failure = options.failure;
    const bool repeats = execute_once(module, bare).trouble.fault == execution.trouble.fault;
    bare.skips_call = true;
    if (repeats && execute_once(module, bare).trouble.fault == Fault::None)
        execution.outcome = Outcome::Crashed;
    is_tracing = was_tracing, is_mapping = was_mapping;
}

// Some code leaks by design, and must still be compared. So a comparison asks about a leak only
// once it knows that base has none.
inline Execution execute(const Module &module, const Options &options) {
    Execution execution = execute_once(module, options);
    if (!is_comparison())
        blame_the_call(module, options, execution);
    return execution;
}

} // namespace host

bool cg::is_message_seen() { return host::is_message_the_modules() && !host::rewords; }
void cg::note_failure(int line) { host::failed_lines.add(line); }
bool cg::is_enum_seen() { return !host::renumbers; }
bool cg::is_text_seen() { return !host::rewords; }
