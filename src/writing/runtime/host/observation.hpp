// What a call showed, as a flat list of labelled values, and how two such lists compare.
#pragma once

#include <sstream>

#include "blocks.hpp"
#include "module.hpp"

namespace host {

struct Leaf {
    // `path` tells leaves apart; `family` is the same for all the elements of a container.
    u64 path, family, value;
    // Its size in bytes, or 0 if it is no float.
    unsigned char float_size;
};

struct Described {
    std::string label, value;
    // Whether `label == value` is C++.
    bool is_checkable;
};

struct Observation {
    List<Leaf, 1024> leaves;
    std::vector<Described> descriptions;
    // Where the calls after the one under test begin, and whether they may be compared.
    unsigned first_followed;
    bool is_follow_void;
} *observation;

struct Level {
    u64 path, family;
    const char *label;
    long index;
};
List<Level, 32> levels;
bool is_following;
unsigned neighbour_level = ~0u;

// Streams, and objects that constructors were lent.
struct Watched {
    void *object;
    void (*see)(void *);
    char label[32];
};
List<Watched, 16> watched;

// Families that differ between two runs of the same code, and those not yet named to the user.
List<u64, 256> noisy, unnamed_noise;

// Its variables and functions lie at the same place in every run, and elsewhere on the other side.
inline bool is_in_a_module(u64 address) {
    constexpr u64 largest_module = 1 << 28;
    return address - head.address < largest_module ||
           (base.address && address - base.address < largest_module);
}

inline std::string current_label(bool is_for_any_index = false) {
    std::string label;
    for (Level &level : levels) {
        std::string outer;
        outer.swap(label);
        for (const char *at = level.label; *at; ++at)
            label += *at == '$'   ? outer
                     : *at == '#' ? (is_for_any_index ? "i" : decimal(level.index))
                                  : std::string(1, *at);
    }
    return label;
}

template <class Describe>
void add_leaf(u64 value, unsigned char float_size, bool is_checkable, Describe describe) {
    if (observation->leaves.is_full())
        return;
    const Level level = levels.size ? levels[levels.size - 1] : Level{};
    observation->leaves.add({level.path, level.family, value, float_size});
    InHost in_host;
    for (u64 &family : unnamed_noise)
        if (family == level.family) {
            note_unobserved(("`" + current_label(true) + "`: it varies from run to run").c_str());
            family = unnamed_noise[--unnamed_noise.size];
            break;
        }
    if (!is_tracing)
        return;
    observation->descriptions.push_back(
        {current_label(), describe(), is_checkable && !is_following});
}

inline void drop_leaves_from(unsigned begin) {
    InHost in_host;
    observation->leaves.size = begin;
    if (is_tracing)
        observation->descriptions.resize(begin);
}

// Where a message names a source file, the number after it is left out: any edit moves lines.
inline u64 hash_of_message(const char *data, std::size_t size) {
    const std::string_view text(data, size);
    u64 hash = 0;
    for (std::size_t at = 0; at < size; ++at) {
        hash = mix(hash, uint8_t(text[at]));
        if (text[at] != '.')
            continue;
        const std::size_t end = std::min(text.find_first_not_of("chpxinl", at + 1), size);
        const std::size_t digits = text.find_first_not_of("\":(, line", end);
        const bool is_source = end > at + 1 && std::strchr("chi", text[at + 1]);
        if (is_source && digits > end && digits < size && std::isdigit(uint8_t(text[digits]))) {
            hash = mix_bytes(hash, data + at, digits - at);
            at = std::min(text.find_first_not_of("0123456789", digits), size) - 1;
        }
    }
    return hash;
}

inline void see_bytes(const char *data, std::size_t size, u64 hash) {
    add_leaf(hash, false, size <= 400,
             [&] { return quoted(data, size < 400 ? size : 400) + (size > 400 ? "..." : ""); });
}

inline void see_message(const char *data, std::size_t size) {
    see_bytes(data, size, hash_of_message(data, size));
}

inline bool is_noisy(const Leaf &leaf) {
    for (u64 family : noisy)
        if (family == leaf.family)
            return true;
    return false;
}

inline bool are_equal(const Leaf &left, const Leaf &right) {
    if (left.value == right.value)
        return true;
    if (!left.float_size || !right.float_size)
        return false;
    const double a = __builtin_bit_cast(double, left.value),
                 b = __builtin_bit_cast(double, right.value);
    // A `float` has about 7 digits where a `double` has 16.
    const bool is_single = left.float_size == sizeof(float) || right.float_size == sizeof(float);
    const double tolerance =
        is_single && plan.tolerance > 0 ? std::fmax(plan.tolerance, 1e-5) : plan.tolerance;
    return std::isfinite(a) && std::isfinite(b) &&
           std::fabs(a - b) <= tolerance * std::fmax(1, std::fmax(std::fabs(a), std::fabs(b)));
}

// Whether the other observation lacks this leaf, or has another value for it.
inline bool stands_out(unsigned index, Observation &in, Observation &other) {
    if (index >= in.first_followed && (in.is_follow_void || other.is_follow_void))
        return false;
    const Leaf &leaf = in.leaves[index];
    if (index < other.leaves.size && other.leaves[index].path == leaf.path)
        return !are_equal(leaf, other.leaves[index]) && !is_noisy(leaf);
    for (const Leaf &counterpart : other.leaves)
        if (counterpart.path == leaf.path)
            return !are_equal(leaf, counterpart) && !is_noisy(leaf);
    return !is_noisy(leaf);
}

inline bool differ(Observation &left, Observation &right) {
    for (unsigned i = 0; i < left.leaves.size; ++i)
        if (stands_out(i, left, right))
            return true;
    for (unsigned i = 0; i < right.leaves.size; ++i)
        if (stands_out(i, right, left))
            return true;
    return false;
}

inline void learn_noise(Observation &first, Observation &second) {
    for (unsigned i = 0; i < first.leaves.size; ++i)
        if (stands_out(i, first, second))
            noisy.add(first.leaves[i].family), unnamed_noise.add(first.leaves[i].family);
    for (unsigned i = 0; i < second.leaves.size; ++i)
        if (stands_out(i, second, first))
            noisy.add(second.leaves[i].family), unnamed_noise.add(second.leaves[i].family);
}

} // namespace host

