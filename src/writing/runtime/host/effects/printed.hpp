// The standard streams: what a call prints, and what it is given to read.
#pragma once

#include <iostream>

#include "../observation.hpp"

namespace host {

bool is_capturing_output;
int standard_input = -1;

// The target's output is thrown away, or kept to be observed.
inline void redirect_output() {
    // Endless output would fill the file before it could be called a hang.
    const bool is_hang =
        plan.wanted.kind != Symptom::Clause && Fault(plan.wanted.detail) == Fault::Hang;
    is_capturing_output =
        !is_hang && (is_comparison() || plan.mode == "mutants" || plan.mode == "replay");
    const auto file = [](const char *name, bool is_kept) {
        return open(is_kept ? name : "/dev/null", O_RDWR | O_CREAT | O_TRUNC, 0600);
    };
    own_errors = fcntl(2, F_DUPFD, 200);
    dup2(file("stdout", is_capturing_output), 1);
    dup2(file("stderr", is_capturing_output && is_comparison()), 2);
}

// Takes what has been printed since the last time, and observes it if asked to.
inline void take_output(bool is_seen) {
    for (int descriptor = 1; is_capturing_output && descriptor <= 1 + is_comparison();
         ++descriptor) {
        static char text[1 << 14];
        std::fflush(descriptor == 1 ? stdout : stderr);
        const off_t size = lseek(descriptor, 0, SEEK_CUR);
        if (size <= 0)
            continue;
        const ssize_t read =
            is_seen ? pread(descriptor, text, std::min<off_t>(size, sizeof text), 0) : 0;
        lseek(descriptor, 0, SEEK_SET);
        totals->work += 100;
        if (read <= 0)
            continue;
        cg::Part part(descriptor == 1 ? "the standard output" : "the standard error", is_following);
        see_message(text, read);
    }
}

// Base and head share the standard streams, so neither may find them as the other left them.
inline void reset_standard_streams() {
    for (std::ostream *stream : {&std::cout, &std::cerr, &std::clog}) {
        stream->flags(std::ios::dec | std::ios::skipws | (stream->flags() & std::ios::unitbuf));
        stream->precision(6), stream->width(0), stream->fill(' ');
    }
}

} // namespace host

void cg::feed_standard_input() {
    using namespace host;
    InHost in_host;
    if (standard_input < 0)
        dup2(standard_input = open((working_folder + "/stdin").c_str(), O_RDWR | O_CREAT, 0600), 0);
    const Extra extra;
    const unsigned size = next_elements({Scalar::Char, 1, "char"});
    if (ftruncate(0, 0) != 0 || pwrite(0, elements, size, 0) != ssize_t(size))
        invalid_input();
    std::fflush(stdin), std::fseek(stdin, 0, SEEK_SET), std::clearerr(stdin), std::cin.clear();
    totals->work += 300;
    if (is_spelling() && size)
        preamble += "contractgate::feed_stdin(" + spell_string(elements, size) + ");\n";
}
