// Hands head's argument to a base that took another type. Only what old callers could pass counts.
#pragma once

#include "observe.hpp"

namespace cg {

template <class Old, class New> Old &converted(New &value) {
    if constexpr (std::is_arithmetic_v<Old>) {
        const Old old = static_cast<Old>(value);
        if (static_cast<New>(old) != value)
            invalid_input();
        return boxed(old);
    } else if constexpr (std::is_pointer_v<Old> && std::is_class_v<New>) {
        const std::string &text = keep(::new std::string(value.data(), value.size()));
        if (text.find('\0') != text.npos)
            invalid_input();
        return boxed(text.c_str());
    } else if constexpr (std::is_pointer_v<New>) {
        return keep(::new Old(adopt(value)));
    } else if constexpr (std::is_constructible_v<Old, New &>) {
        return keep(::new Old(value));
    } else {
        return keep(::new Old(value.data(), value.data() + value.size()));
    }
}

} // namespace cg
