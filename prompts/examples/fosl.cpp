#include <cstddef>
#include <cstring>

// requires: SEPFORALL(0, size, i, bytes + i |-> _)
// ensures: SEPFORALL(0, size, i, bytes + i |-> (old(bytes[i]) ^ key))
void mask(unsigned char* bytes, std::size_t size, unsigned char key) {
    for (std::size_t i = 0; i < size; ++i) bytes[i] ^= key;
}

// requires: SEPFORALL(0, n, i, out + i |-> _) &*& SEPFORALL(0, n, i, in + i |-> _)
// ensures: SEPFORALL(0, n, i, out + i |-> in[n - 1 - i])
void mirror(short* out, const short* in, int n) {
    for (int i = 0; i < n; ++i) out[i] = in[n - 1 - i];
}

// requires: SEPFORALL(0, count, i, readings + i |-> _)
// ensures: __out <==> SEPEXISTS(0, count, i, readings + i |-> reading && reading > limit)
bool any_above(const int* readings, int count, int limit) {
    for (int i = 0; i < count; ++i)
        if (readings[i] > limit) return true;
    return false;
}

// requires: text != nullptr
// ensures: SEPFORALL(0, strlen(text) + 1, i, __out + i |-> text[i]) &*& text |-> _
char* copy_text(const char* text) {
    char* copy = new char[std::strlen(text) + 1];
    for (std::size_t i = 0; (copy[i] = text[i]) != '\0';) ++i;
    return copy;
}
