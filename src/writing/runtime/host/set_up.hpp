// What a set-up must leave behind, so that its own misuse of a class is not blamed on the call.
#pragma once

#include "observation.hpp"

namespace host {

struct Owner {
    void *object;
    const char *type;
    // Its variable among the spelled lines.
    int variable;
};
List<Owner, 32> owners;
List<const void *, 32> handles;
// What the last set-up cost, and what the next may.
u64 set_up_steps, set_up_limit = ~0ULL;
bool has_unset_pointer, has_unopened_pointer;

inline void forget_set_up() {
    owners.size = handles.size = has_unset_pointer = has_unopened_pointer = 0;
}

inline bool has_dead_handle() {
    return std::any_of(handles.begin(), handles.end(),
                       [](const void *it) { return !is_live(it, 1); });
}

inline bool is_misuse(const Trouble &crash) {
    return (has_unset_pointer && std::strstr(crash.text, "wild pointer")) ||
           (has_unopened_pointer && std::strstr(crash.text, "null pointer"));
}

} // namespace host

void cg::expect_elements(const void *data, std::size_t count, std::size_t element_size) {
    using namespace host;
    const auto holds_it = [&](const Allocation &block) {
        return data >= block.begin && data < block.begin + block.size;
    };
    const bool is_known = allocations.is_full() || is_in_a_module(reinterpret_cast<u64>(data)) ||
                          std::any_of(allocations.begin(), allocations.end(), holds_it);
    if (count &&
        (!is_known || count > largest_allocation || !host::is_live(data, count * element_size)))
        invalid_input();
}

void cg::expect_live_at_call(const void *handle) { host::handles.add(handle); }

void cg::note_pointer(const void *pointer, bool waits_to_be_opened) {
    // What the allocator and the compiler fill fresh memory with.
    const host::u64 bits = reinterpret_cast<host::u64>(pointer);
    host::has_unset_pointer |= bits == 0xbebebebebebebebe || bits == 0xaaaaaaaaaaaaaaaa;
    host::has_unopened_pointer |= waits_to_be_opened && !pointer;
}

void cg::offer_owner(void *object, const char *type) {
    using namespace host;
    const Line *line = is_spelling() ? variable_in(spellings.back()) : nullptr;
    if (!is_making_twin)
        owners.add({object, type, line ? int(line - lines.data()) : -1});
}

void *cg::earlier_owner(const char *type) {
    using namespace host;
    for (unsigned i = owners.size; i-- > 0 && !is_making_twin;) {
        if (std::strcmp(owners[i].type, type) != 0 || !host::is_live(owners[i].object, 1) ||
            !choose_extra(2))
            continue;
        InHost in_host;
        if (is_spelling())
            spellings.push_back('\1' + decimal(owners[i].variable) + '\2');
        return owners[i].object;
    }
    return nullptr;
}
