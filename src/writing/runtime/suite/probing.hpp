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

template <class Byte> void keep_argument(const Probe &probe, const Byte *bytes, std::size_t count) {
    if constexpr (std::is_void_v<Byte>)
        probe.keep_text(bytes, count);
    else if constexpr (std::is_integral_v<Byte>)
        probe.keep_text(bytes, sizeof(Byte) == 1 ? count : 0);
}
template <class T> void keep_argument(const Probe &probe, const T &value) {
    if constexpr (std::is_integral_v<T>)
        probe.keep_number(value);
    else if constexpr (std::is_pointer_v<T>)
        keep_argument(probe, value, value ? std::strlen(value) : 0);
    else
        keep_argument(probe, value.data(), value.size());
}

template <class Keep> void record(Probe &probe, Keep keep) {
    probe.prepare([](void *it) { (*static_cast<Keep *>(it))(); }, &keep);
}

// Read-only, through one level of pointer.
template <class T> const T &seen(const T &value) { return value; }
template <class T> const T *seen(T *pointer) { return pointer; }

} // namespace cg

#define CG_RECORD(...) ::cg::record(cg_probe, [&] { ::cg::keep_argument(cg_probe, __VA_ARGS__); })
#define CG_SAVE(...) ::cg::save(cg_probe, [&]() -> decltype(auto) { return (__VA_ARGS__); })
#define CG_OLD(slot, ...) cg_old_##slot.get()
