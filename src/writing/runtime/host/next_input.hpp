// Chooses the input that runs next, as libFuzzer's mutator.
#pragma once

#include "mutate.hpp"
#include "niches.hpp"

namespace host {

std::size_t inputs_given;
// Only a mutation of a value goes beyond it.
std::size_t usual_room;
// The input that has just run got to the change, or came as near as any has.
bool is_worth_building_on;
// What it cost, and about the median of that.
u64 last_work, usual_work = 1000;

inline void note_work(u64 work) {
    last_work = work;
    usual_work =
        work > usual_work ? usual_work + usual_work / 32 + 1 : usual_work - usual_work / 32;
}

// One slow input would take the time of hundreds, so it has children only as it can pay for them.
inline bool is_too_slow() { return !targets.empty() && dice.below(last_work) > 3 * usual_work; }

// An input with all that its run taught the mutator, to mutate again after a child that was lost.
struct Parent {
    Bytes bytes;
    std::vector<Field> own_fields;
    unsigned own_mapped[stream_count];
    bool own_is_mapped[stream_count];
    Operands own_operands;
    // The next input to run is the first of a line, and has no parent.
    bool is_gone = true;
    // The next is meant to take its place.
    bool has_heir = false;

    void take() {
        bytes = input, own_operands = operands, is_gone = false;
        own_fields.assign(fields.begin(), fields.end());
        std::memcpy(own_mapped, mapped, sizeof mapped);
        std::memcpy(own_is_mapped, is_mapped, sizeof is_mapped);
    }

    void put_back() const {
        input = bytes, operands = own_operands;
        begin_decoding();
        fields.size = std::copy(own_fields.begin(), own_fields.end(), fields.items) - fields.items;
        std::memcpy(mapped, own_mapped, sizeof mapped);
        std::memcpy(is_mapped, own_is_mapped, sizeof is_mapped);
    }
} parent;

// A test's input chooses a slice, then lists values for its holes. Each given one opens another
// hole, so this opens that too, at the value that the test has there.
inline Bytes with_another_hole() {
    const Bytes whole = whole_input();
    const std::size_t slice = fields[0].kind == Field::Choice ? fields[0].end : 0;
    const std::size_t start = dice.below(plan.inputs.size());
    for (std::size_t i = 0; i < plan.inputs.size(); ++i) {
        const Bytes &other = plan.inputs[(start + i) % plan.inputs.size()];
        if (other.size() > slice + 1 && other.compare(0, slice, whole, 0, slice) == 0)
            return other.substr(0, other.size() - 1) + whole.substr(slice);
    }
    return whole;
}

// Null to leave the choice to libFuzzer.
inline const Bytes *first_of_a_line() {
    // Coverage keeps few of the given inputs, and each opens another literal of a test.
    if (plan.focused && inputs_given && dice.one_in(3))
        return &any_of(plan.inputs);
    return by_statement.all.empty() || dice.one_in(plan.focused ? 3 : 2) ? nullptr
                                                                         : any_from_a_niche();
}

inline Bytes child() {
    const bool is_heir = std::exchange(parent.has_heir, false) || dice.one_in(3);
    if (!targets.empty() && (parent.is_gone || (is_worth_building_on && is_heir && !is_too_slow())))
        parent.take();
    else if (!targets.empty())
        parent.put_back();
    if (!plan.focused || plan.inputs.empty())
        return mutate_values(false);
    const bool has_value = std::any_of(fields.begin(), fields.end(), is_value);
    if (has_value && !dice.one_in(8))
        return mutate_values(!dice.one_in(8));
    // As it is, it does what its parent did.
    parent.has_heir = true;
    return with_another_hole();
}

} // namespace host

// libFuzzer mutates an input several times in a row, and runs it each time. So all but the first
// mutation find the fields of the input at hand.
extern "C" std::size_t LLVMFuzzerCustomMutator(uint8_t *data, std::size_t size, std::size_t most,
                                               unsigned) {
    using namespace host;
    Bytes next;
    const bool is_at_hand =
        size == input.size() && std::memcmp(data, input.data(), size) == 0 && fields.size;
    parent.is_gone |= !is_at_hand || inputs_given < plan.inputs.size();
    if (inputs_given < plan.inputs.size())
        next = plan.inputs[inputs_given++];
    else if (is_at_hand && parent.is_gone && !by_statement.all.empty() && is_too_slow())
        next = plan.focused && inputs_given ? any_of(plan.inputs) : *any_from_a_niche();
    else if (const Bytes *first = is_at_hand ? nullptr : first_of_a_line())
        next = *first;
    else if (!is_at_hand && (plan.focused || !dice.one_in(3)))
        return size;
    else if (!plan.focused && dice.one_in(24))
        next = noise(1 + dice.below(plan.larger ? 200 : 32));
    else if (!is_at_hand || (!plan.focused && dice.one_in(10)))
        return LLVMFuzzerMutate(data, size, std::max(size, usual_room));
    else
        next = child();
    if (next.empty())
        next = Bytes(1, 0);
    const std::size_t kept = next.size() < most ? next.size() : most;
    std::memcpy(data, next.data(), kept);
    return kept;
}