cg::Part::Part(const char *label, long index) {
    using namespace host;
    if (levels.is_full())
        invalid_input();
    const Level outer = levels.size ? levels[levels.size - 1] : Level{};
    const u64 name = mix_bytes(0, label, std::strlen(label));
    levels.add({mix(mix(outer.path, name), index), mix(outer.family, name), label, index});
}

cg::Part::~Part() { --host::levels.size; }

// The level is remembered, and not counted, since a crash may jump past the destructor.
cg::Neighbour::Neighbour() : is_nearest(host::levels.size <= host::neighbour_level) {
    if (is_nearest)
        host::neighbour_level = host::levels.size;
}

cg::Neighbour::~Neighbour() {
    if (is_nearest)
        host::neighbour_level = ~0u;
}

bool cg::has_room() { return host::levels.size < 7 && !host::observation->leaves.is_full(); }
bool cg::is_following() { return host::is_following; }

void cg::see_scalar(Scalar type, const void *value) {
    using namespace host;
    check_range(value, type.size, nullptr, false);
    const auto describe = [&] { return spell(type, value, false); };
    if (type.kind != Scalar::Float && type.size == 8 && is_in_a_module(load_integer(type, value)))
        return see_word("an address");
    if (type.kind != Scalar::Float)
        return add_leaf(load_integer(type, value), false, true, describe);
    const double number = load_float(type, value);
    add_leaf(__builtin_bit_cast(u64, std::isnan(number) ? double(NAN) : number), type.size,
             !std::isnan(number), describe);
}

