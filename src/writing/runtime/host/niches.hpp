// Keeps the inputs that are most worth mutating for a change, which coverage alone would not.
//
// A niche is one way to meet the change: a statement, a set of statements with the difference in
// what the two revisions then do, or a near miss of one comparison. Each gets the same share of the
// mutations, however rarely inputs fall into it.
#pragma once

#include <map>

#include "judge.hpp"

namespace host {

struct Niche {
    // An even draw, but for a liking for short ones.
    std::vector<Bytes> inputs;
    u64 offered = 0;
    // Of its comparison's operands. A closer input puts all the others out.
    u64 distance = ~0ULL;
};

struct Niches {
    Niches(std::size_t most, std::size_t inputs_in_each)
        : most(most), inputs_in_each(inputs_in_each) {}
    std::size_t most, inputs_in_each;
    std::map<u64, std::size_t> positions;
    std::vector<Niche> all;

    // Whether the input is the first of its kind, or much the closest.
    bool offer(u64 key, u64 distance = 0) {
        if (all.size() == most && !positions.count(key))
            return false;
        const auto [position, is_new] = positions.emplace(key, all.size());
        Niche &niche = is_new ? all.emplace_back() : all[position->second];
        if (distance > niche.distance)
            return false;
        const bool is_progress = distance < niche.distance / 2;
        if (distance < std::exchange(niche.distance, distance))
            niche.inputs.clear(), niche.offered = 0;
        const u64 slot = dice.below(std::min<u64>(++niche.offered, 64 * inputs_in_each));
        if (niche.inputs.size() < inputs_in_each)
            niche.inputs.push_back(input);
        else if (slot < inputs_in_each &&
                 (input.size() <= niche.inputs[slot].size() + 4 || dice.one_in(8)))
            niche.inputs[slot] = input;
        return is_progress;
    }
};

Niches by_statement{4096, 16}, by_path{128, 4}, by_comparison{384, 3};
// The number of the last run that found a new niche, or came much closer in one.
u64 last_progress;

inline bool came_to_a_verdict(const Judgement &judgement) {
    return judgement.head.outcome <= Outcome::Crashed;
}

inline bool was_compared(const Judgement &judgement) {
    return came_to_a_verdict(judgement) && judgement.ran_base && finishes(judgement.base);
}

// An input on which the revisions do unequal work has been touched by the change, even if nothing
// shows yet. Some of its neighbours will show it.
inline u64 size_of_difference(const Judgement &judgement) {
    const long long more = judgement.ran_base ? judgement.head.steps - judgement.base.steps : 0;
    const u64 bits = more ? 64 - __builtin_clzll(std::llabs(more)) : 0;
    return 2 * bits + (more < 0);
}

// Whether the input that has just been judged hit any target.
inline bool offer_to_niches(const Judgement &judgement) {
    if (base.make_case ? !was_compared(judgement) : !came_to_a_verdict(judgement))
        return false;
    bool is_progress = false;
    u64 path = 0;
    for (unsigned target = 0; target < targets.size(); ++target)
        if (targets[target].is_hit)
            path = mix(path, target + 1), is_progress |= by_statement.offer(target);
    if (!path)
        return false;
    is_progress |= by_path.offer(mix(path, size_of_difference(judgement)));
    for (const Comparison &it : operands.near)
        is_progress |= by_comparison.offer(4 * it.site + (gap_of(it) < 0) + 2 * (gap_of(it) > 0),
                                           distance_of(it));
    if (is_progress)
        totals->last_growth = last_progress = totals->runs;
    return true;
}

// The inputs that the run made itself, after those that it was given.
inline u64 mutations() {
    return totals->runs - std::min<u64>(plan.inputs.size() - plan.drawn_from, totals->runs);
}

// Whether it still found niches after the first quarter of those.
inline bool is_promising() {
    return !by_statement.all.empty() && last_progress > totals->runs - mutations() * 3 / 4;
}

// One input from each comes first, so that a later run starts where this one ended.
inline std::vector<Bytes> with_the_niches(const std::vector<Bytes> &corpus) {
    std::vector<Bytes> all;
    for (const Niches *kind : {&by_path, &by_comparison})
        for (const Niche &niche : kind->all)
            all.push_back(niche.inputs[0]);
    all.insert(all.end(), corpus.begin(), corpus.end());
    return all;
}

// Something must have got to the change.
inline const Bytes *any_from_a_niche() {
    const Niches *const kinds[] = {&by_statement, &by_path, &by_comparison};
    const Niches *kind = kinds[dice.below(3)];
    kind = kind->all.empty() ? &by_statement : kind;
    return &any_of(any_of(kind->all).inputs);
}

} // namespace host
