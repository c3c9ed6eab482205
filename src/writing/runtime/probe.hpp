// What is put in a function while the project's own tests run.
#pragma once

namespace cg {

// Lives as long as one call.
struct __attribute__((visibility("default"))) Probe {
    static constexpr int most_functions = 64;
    static constexpr int most_clauses = 256;

    explicit Probe(int function);
    Probe(const Probe &) = delete;
    ~Probe();

    template <class Clause> void check(int clause, const Clause &holds) {
        if (is_examined)
            check(
                clause, [](const void *it) { return (*static_cast<const Clause *>(it))(); },
                &holds);
    }
    void check(int clause, bool (*holds)(const void *), const void *context);
    // Runs a part of a clause ahead of the call. If that crashes, the test goes on.
    void prepare(void (*part)(void *), void *context);
    // Keeps an argument as a seed for the fuzzer. They run within `prepare`.
    void keep_text(const void *bytes, unsigned long size) const;
    void keep_number(long long value) const;
    // Leaves the clause undecided.
    [[noreturn]] static void give_up();

    int function, exceptions;
    unsigned long long mallocs, frees;
    bool is_examined = false;
    bool rejects[most_clauses] = {};
};

} // namespace cg
