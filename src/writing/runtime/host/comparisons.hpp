// What the code compares while it runs. The operands tell the mutator what would take another
// branch, and their count is the clock by which a call is given up.
#pragma once

#include <bitset>

#include "guard.hpp"

namespace host {

struct Comparison {
    u64 left, right;
    unsigned size;
    // Its offset in its module, doubled, plus one on base.
    u64 site;
};

// A constant text that the code has measured or compared.
struct Word {
    const char *data;
    unsigned size;
};

struct Operands {
    // A draw from all of head's, and the closest at each site in a changed function of either side.
    List<Comparison, 256> anywhere;
    List<Comparison, 96> near;
    List<Word, 64> words;

    void clear() { anywhere.size = near.size = words.size = 0; }
} operands;
bool is_comparing;

// The machine code of one module's changed functions, in steps of 16 bytes.
struct Neighbourhood {
    u64 address, side;
    std::bitset<1 << 20> has;

    static std::size_t step_of(u64 offset) { return (offset >> 4) % (1 << 20); }
};
// That of the call which is running, while fuzzing.
const Neighbourhood *neighbourhood;

inline long long signed_value(u64 value, unsigned size) {
    return static_cast<long long>(value << (64 - 8 * size)) >> (64 - 8 * size);
}

inline long long gap_of(const Comparison &it) { return signed_value(it.left - it.right, it.size); }
inline u64 distance_of(const Comparison &it) {
    return gap_of(it) < 0 ? -u64(gap_of(it)) : gap_of(it);
}

inline void note_near(const Comparison &made) {
    for (Comparison &known : operands.near)
        if (known.site == made.site)
            return distance_of(made) < distance_of(known) ? void(known = made) : void();
    operands.near.add(made);
}

inline void compared(u64 left, u64 right, unsigned size, const void *place = nullptr) {
    if (!is_main_thread)
        return;
    if (++steps > step_limit)
        bail(Fault::Hang, nullptr, "does not finish");
    if (neighbourhood && place) {
        const u64 offset = reinterpret_cast<u64>(place) - neighbourhood->address;
        if (neighbourhood->has[Neighbourhood::step_of(offset)])
            note_near({left, right, size, 2 * offset + neighbourhood->side});
    }
    if (!is_comparing || left == right)
        return;
    if (operands.anywhere.is_full())
        operands.anywhere[mix(steps, left) % std::size(operands.anywhere.items)] = {left, right,
                                                                                    size, 0};
    else
        operands.anywhere.add({left, right, size, 0});
}

// Only a module's own constants, which are still there when the mutator wants them.
inline void note_word(const void *data, std::size_t size) {
    constexpr u64 largest_module = 1 << 28, longest = 32;
    if (!neighbourhood || !is_main_thread || size - 1 >= longest ||
        reinterpret_cast<u64>(data) - neighbourhood->address >= largest_module)
        return;
    const Word word{static_cast<const char *>(data), unsigned(size)};
    if (operands.words.is_full())
        operands.words[mix(steps, size) % operands.words.size] = word;
    else
        operands.words.add(word);
}

} // namespace host
