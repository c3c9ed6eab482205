// The plan of a run, and its running totals. The totals live in a mapped file, so that a host that
// the target has killed can be started again and lose nothing.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <utility>
#include <vector>

#include "../abi.hpp"
#include "evidence.hpp"

namespace host {

using u64 = unsigned long long;
using Bytes = std::string;

constexpr unsigned max_input = 2048;
constexpr unsigned max_checks = 2048;
constexpr unsigned max_mutants = 1 << 14;

// A list that never allocates, for use while the target's allocations are being counted.
template <class T, unsigned capacity> struct List {
    T items[capacity];
    unsigned size;

    bool is_full() const { return size == capacity; }
    void add(const T &item) {
        if (!is_full())
            items[size++] = item;
    }
    void remove(unsigned index) {
        size = std::move(items + index + 1, end(), items + index) - items;
    }
    T &operator[](unsigned index) { return items[index]; }
    T *begin() { return items; }
    T *end() { return items + size; }
};

inline u64 mix(u64 hash, u64 value) {
    hash = (hash ^ value) * 0x9e3779b97f4a7c15ULL;
    return hash ^ hash >> 29;
}

inline u64 mix_bytes(u64 hash, const void *data, std::size_t size) {
    for (std::size_t i = 0; i < size; ++i)
        hash = mix(hash, static_cast<const uint8_t *>(data)[i]);
    return mix(hash, size);
}

struct Random {
    u64 state;
    u64 next() { return mix(mix(state += 0x632be59bd9b4e019ULL, 1), 2); }
    u64 below(u64 bound) { return bound ? next() % bound : 0; }
    bool one_in(u64 bound) { return below(bound) == 0; }
};

#define CG_ENUMERATOR(name) name
#define CG_NAME(name) #name
constexpr const char *fault_names[] = {"", CG_FAULTS(CG_NAME)};
constexpr const char *symptom_names[] = {CG_SYMPTOMS(CG_NAME)};

enum class Phase { Idle, SetUp, Before, Call, After, TearDown };
// Those after the shared ones are no fault of the code's, and never reach a report.
enum class Fault { None, CG_FAULTS(CG_ENUMERATOR), Resource, Missing, Refused };
enum class Outcome { Returned, Threw, Crashed, Abandoned, Invalid, Rejected };

struct Symptom {
    enum Kind { CG_SYMPTOMS(CG_ENUMERATOR) } kind;
    // The clause's index, or the fault.
    int detail;
    bool operator==(const Symptom &other) const {
        return kind == other.kind && detail == other.detail;
    }
};

struct Plan {
    std::string mode, head, base;
    // Where a test's data files may be.
    std::vector<std::string> data_folders;
    // The faults of arithmetic that the code goes on after.
    std::vector<std::string> tolerated;
    int function = 0;
    std::vector<int> required, allowed, tallied, ensured, terms_before, terms_after, olds, mutants;
    std::vector<Bytes> inputs, texts, documents;
    std::vector<long long> integers;
    std::vector<double> floats;
    u64 seed = 1, fewest = 0, plateau = 0, most = 0, work = 0, milliseconds = 0, steps = 0;
    // So many of the inputs have run before, and are only drawn from.
    u64 drawn_from = 0;
    double tolerance = 0;
    bool is_test = false, larger = false, samples = false, focused = false;
    Symptom wanted{};
} plan;

// The target may change the current one.
std::string working_folder;
thread_local bool is_main_thread;

struct Saved {
    unsigned size;
    char bytes[max_input];