void cg::see_text(const void *data, std::size_t size) {
    using namespace host;
    check_range(data, size, nullptr, false);
    see_bytes(static_cast<const char *>(data), size, mix_bytes(0, data, size));
}

void cg::see_enumerator(const char *name) {
    host::add_leaf(host::mix_bytes(0, name, std::strlen(name)), false, true,
                   [&] { return std::string(name); });
}

void cg::see_word(const char *word) {
    host::add_leaf(host::mix_bytes(0, word, std::strlen(word)), false,
                   !std::strcmp(word, "nullptr"), [&] { return std::string(word); });
}

bool cg::see_pointer(const void *pointer, std::size_t element_size) {
    using namespace host;
    if (!pointer)
        return see_word("nullptr"), false;
    for (unsigned i = 0; i < blocks.size; ++i) {
        const MadeBlock &block = blocks[i];
        if (!block.data || pointer < block.data ||
            pointer > block.data + block.room * block.element_size)
            continue;
        // Whether an object keeps a pointer into its input, or a copy, is its own business.
        if (!block.is_argument)
            break;
        const long offset = (static_cast<const char *>(pointer) - block.data) / block.element_size;
        add_leaf(mix(i, offset), false, false,
                 [&] { return spellings[block.variable] + " + " + decimal(offset); });
        return false;
    }
    if (element_size && host::is_live(pointer, element_size))
        return true;
    see_word(element_size ? "a pointer to nothing live" : "a pointer");
    return false;
}

void cg::see_c_string(const char *text) {
    std::size_t size = 0;
    while (size < 4096 && host::is_live(text + size, 1) && text[size])
        ++size;
    // Without its terminator in bounds it is no string, and what follows it is no one's to see.
    if (!host::is_live(text + size, 1))
        size = 1;
    see_text(text, size);
}

void cg::see_block(Scalar type, const void *data) {
    const host::MadeBlock *block = host::block_at(data);
    if (!block || !data)
        return;
    if (!host::is_live(data, block->room * type.size))
        return see_word("freed");
    if (type.size == 1 && block->room > 32) {
        std::size_t size = block->room;
        while (size && !block->data[size - 1])
            --size;
        return see_text(data, size);
    }
    for (std::size_t i = 0; i < block->room; ++i) {
        Part part("$[#]", i);
        see_scalar(type, block->data + i * type.size);
    }
}

// An accessor has preconditions of its own. One that fails shows nothing, and is not blamed.
void cg::see_parts(const void *object, int count, void (*part)(const void *, int)) {
    using namespace host;
    for (int i = 0; i < count; ++i) {
        // Each part has a limit of its own, so a range of wild objects would meet none.
        compared(0, 0, 4);
        const unsigned level = levels.size, begin = observation->leaves.size;
        if (guarded([&] { part(object, i); }))
            continue;
        levels.size = level;
        drop_leaves_from(begin);
    }
}

unsigned cg::begin_unordered() { return host::observation->leaves.size; }

void cg::end_unordered(unsigned begin, unsigned long long *sum) {
    host::u64 hash = 0;
    auto &leaves = host::observation->leaves;
    for (unsigned i = begin; i < leaves.size; ++i)
        hash = host::mix(hash, leaves[i].value);
    *sum += hash;
    host::drop_leaves_from(begin);
}

void cg::see_sum(unsigned long long sum) {
    host::add_leaf(sum, false, false,
                   [&] { return "elements with the checksum " + host::decimal(sum % 100000); });
}

void cg::watch(void *object, void (*see)(void *), const char *label) {
    using namespace host;
    if (is_making_twin)
        return;
    Watched entry{object, see, "a stream or a lent object"};
    if (is_spelling()) {
        InHost in_host;
        again(0);
        std::snprintf(entry.label, sizeof entry.label, "%s", take(label, 1).c_str());
    }
    watched.add(entry);
}

std::string cg::written(const std::ios &stream) {
    const auto *buffer = dynamic_cast<const std::stringbuf *>(stream.rdbuf());
    if (!buffer)
        clause_is_false();
    return buffer->str();
}
