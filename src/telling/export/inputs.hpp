// What exported property tests make their arguments with.
#pragma once

#include <limits>
#include <memory>
#include <random>
#include <string>
#include <type_traits>
#include <vector>

namespace contracts {

// Random arguments for one call. Small values come most often, since those meet most preconditions.
class Inputs {
  public:
    explicit Inputs(unsigned seed) : random_(seed) {}

    unsigned below(unsigned limit) { return random_() % limit; }
    unsigned length() { return below(4) ? below(6) : below(40); }

    template <class T> T any() {
        if constexpr (std::is_same_v<T, bool>) {
            return below(2);
        } else if constexpr (std::is_same_v<T, char>) {
            return below(4) ? " ,.019aAfz\"\\\n"[below(13)] : static_cast<char>(random_());
        } else if constexpr (std::is_floating_point_v<T>) {
            return static_cast<T>(any<int>()) / static_cast<T>(1 << below(8));
        } else if constexpr (std::is_integral_v<T>) {
            const T ends[] = {std::numeric_limits<T>::min(), std::numeric_limits<T>::max()};
            const unsigned long long size = below(2) ? below(12) : random_() >> below(64);
            return below(16) == 0 ? ends[below(2)] : static_cast<T>(below(4) ? size : 0 - size);
        } else {
            T all;
            for (unsigned count = length(); count > 0; --count)
                all.push_back(any<typename T::value_type>());
            return all;
        }
    }

    // It lasts as long as the inputs do.
    template <class T> T *block(std::size_t count) {
        T *cells = new T[count];
        blocks_.emplace_back(cells, std::default_delete<T[]>());
        for (std::size_t at = 0; at < count; ++at)
            cells[at] = any<T>();
        return cells;
    }

    const char *text() {
        const unsigned count = length();
        char *letters = block<char>(count + 1);
        letters[count] = 0;
        return letters;
    }

  private:
    std::mt19937_64 random_;
    std::vector<std::shared_ptr<void>> blocks_;
};

} // namespace contracts
