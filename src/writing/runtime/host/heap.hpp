// The blocks that one execution allocates: who owns them, which leak, and their twins.
#pragma once

#include <link.h>

#include "hooks.hpp"

namespace host {

struct Allocation {
    char *begin;
    std::size_t size;
    bool is_live, is_twin, is_reached;
};

constexpr unsigned max_allocations = 8192;
List<Allocation, max_allocations> allocations;
// Open addressing from a block to its position in `allocations`; stale entries fail the check.
unsigned short allocation_slots[4 * max_allocations];
bool is_counting, is_making_twin;
// How many blocks the set-up allocated. Those of its twin come in the same order.
unsigned set_up_allocations, first_twin_allocation, twin_allocations;
u64 bytes_allocated;
bool call_allocated, call_freed;

inline unsigned short &slot_of(const void *block) {
    for (u64 slot = mix(0, reinterpret_cast<u64>(block));; ++slot) {
        unsigned short &entry = allocation_slots[slot % (4 * max_allocations)];
        if (entry == 0 || allocations[entry - 1].begin == block)
            return entry;
    }
}

inline void forget_allocations() {
    for (unsigned i = allocations.size; i-- > 0;)
        slot_of(allocations[i].begin) = 0;
    allocations.size = set_up_allocations = twin_allocations = 0;
    bytes_allocated = 0;
}

inline void on_malloc(const volatile void *pointer, std::size_t size) {
    if (!is_main_thread || !is_counting || host_depth)
        return;
    char *block = static_cast<char *>(const_cast<void *>(pointer));
    steps += 4 + size / 64;
    totals->work += 16;
    if ((bytes_allocated += size) > 16 * largest_allocation)
        doom(Fault::Resource, nullptr, "asks for too much memory");
    call_allocated |= totals->phase == Phase::Call;
    if (allocations.is_full())
        return;
    unsigned short &slot = slot_of(block);
    allocations.add({block, size, true, is_making_twin, false});
    slot = allocations.size;
}

inline void on_free(const volatile void *pointer) {
    if (!is_main_thread || !is_counting || host_depth)
        return;
    call_freed |= totals->phase == Phase::Call;
    if (unsigned slot = slot_of(const_cast<void *>(pointer)))
        allocations[slot - 1].is_live = false;
}

// Something that the harness made, and must destroy.
struct Object {
    char *begin;
    std::size_t size;
    void (*destroy)(void *);
    // Arguments are destroyed in their order, since earlier ones tend to own later ones.
    unsigned argument;
    bool is_owned;
};
List<Object, 4096> objects;
unsigned current_argument;

inline bool is_live(const void *begin, std::size_t size) {
    return !__asan_region_is_poisoned(const_cast<void *>(begin), size);
}

inline Object *object_at(const void *pointer) {
    for (unsigned i = objects.size; i-- > 0;)
        if (pointer >= objects[i].begin && pointer < objects[i].begin + objects[i].size)
            return &objects[i];
    return nullptr;
}

inline void add_object(void *object, std::size_t size, void (*destroy)(void *), unsigned argument) {
    if (objects.is_full())
        cg::invalid_input();
    objects.add({static_cast<char *>(object), size, destroy, argument, true});
}

inline void destroy_objects() {
    for (unsigned argument = 0; argument <= current_argument + 1; ++argument) {
        for (unsigned i = objects.size; i-- > 0;) {
            Object &object = objects[i];
            if (object.argument != argument || !object.is_owned)
                continue;
            object.is_owned = false;
            if (!__sanitizer_get_ownership(object.begin))
                continue;
            if (object.destroy)
                object.destroy(object.begin);
            std::free(object.begin);
        }
    }
}

// Finds the blocks of this execution that nothing points to, as a leak checker would.
class Reachability {
  public:
    bool finds_leak() {
        if (allocations.is_full())
            return false;
        suspects_.size = pending_.size = older_.size = 0;
        for (Allocation &block : allocations)
            block.is_reached = false;
        for (Object &object : objects)
            if (unsigned slot = slot_of(object.begin))
                allocations[slot - 1].is_reached = true;
        for (Allocation &block : allocations)
            if (block.is_live && !block.is_reached)
                suspects_.add(&block);
        if ((unreached_ = suspects_.size) == 0)
            return false;
        std::qsort(suspects_.items, suspects_.size, sizeof(Allocation *), by_address);
        is_global_ = false;
        for (Allocation &block : allocations)
            if (block.is_live && block.is_reached)
                pending_.add({block.begin, block.size});
        drain();
        if (unreached_ == 0)
            return false;
        // Only now is it worth searching the static data, and the older blocks that it leads to.
        is_global_ = true;
        dl_iterate_phdr(add_static_data, this);
        drain();
        return unreached_ > 0 && !older_.is_full();
    }

  private:
    struct Range {
        const char *begin;
        std::size_t size;
    };

    static int by_address(const void *left, const void *right) {
        return (*static_cast<Allocation *const *>(left))->begin <
                       (*static_cast<Allocation *const *>(right))->begin
                   ? -1
                   : 1;
    }

