#include <cstddef>
#include <new>

inline unsigned long new_arena_() {
    static unsigned long count;
    return ++count;
}

// The argument for a template that must cope with allocators which differ. Only the copies of one
// are equal, and only those may free what it gave.
template <class T> class Allocator_ {
  public:
    using value_type = T;
    Allocator_() : arena(new_arena_()) {}
    template <class U> Allocator_(const Allocator_<U> &other) : arena(other.arena) {}
    T *allocate(std::size_t count) {
        if (count > std::size_t(-1) / 2 / sizeof(T))
            throw std::bad_alloc();
        auto *label = ::new (::operator new(sizeof(Label) + count * sizeof(T))) Label{arena};
        return reinterpret_cast<T *>(label + 1);
    }
    void deallocate(T *block, std::size_t) {
        if (!block)
            return;
        Label *label = reinterpret_cast<Label *>(block) - 1;
        // Another's block is freed at an address that was never allocated: a memory error.
        ::operator delete(label->arena == arena ? static_cast<void *>(label) : block);
    }
    template <class U> bool operator==(const Allocator_<U> &other) const {
        return arena == other.arena;
    }
    template <class U> bool operator!=(const Allocator_<U> &other) const {
        return arena != other.arena;
    }

  private:
    template <class> friend class Allocator_;
    struct alignas(std::max_align_t) Label {
        unsigned long arena;
    };
    unsigned long arena;
};
