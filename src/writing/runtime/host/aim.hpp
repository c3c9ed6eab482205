// Tells which of the change's statements a call executes.
//
// While fuzzing, the coverage counter of a statement's block says so. That is cheap, but takes a
// block that an exception leaves halfway for one that ran. So what is reported is measured again,
// with a breakpoint on each of the statement's instructions.
#pragma once

#include <algorithm>

#include "comparisons.hpp"
#include "module.hpp"

namespace host {

#ifdef __aarch64__
using Instruction = uint32_t;
constexpr Instruction breakpoint = 0xd4200000;
#else
using Instruction = uint8_t;
constexpr Instruction breakpoint = 0xcc;
#endif

struct Target {
    // Targets of one group are of one statement. Group 0 is only near the change.
    unsigned group;
    bool is_hit;
    // Nothing more is to be learned of it, so it needs no breakpoint.
    bool is_settled;
};
std::vector<Target> targets;

struct Spot {
    Instruction *address;
    unsigned target;
    Instruction original;
};

struct Counter {
    const uint8_t *value;
    unsigned target;
    uint8_t on_entry;
};

// Head's, then base's. Spots are in the order of their addresses.
std::vector<Spot> spots[2];
std::vector<Counter> counters[2];
Neighbourhood neighbourhoods[2];
bool uses_breakpoints;
// The breakpoints stay when the call is over.
bool keeps_aiming;
// As `Leeway` has them.
unsigned rewords, renumbers;

// Marks each function that has a spot. The table of places says which blocks begin one.
inline void find_neighbourhood(const Module &module, int side) {
    Neighbourhood &found = neighbourhoods[side];
    found.address = module.address, found.side = side;
    std::vector<u64> entries;
    for (unsigned i = 0; i < module.counters_end - module.counters; ++i)
        if (module.places[2 * i + 1] & 1)
            entries.push_back(module.places[2 * i]);
    std::sort(entries.begin(), entries.end());
    constexpr u64 longest_function = 1 << 18;
    u64 done = 0;
    for (const Spot &spot : spots[side]) {
        const auto next = std::upper_bound(entries.begin(), entries.end(), u64(spot.address));
        if (next == entries.begin() || std::exchange(done, next[-1]) == next[-1])
            continue;
        const u64 end = std::min(next == entries.end() ? ~0ULL : *next, done + longest_function);
        for (u64 at = done; at < end; at += 16)
            found.has[Neighbourhood::step_of(at - module.address)] = true;
    }
}

inline void find_counters(const Module &module, int side) {
    std::vector<std::pair<uintptr_t, unsigned>> blocks;
    for (unsigned i = 0; i < module.counters_end - module.counters; ++i)
        blocks.emplace_back(module.places[2 * i], i);
    std::sort(blocks.begin(), blocks.end());
    for (const Spot &spot : spots[side]) {
        const auto after =
            std::upper_bound(blocks.begin(), blocks.end(),
                             std::pair(reinterpret_cast<uintptr_t>(spot.address), ~0u));
        if (after == blocks.begin())
            continue;
        const Counter counter{module.counters + after[-1].second, spot.target, 0};
        std::vector<Counter> &known = counters[side];
        if (known.empty() || known.back().value != counter.value ||
            known.back().target != counter.target)
            known.push_back(counter);
    }
}

// The file `aim` has the leeway, then a line for each target, with its group,
// then one for each spot.
inline void read_aim() {
    FILE *file = std::fopen("aim", "r");
    if (!file)
        return;
    if (std::fscanf(file, "leeway %u %u", &rewords, &renumbers) != 2)
        fail("cannot read", "aim");
    for (unsigned group; std::fscanf(file, " target %u", &group) == 1;)
        targets.push_back({group, false, false});
    unsigned side, target;
    for (u64 offset; std::fscanf(file, " spot %u %llu %u", &side, &offset, &target) == 3;) {
        auto *address = reinterpret_cast<Instruction *>((side ? base : head).address + offset);
        spots[side].push_back({address, target, *address});
    }
    std::fclose(file);
    for (int side = 0; side < 2; ++side)
        if (!spots[side].empty())
            find_counters(side ? base : head, side), find_neighbourhood(side ? base : head, side);
}

inline void set_instruction(Instruction *address, Instruction value) {
    *address = value;
    __builtin___clear_cache(reinterpret_cast<char *>(address),
                            reinterpret_cast<char *>(address + 1));
}

inline void on_breakpoint(int signal, siginfo_t *info, void *context) {
    mcontext_t &machine = static_cast<ucontext_t *>(context)->uc_mcontext;
#ifdef __aarch64__
    auto &next = machine.pc;
    auto *const address = reinterpret_cast<Instruction *>(next);
#else
    auto &next = machine.gregs[REG_RIP];
    auto *const address = reinterpret_cast<Instruction *>(next) - 1;
#endif
    const auto is_before = [](const Spot &spot, Instruction *at) { return spot.address < at; };
    bool is_ours = false;
    for (std::vector<Spot> &all : spots) {
        auto spot = std::lower_bound(all.begin(), all.end(), address, is_before);
        for (; spot != all.end() && spot->address == address; ++spot) {
            is_ours |= spot->original != breakpoint;
            targets[spot->target].is_hit = true;
            set_instruction(address, spot->original);
        }
    }
    if (!is_ours)
        return on_signal(signal, info, context);
    next = reinterpret_cast<u64>(address);
}

inline void use_breakpoints() {
    const u64 page = sysconf(_SC_PAGESIZE);
    for (std::vector<Spot> &all : spots) {
        if (all.empty())
            continue;
        const u64 begin = reinterpret_cast<u64>(all.front().address) / page * page;
        const u64 size = reinterpret_cast<u64>(all.back().address + 1) - begin;
        // Where code may not be written to, no statement is known to have run.
        if (mprotect(reinterpret_cast<void *>(begin), size, PROT_READ | PROT_WRITE | PROT_EXEC))
            all.clear();
    }
    struct sigaction action{};
    action.sa_sigaction = on_breakpoint;
    action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK;
    sigaction(SIGTRAP, &action, nullptr);
    uses_breakpoints = true;
}

inline void forget_hits() {
    for (Target &target : targets)
        target.is_hit = false;
}

// Only the call counts: nobody looks at what the set-up and the accessors do on their way.
inline void begin_aiming(const Module &module) {
    const int side = &module == &base;
    if (!uses_breakpoints) {
        neighbourhood = spots[side].empty() ? nullptr : &neighbourhoods[side];
        for (Counter &counter : counters[side])
            counter.on_entry = *counter.value;
        return;
    }
    for (const Spot &spot : spots[side])
        if (!targets[spot.target].is_hit && !targets[spot.target].is_settled)
            set_instruction(spot.address, breakpoint);
}

inline void end_aiming(const Module &module) {
    const int side = &module == &base;
    neighbourhood = nullptr;
    if (keeps_aiming)
        return;
    if (!uses_breakpoints) {
        for (const Counter &counter : counters[side])
            targets[counter.target].is_hit |= *counter.value != counter.on_entry;
        return;
    }
    for (const Spot &spot : spots[side])
        if (*spot.address != spot.original)
            set_instruction(spot.address, spot.original);
}

// A bit for each group of changed statements that was hit. Past 63, groups share bits.
inline u64 groups_hit() {
    u64 groups = 0;
    for (const Target &target : targets)
        if (target.is_hit && target.group)
            groups |= 1ULL << target.group % 64;
    return groups;
}

} // namespace host
