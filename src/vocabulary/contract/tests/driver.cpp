// Evaluates lowered clauses, and prints a 1 or a 0 for each.
//
// The first line is for `fixed.inc`. Then each heap on standard input gets a line for `random.inc`.
#include <algorithm>
#include <climits>
#include <cmath>
#include <csetjmp>
#include <cstdio>
#include <list>
#include <memory>
#include <sstream>
#include <vector>

#include "logic.hpp"

static std::jmp_buf escape;
void cg::clause_is_false() { std::longjmp(escape, 1); }
std::string cg::written(const std::ios &stream) {
    return static_cast<std::stringbuf *>(stream.rdbuf())->str();
}

#define CHECK(...)                                                                                 \
    cg::reset_footprints();                                                                        \
    if (setjmp(escape) == 0) {                                                                     \
        std::putchar((__VA_ARGS__) ? '1' : '0');                                                   \
    } else {                                                                                       \
        std::putchar('0');                                                                         \
    }

struct Opaque;
struct Plain {
    int x;
    static const int kNeverDefined = 7;
};
enum class Size { kThree = 3 };

static const int *address_of_a_local() {
    const int deep[64] = {};
    const int *volatile address = deep;
    return address;
}

static void check_fixed() {
    const std::vector<int> v{7, 8, 9}, none, many(200'000, 1);
    const std::list<int> items{7, 8};
    const std::vector<char> letters{'a', '\xff'};
    const void *const raw = letters.data();
    const int *const p = v.data(), *const null = nullptr;
    const int *const wild = reinterpret_cast<const int *>(0x200000000000);
    const auto owner = std::make_unique<int>(7), neighbour = std::make_unique<int>(7);
    const double nan = NAN;
    const Plain plain{1}, twin{1}, &__out = plain;
    std::ostringstream text("hi");
    const std::ostream &stream = text;
#include "fixed.inc"
    std::puts("");
}

static void check_random(const int *p, const int *q, int n, std::size_t u) {
#include "random.inc"
    std::puts("");
}

static int next_number() {
    int number = 0;
    if (std::scanf("%d", &number) != 1)
        std::exit(0);
    return number;
}

int main() {
    check_fixed();
    int *const blocks[] = {new int[4], new int[2], new int[2], nullptr};
    delete[] blocks[2];
    const auto next_pointer = [&] {
        int *const block = blocks[next_number()];
        return block + next_number();
    };
    for (;;) {
        std::generate_n(blocks[0], 4, next_number);
        std::generate_n(blocks[1], 2, next_number);
        const int *const p = next_pointer(), *const q = next_pointer();
        const int n = next_number();
        check_random(p, q, n, next_number());
    }
}
