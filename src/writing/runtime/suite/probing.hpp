// Included ahead of a file whose functions have probes, with what their clauses may use.
#pragma once

#include <algorithm>
#include <cctype>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <limits>
#include <optional>
#include <string>

#include "../logic.hpp"
#include "../probe.hpp"

namespace cg {

// A value on entry. Copying an object of the project's could upset a test that counts them.
template <class T> struct Saved {
    static constexpr bool is_possible =
        std::is_same_v<T, std::string> ||
        (std::is_trivially_copy_constructible_v<T> && std::is_trivially_destructible_v<T>);
    std::optional<std::conditional_t<is_possible, T, int>> value;

    const T &get() const {
        if constexpr (is_possible)
            if (value)
                return *value;
        Probe::give_up();
    }
};

template <class Read> auto save(Probe &probe, Read read) {
    Saved<std::decay_t<decltype(read())>> saved;
    if constexpr (decltype(saved)::is_possible) {
        auto fill = [&] { saved.value.emplace(read()); };
        probe.prepare([](void *it) { (*static_cast<decltype(fill) *>(it))(); }, &fill);
    }
    return saved;
}

// Read-only, through one level of pointer.
template <class T> const T &seen(const T &value) { return value; }
template <class T> const T *seen(T *pointer) { return pointer; }

} // namespace cg

#define CG_SAVE(...) ::cg::save(cg_probe, [&]() -> decltype(auto) { return (__VA_ARGS__); })
#define CG_OLD(slot, ...) cg_old_##slot.get()