    void set(const Bytes &input) {
        size = input.size();
        std::memcpy(bytes, input.data(), size);
    }
    Bytes get() const { return Bytes(bytes, size); }
};

struct ClauseTotals {
    u64 tally[2][3];
    u64 rejected;
    bool is_refuted;
};

struct Incident {
    Symptom symptom;
    u64 place, count, cost;
    Saved input;
    char trouble[120];
};

constexpr unsigned sample_room[] = {500, 100, 300, 40};

// An input that libFuzzer keeps, with the start of the digest by which it names it.
struct Kept {
    u64 name;
    Saved input;
};

struct Totals {
    Phase phase;
    bool has_started, is_on_head, is_finishing, allocates, frees, writes;
    unsigned deaths, next_mutant;
    u64 runs, last_growth, work, outcomes[6], offered[4];
    char obstacle[400];
    List<char[160], 24> unobserved;
    Saved current;
    List<Incident, 16> incidents;
    ClauseTotals clauses[max_checks];
    Saved counterexamples[max_checks];
    Saved samples[4][sample_room[0]];
    List<Kept, 4096> corpus;
} *totals;

inline void note_unobserved(const char *what) {
    for (const char *known : totals->unobserved)
        if (std::strncmp(known, what, sizeof totals->unobserved[0] - 1) == 0)
            return;
    if (!totals->unobserved.is_full())
        std::snprintf(totals->unobserved[totals->unobserved.size++], sizeof totals->unobserved[0],
                      "%s", what);
}

[[noreturn]] inline void stop(int status) {
    for (;;)
        _exit(status);
}

// The standard error as it was before the target got one of its own, once it has.
int own_errors = -1;

// Status 3 says that the host cannot begin. After any other it is started again.
[[noreturn]] inline void fail(const char *what, const char *detail) {
    dprintf(own_errors < 0 ? 2 : own_errors, "%s: %s\n", what, detail);
    stop(own_errors < 0 ? 3 : 4);
}

inline Bytes from_hex(const char *hex) {
    const auto digit = [](char c) { return c <= '9' ? c - '0' : c - 'a' + 10; };
    Bytes bytes;
    for (; hex[0] > ' ' && hex[1] > ' '; hex += 2)
        bytes += char(digit(hex[0]) * 16 + digit(hex[1]));
    return bytes;
}

template <int count> int position_of(const char *name, const char *const (&names)[count]) {
    for (int position = 0; position < count; ++position)
        if (std::strcmp(name, names[position]) == 0)
            return position;
    fail("the plan has an unknown name", name);
}

// Each line of the file is a key, a space and a value. A key may repeat.
inline void read_plan() {
    FILE *file = std::fopen("plan", "r");
    if (!file)
        fail("cannot read", "plan");
    char *line = nullptr;
    std::size_t room = 0;
    for (ssize_t size; (size = getline(&line, &room, file)) > 0;) {
        line[size - 1] = 0;
        char *value = std::strchr(line, ' ');
        *value++ = 0;
        const auto is = [&](const char *key) { return std::strcmp(line, key) == 0; };
        const u64 number = std::strtoull(value, nullptr, 10);
        if (is("mode"))
            plan.mode = value;
        if (is("head"))
            plan.head = value;
        if (is("base"))
            plan.base = value;
        if (is("test"))
            plan.is_test = number;
        if (is("data"))
            plan.data_folders.push_back(value);
        if (is("tolerate"))
            plan.tolerated.push_back(value);
        if (is("function"))
            plan.function = number;
        if (is("require"))
            plan.required.push_back(number);
        if (is("allow"))
            plan.allowed.push_back(number);
        if (is("tally"))
            plan.tallied.push_back(number);
        if (is("ensure"))
            plan.ensured.push_back(number);
        if (is("term-before"))
            plan.terms_before.push_back(number);
        if (is("term-after"))
            plan.terms_after.push_back(number);
        if (is("old"))
            plan.olds.push_back(number);
        if (is("mutant"))
            plan.mutants.push_back(number);
        if (is("input"))
            plan.inputs.push_back(from_hex(value).substr(0, max_input));
        if (is("text"))
            plan.texts.push_back(from_hex(value));
        if (is("document"))
            plan.documents.push_back(from_hex(value));
        if (is("integer"))
            plan.integers.push_back(number);
        if (is("float"))
            plan.floats.push_back(std::strtod(value, nullptr));
        if (is("seed"))
            plan.seed = number;
        if (is("fewest"))
            plan.fewest = number;
        if (is("plateau"))
            plan.plateau = number;
        if (is("most"))
            plan.most = number;
        if (is("work"))
            plan.work = number;
        if (is("milliseconds"))
            plan.milliseconds = number;
        if (is("tolerance"))
            plan.tolerance = std::strtod(value, nullptr);
        if (is("drawn-from"))
            plan.drawn_from = number;
        if (is("steps"))
            plan.steps = number;
        if (is("focused"))
            plan.focused = number;
        if (is("larger"))
            plan.larger = number;
        if (is("samples"))
            plan.samples = number;
        if (is("symptom"))
            plan.wanted.kind = Symptom::Kind(position_of(value, symptom_names));
        if (is("fault"))
            plan.wanted.detail = position_of(value, fault_names);
        if (is("clause"))
            plan.wanted.detail = number;
    }
    std::fclose(file);
}

inline void map_totals() {
    const int file = open("totals", O_RDWR | O_CREAT, 0600);
    if (file < 0 || ftruncate(file, sizeof(Totals)) != 0)
        fail("cannot write", "totals");
    void *memory = mmap(nullptr, sizeof(Totals), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory == MAP_FAILED)
        fail("cannot map", "totals");
    totals = static_cast<Totals *>(memory);
    close(file);
}

} // namespace host
