// Makes the blocks that pointers point to: of exact size, and as arguments sometimes null or
// shared.
#pragma once

#include "decode.hpp"

namespace host {

struct MadeBlock {
    char *data;
    // Elements that a length may speak of, and elements that are there.
    std::size_t count, room, element_size;
    const char *type;
    bool is_terminated, is_argument;
    // Shorter than its length says: an input only for a precondition that looks at it.
    bool is_short;
    int variable;
    // Elements before `data`, where a later argument may start.
    std::size_t before = 0;
};
List<MadeBlock, 512> blocks;
// The twin shares blocks only with itself.
unsigned first_own_block;

inline MadeBlock *block_at(const void *data) {
    for (unsigned i = blocks.size; i-- > 0;)
        if (blocks[i].data == data)
            return &blocks[i];
    return nullptr;
}

// A precondition that speaks of a block's cells takes on the question of how many there are.
inline void excuse_short_block(const void *origin) {
    for (MadeBlock &block : blocks)
        if (origin >= block.data && origin <= block.data + block.room * block.element_size)
            block.is_short = false;
}

inline cg::Block remember(MadeBlock block, const std::string &spelling) {
    if (blocks.is_full())
        cg::invalid_input();
    if (is_spelling())
        spellings.push_back(spelling);
    block.variable = spellings.size() - 1;
    blocks.add(block);
    return {block.data, block.count};
}

inline MadeBlock *earlier_argument(cg::Scalar type, cg::Form form) {
    for (unsigned i = blocks.size; i-- > first_own_block;) {
        MadeBlock &block = blocks[i];
        if (block.data && block.is_argument && !std::strcmp(block.type, type.name) &&
            (form != cg::Terminated || block.is_terminated))
            return &block;
    }
    return nullptr;
}

inline cg::Block share(MadeBlock block, long offset, cg::Form form, std::size_t wanted,
                       bool is_const) {
    if (offset >= long(block.room) || (form == cg::Matching && wanted > block.room - offset))
        cg::invalid_input();
    InHost in_host;
    block.data += offset * long(block.element_size);
    block.room -= offset;
    block.before += offset;
    block.count = form == cg::Matching ? wanted : block.room;
    std::string spelling;
    if (is_spelling()) {
        spelling =
            (is_const ? "" : std::string("(") + block.type + "*)") + spellings[block.variable];
        if (offset)
            spelling += offset > 0 ? " + " + decimal(offset) : " - " + decimal(-offset);
    }
    return remember(block, spelling);
}

// Where an overlapping argument starts: on either side, since a copy survives only one of them.
inline long overlap_with(const MadeBlock &other) {
    const std::size_t distance = 1 + cg::choose(3);
    if (!other.before || cg::choose(2))
        return distance;
    return -long(distance < other.before ? distance : other.before);
}

// How many zeros follow the decoded elements.
inline unsigned padding(cg::Scalar type, bool is_const, cg::Form form, unsigned count,
                        std::size_t wanted) {
    if (form == cg::Terminated)
        return 1;
    if (form == cg::Matching)
        return wanted > count ? wanted - count : 0;
    const bool is_output = !is_const && type.size == 1 && type.kind != cg::Scalar::Bool;
    if (form == cg::Counted)
        return is_output ? next_count() % 256 : 0;
    // A lone pointer to bytes is often to a buffer that the caller knows to be big enough.
    if (type.size == 1 && type.kind != cg::Scalar::Bool && cg::choose(2) == 0)
        return is_output ? 255 : 16;
    return count == 0 || (is_output && type.kind == cg::Scalar::Char);
}

} // namespace host

