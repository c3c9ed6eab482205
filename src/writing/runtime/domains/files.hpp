// The C library's `FILE`.
#pragma once

#include <cstdio>

#include "../observe.hpp"

namespace cg {

inline FILE &file() {
    FILE *opened = fmemopen(nullptr, 4096, "w+");
    own(&boxed(opened), sizeof opened, [](void *box) {
        if (FILE *file = *static_cast<FILE **>(box); is_allocated(file))
            std::fclose(file);
    });
    declare("auto&", " = *fmemopen(nullptr, 4096, \"w+\")", 0);
    return *adopt(opened);
}

} // namespace cg
