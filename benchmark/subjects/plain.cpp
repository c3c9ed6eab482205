// A libFuzzer target as one would write it by hand. The command line chooses the function, and
// gives the candidate to check.
#include <fuzzer/FuzzedDataProvider.h>

#include "subjects.cpp"

#ifdef CANDIDATE_clamped
static bool call_clamped(FuzzedDataProvider &data) {
    const int value = data.ConsumeIntegral<int>();
    const int low = data.ConsumeIntegral<int>();
    const int high = data.ConsumeIntegral<int>();
    const auto __out = clamped(value, low, high);
    return CANDIDATE_clamped;
}
#endif

#ifdef CANDIDATE_count_spaces
static bool call_count_spaces(FuzzedDataProvider &data) {
    const std::string text = data.ConsumeRemainingBytesAsString();
    const auto __out = count_spaces(text);
    return CANDIDATE_count_spaces;
}
#endif

#ifdef CANDIDATE_largest
static bool call_largest(FuzzedDataProvider &data) {
    std::vector<int> values;
    while (data.remaining_bytes() > 0)
        values.push_back(data.ConsumeIntegral<int>());
    const auto __out = largest(values);
    return CANDIDATE_largest;
}
#endif

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *bytes, std::size_t size) {
    FuzzedDataProvider data(bytes, size);
    if (!CALL(data))
        __builtin_trap();
    return 0;
}
