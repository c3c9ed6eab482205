// Loads a harness module, and learns where its coverage counters are.
#pragma once

#include <dlfcn.h>

#include "guard.hpp"

namespace host {

struct Module {
    cg::Case *(*make_case)(int);
    u64 address;
    uint8_t *counters, *counters_end;
    const uintptr_t *places;
} head, base, *loading;

inline void load(Module &module, const std::string &path) {
    loading = &module;
    void *library = nullptr;
    const u64 allowed = steps_allowed;
    steps_allowed = 1'000'000'000;
    if (!guarded([&] { library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL); }))
        fail("a static initializer", trouble.text);
    steps_allowed = allowed;
    if (!library)
        fail("the harness does not load", dlerror());
    module.make_case = reinterpret_cast<cg::Case *(*)(int)>(dlsym(library, "contractgate_case"));
    Dl_info info;
    if (!dladdr(reinterpret_cast<void *>(module.make_case), &info))
        fail("no entry point in", path.c_str());
    const Gap gap{reinterpret_cast<u64>(dlsym(library, "contractgate_missing")),
                  reinterpret_cast<u64>(dlsym(library, "contractgate_missing_end"))};
    if (gap.begin)
        mprotect(reinterpret_cast<void *>(gap.begin), gap.end - gap.begin, PROT_NONE),
            gaps.add(gap);
    module.address = reinterpret_cast<u64>(info.dli_fbase);
}

} // namespace host

extern "C" {
void __sanitizer_cov_8bit_counters_init(uint8_t *begin, uint8_t *end);
void __sanitizer_cov_pcs_init(const uintptr_t *begin, const uintptr_t *end);

void __wrap___sanitizer_cov_8bit_counters_init(uint8_t *begin, uint8_t *end) {
    host::loading->counters = begin;
    host::loading->counters_end = end;
    __sanitizer_cov_8bit_counters_init(begin, end);
}

void __wrap___sanitizer_cov_pcs_init(const uintptr_t *begin, const uintptr_t *end) {
    host::loading->places = begin;
    __sanitizer_cov_pcs_init(begin, end);
}
}