cg::Block cg::make_block(Scalar type, bool is_const, Form form, const void *like) {
    using namespace host;
    enum { Inner = 11, Shared, Overlapping, Unusual, Null };
    const bool is_argument = depth == 0;
    const unsigned mode = is_argument ? choose(16) : 0;
    const std::size_t wanted = form == Matching ? count_of(like) : 0;
    MadeBlock block{nullptr, wanted, 0, type.size, type.name, false, is_argument, false, 0};
    if (mode == Null) {
        if (form == Counted)
            block.count = next_count();
        InHost in_host;
        return remember(block, "nullptr");
    }
    if (MadeBlock *other =
            mode == Shared || mode == Overlapping ? earlier_argument(type, form) : nullptr)
        return share(*other, mode == Shared ? 0 : overlap_with(*other), form, wanted, is_const);

    unsigned count = next_elements(type);
    if (form == Matching && count > wanted)
        count = wanted;
    block.room = count + padding(type, is_const, form, count, wanted);
    block.count = block.room;
    // Spare elements at either end let a later argument of the same length overlap this one.
    const bool is_inner = mode == Inner && form == Counted;
    constexpr unsigned spare = 3;
    if (is_inner)
        block.room += 2 * spare;
    if (mode == Unusual && (form == Counted || form == Matching)) {
        // Room to spare, or for a precondition to refuse.
        const unsigned difference = 1 + next_count() % 64;
        block.is_short = choose(2);
        if (!block.is_short)
            block.room += difference;
        else if (form == Counted)
            block.count += difference;
        else
            block.room -= block.room < difference ? block.room : difference;
        block.is_short = block.room < block.count;
        if (count > block.room)
            count = block.room;
    }
    const std::size_t size = block.room * type.size;
    block.data = static_cast<char *>(size ? allocate(size) : ::operator new(0));
    if (!size)
        own(block.data, 0, nullptr);
    if (size)
        std::memset(block.data, 0, size);
    if (count)
        std::memcpy(block.data + (is_inner ? spare * type.size : 0), elements, count * type.size);
    block.is_terminated = size && load_integer(type, block.data + size - type.size) == 0;

    // A lone pointer may be a cursor, with elements before it too.
    const bool is_cursor = mode == Unusual && form == Lone;
    const std::size_t skipped = is_inner ? spare : is_cursor ? choose(8) % block.room : 0;
    InHost in_host;
    if (skipped) {
        const std::string whole = is_spelling() ? spell_array(type, block.data, block.room) : "";
        block.data += skipped * type.size;
        block.room -= skipped;
        block.count = is_inner ? block.count : block.room;
        block.before = skipped;
        return remember(block, whole + " + " + decimal(skipped));
    }
    if (!is_spelling())
        return remember(block, "");
    const bool is_literal =
        is_const && !std::strcmp(type.name, "char") && (form == Terminated || !wants_exact_buffers);
    return remember(block, is_literal ? quoted(block.data, block.room - (form == Terminated))
                                      : spell_array(type, block.data, block.room));
}

void cg::add_block(Block made, std::size_t element_size, const char *type) {
    using namespace host;
    own(made.data, made.count * element_size, nullptr);
    InHost in_host;
    std::string spelling;
    if (is_spelling()) {
        spelling = std::string("new std::decay_t<") + type + ">[" + decimal(made.count) + "]";
        spelling += take("{$*}", made.count);
    }
    remember({static_cast<char *>(made.data), made.count, made.count, element_size, type, false,
              false, false, 0},
             spelling);
}

std::size_t cg::count_of(const void *data) {
    const host::MadeBlock *block = host::block_at(data);
    return block ? block->count : 0;
}

void *cg::make_length(Scalar type, const void *data) {
    using namespace host;
    Wide length = count_of(data);
    if (depth == 0 && type.kind == Scalar::Signed && choose(16) == 15)
        length = -1 - Wide(choose(2));
    void *value = std::memcpy(allocate(type.size), &length, type.size);
    InHost in_host;
    if (is_spelling())
        spellings.push_back(spell(type, value, true));
    return value;
}

void *cg::make_end(const void *data) {
    using namespace host;
    MadeBlock *block = block_at(data);
    // Null has no elements to be past.
    const std::size_t count = data ? block->count : 0;
    again(0);
    say_number(count);
    say("$0 + $1", 2);
    return block->data + count * block->element_size;
}