    static int add_static_data(dl_phdr_info *library, std::size_t, void *self) {
        const bool is_host = !library->dlpi_name[0];
        for (int i = 0; i < library->dlpi_phnum && !is_host; ++i) {
            const auto &segment = library->dlpi_phdr[i];
            auto &pending = static_cast<Reachability *>(self)->pending_;
            if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W))
                pending.add({reinterpret_cast<char *>(library->dlpi_addr + segment.p_vaddr),
                             segment.p_memsz});
            if (segment.p_type == PT_TLS && library->dlpi_tls_data)
                pending.add({static_cast<char *>(library->dlpi_tls_data), segment.p_memsz});
        }
        return 0;
    }

    // The allocator is slow to say no. Each of its blocks is aligned, and follows a red zone.
    static bool starts_a_block(const char *pointer) {
        return reinterpret_cast<u64>(pointer) % 8 == 0 && !is_live(pointer - 1, 1) &&
               __sanitizer_get_ownership(pointer);
    }

    void drain() {
        const Allocation &last = *suspects_[suspects_.size - 1];
        const char *const lowest = suspects_[0]->begin, *const highest = last.begin + last.size;
        while (pending_.size && unreached_) {
            const Range range = pending_[--pending_.size];
            const u64 begin = reinterpret_cast<u64>(range.begin);
            steps += range.size / 64;
            for (u64 at = (begin + 7) & ~7ULL; at + 8 <= begin + range.size; at += 8) {
                if (is_global_ && (at == gaps[0].begin || at == gaps[1].begin))
                    at = gaps[at == gaps[1].begin].end - 8;
                else if (const char *word = *reinterpret_cast<const char *const *>(at);
                         is_global_ || (word >= lowest && word <= highest))
                    follow(word);
            }
        }
    }

    void follow(const char *pointer) {
        if (reinterpret_cast<u64>(pointer) < 4096)
            return;
        unsigned low = 0, high = suspects_.size;
        while (low < high) {
            const unsigned middle = (low + high) / 2;
            if (suspects_[middle]->begin <= pointer)
                low = middle + 1;
            else
                high = middle;
        }
        Allocation *block = low ? suspects_[low - 1] : nullptr;
        if (block && pointer <= block->begin + block->size) {
            if (block->is_reached)
                return;
            block->is_reached = true;
            --unreached_;
            pending_.add({block->begin, block->size});
        } else if (is_global_ && !older_.is_full() && starts_a_block(pointer)) {
            for (const char *seen : older_)
                if (seen == pointer)
                    return;
            older_.add(pointer);
            pending_.add({pointer, __sanitizer_get_allocated_size(pointer)});
        }
    }

    List<Allocation *, max_allocations> suspects_;
    List<Range, 2 * max_allocations> pending_;
    List<const char *, 1024> older_;
    unsigned unreached_;
    bool is_global_;
} reachability;

inline void *translate(const void *pointer, unsigned from, unsigned to) {
    for (unsigned i = 0; i < set_up_allocations && i < twin_allocations; ++i) {
        const Allocation &block = allocations[from + i];
        if (pointer < block.begin || pointer > block.begin + block.size)
            continue;
        if (twin_allocations != set_up_allocations)
            bail(Fault::Resource, nullptr, "has inputs that are not made the same way twice");
        return allocations[to + i].begin + (static_cast<const char *>(pointer) - block.begin);
    }
    return const_cast<void *>(pointer);
}

} // namespace host

void *cg::allocate(std::size_t size) {
    const host::Phase phase = host::totals->phase;
    host::totals->phase = host::Phase::SetUp;
    void *block = size % 32 ? std::malloc(size) : std::aligned_alloc(size % 64 ? 32 : 64, size);
    host::totals->phase = phase;
    host::add_object(block, size, nullptr, host::current_argument + 1);
    return block;
}

void cg::own(void *object, std::size_t size, void (*destroy)(void *)) {
    host::add_object(object, size, destroy, host::current_argument + 1);
}

void cg::own_result(void *object, std::size_t size, void (*destroy)(void *)) {
    *host::object_at(object) = {static_cast<char *>(object), size, destroy, 0, true};
}

bool cg::disown(const void *object) {
    host::Object *owned = host::object_at(object);
    return owned && std::exchange(owned->is_owned, false);
}

// The object may now refer to what was made after it, so it has to go first.
void cg::finish_object(const void *pointer) {
    if (!host::is_live(pointer, 1))
        invalid_input();
    host::Object *object = host::object_at(pointer);
    if (!object || !object->is_owned)
        return;
    object->is_owned = false;
    own(object->begin, object->size, object->destroy);
}

void *cg::from_twin(const void *pointer) {
    return host::translate(pointer, host::first_twin_allocation, 0);
}

void *cg::to_twin(const void *pointer) {
    twin();
    return host::translate(pointer, 0, host::first_twin_allocation);
}

bool cg::is_allocated(const void *block) { return __sanitizer_get_ownership(block); }
