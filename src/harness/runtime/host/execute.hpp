// One execution on one revision: set-up, preconditions, the call, observation, postconditions.
#pragma once

#include <dlfcn.h>

#include "observation.hpp"

namespace host {

struct Module {
    cg::Case *(*make_case)(int);
    u64 address;
    uint8_t *counters, *counters_end;
    const uintptr_t *places;
} head, base, *loading;

struct Options {
    // Evaluate the plan's clauses, and its terms.
    bool checks, terms;
    Observation *observation;
    int mutant = -1;
    bool skips_call = false, clears_coverage = false;
    // Postconditions are evaluated only if the observation differs from this one.
    Observation *unless_like = nullptr;
};

enum class Truth : uint8_t { Unknown, False, True };

struct Execution {
    Outcome outcome;
    Trouble trouble;
    bool may_throw, is_teardown_fault;
    int refuser;
};

struct Recorded {
    alignas(16) char bytes[16];
    cg::Scalar type;
    Truth state;
};

Truth truths[max_checks];
Recorded records[max_checks];
int current_check;
const Module *running;
// In a replay, the revision whose call killed the last process.
const Module *fatal_module;
cg::Case *twin_case;
u64 hash_of_arguments;
bool is_capturing_output;
std::string spelled_code;
void (*after_call)();

alignas(64) char case_room[2][4096];

inline Truth check(cg::Case &subject, int index) {
    bool holds = false;
    current_check = index;
    records[index].state = Truth::Unknown;
    cg::reset_footprints();
    const bool finished = guarded([&] { holds = subject.cg_check(index); });
    if (!finished)
        records[index].state = is_inconclusive(trouble.fault) ? Truth::Unknown : Truth::False;
    if (!finished && is_inconclusive(trouble.fault))
        return truths[index] = Truth::Unknown;
    return truths[index] = finished && holds ? Truth::True : Truth::False;
}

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
    for (Stream &stream : streams) {
        char label[40];
        std::snprintf(label, sizeof label, is_tracing ? "\1%d\2.str()" : "stream", stream.variable);
        cg::Part part(label, &stream - streams.begin());
        guarded([&] { stream.look(stream.stream); });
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
    objects.size = blocks.size = streams.size = 0;
    decoded_hash = magnitude = 0;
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
    const bool returned = options.skips_call || guarded([&] {
                              if (running == fatal_module)
                                  bail(Fault::Exit, nullptr, "kills its process");
                              subject.cg_call();
                          });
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

inline void load(Module &module, const std::string &path) {
    loading = &module;
    void *library = nullptr;
    const u64 allowed = steps_allowed;
    steps_allowed = 1'000'000'000;
    if (!guarded([&] { library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL); }))
        fail("a static initializer", trouble.text);
    steps_allowed = allowed;
    if (!library)
        fail("the harness does not load", dlerror());
    module.make_case = reinterpret_cast<cg::Case *(*)(int)>(dlsym(library, "contractgate_case"));
    Dl_info info;
    if (!dladdr(reinterpret_cast<void *>(module.make_case), &info))
        fail("no entry point in", path.c_str());
    const Gap gap{reinterpret_cast<u64>(dlsym(library, "contractgate_missing")),
                  reinterpret_cast<u64>(dlsym(library, "contractgate_missing_end"))};
    if (gap.begin)
        mprotect(reinterpret_cast<void *>(gap.begin), gap.end - gap.begin, PROT_NONE),
            gaps.add(gap);
    module.address = reinterpret_cast<u64>(info.dli_fbase);
}

} // namespace host

extern "C" {
void __sanitizer_cov_8bit_counters_init(uint8_t *begin, uint8_t *end);
void __sanitizer_cov_pcs_init(const uintptr_t *begin, const uintptr_t *end);

void __wrap___sanitizer_cov_8bit_counters_init(uint8_t *begin, uint8_t *end) {
    host::loading->counters = begin;
    host::loading->counters_end = end;
    __sanitizer_cov_8bit_counters_init(begin, end);
}

void __wrap___sanitizer_cov_pcs_init(const uintptr_t *begin, const uintptr_t *end) {
    host::loading->places = begin;
    __sanitizer_cov_pcs_init(begin, end);
}
}

void *cg::Case::operator new(std::size_t size) {
    if (size > sizeof host::case_room[0])
        invalid_input();
    return host::case_room[host::is_making_twin];
}

cg::Case &cg::twin() {
    using namespace host;
    if (twin_case)
        return *twin_case;
    const unsigned outer_cursor = cursor;
    const bool was_mapping = is_mapping, was_comparing = is_comparing;
    cursor = 0;
    first_own_block = blocks.size;
    first_twin_allocation = allocations.size;
    is_making_twin = true;
    is_mapping = is_comparing = false;
    const bool is_made = guarded([] { twin_case = running->make_case(plan.function); });
    twin_allocations = allocations.size - first_twin_allocation;
    is_making_twin = false;
    cursor = outer_cursor, depth = 0, is_mapping = was_mapping, is_comparing = was_comparing;
    if (!is_made)
        bail(Fault::Resource, nullptr, "has inputs that cannot be made twice");
    return *twin_case;
}

void cg::record(Scalar type, const void *value) {
    host::Recorded &record = host::records[host::current_check];
    host::check_range(value, type.size, nullptr, false);
    std::memcpy(record.bytes, value, type.size);
    record.type = type;
    record.state = host::Truth::True;
}

void *cg::kept(int index) {
    using namespace host;
    if (records[index].state == Truth::False)
        clause_is_false();
    if (records[index].state == Truth::Unknown)
        bail(Fault::Resource, nullptr, "has no value on entry");
    return records[index].bytes;
}
