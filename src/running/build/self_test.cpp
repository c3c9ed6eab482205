// The target that `contractgate doctor` builds and fuzzes. Its leak must be reported.

#include <cstddef>
#include <cstdint>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *, std::size_t size) {
    char *volatile leaked = new char[size + 1];
    leaked[0] = 0;
    leaked = nullptr;
    return 0;
}
