// Writes what a run found, as JSON in the shapes that the fuzz module reads.
#pragma once

#include "judge.hpp"

namespace host {

FILE *out;

char *output_text;
std::size_t output_size;

// The output is gathered in memory, since the target may close or write to any descriptor.
inline void begin_output() { out = open_memstream(&output_text, &output_size); }

inline void release_descriptors() {
    for (int descriptor = 3; descriptor < 64; ++descriptor)
        close(descriptor);
}

inline void append_output(const char *name) {
    std::fclose(out);
    release_descriptors();
    const int file = open((working_folder + name).c_str(), O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (file < 0 || write(file, output_text, output_size) != ssize_t(output_size))
        fail("cannot write", name);
    close(file);
    std::free(output_text);
}

[[noreturn]] inline void end_output() {
    append_output("/output.json");
    stop(0);
}

// Puts commas between the items of a list.
struct Items {
    explicit Items(const char *key) { std::fprintf(out, key ? "\"%s\":[" : "[", key); }
    ~Items() { std::fputc(']', out); }
    void next() {
        if (count++)
            std::fputc(',', out);
    }
    unsigned count = 0;
};

inline void put(const char *text) { std::fputs(text, out); }
inline const char *boolean(bool value) { return value ? "true" : "false"; }

inline void put_text(const std::string &text) {
    put("\"");
    for (unsigned char letter : text)
        std::fprintf(
            out, letter < ' ' || letter > '~' || letter == '"' || letter == '\\' ? "\\u%04x" : "%c",
            letter);
    put("\"");
}

inline void put_bytes(const Bytes &bytes) {
    Items items(nullptr);
    for (unsigned char byte : bytes)
        items.next(), std::fprintf(out, "%u", byte);
}

inline const char *name_of(Fault fault) {
    static const char *const names[] = {"",     "Assertion", "Memory", "Undefined",
                                        "Exit", "Leak",      "Hang"};
    return fault <= Fault::Hang ? names[int(fault)] : "Exit";
}

inline void put_symptom(Symptom symptom) {
    switch (symptom.kind) {
    case Symptom::Clause:
        std::fprintf(out, "{\"Clause\":%d}", symptom.detail);
        break;
    case Symptom::Threw:
        put("\"Threw\"");
        break;
    case Symptom::Differs:
        put("\"Differs\"");
        break;
    case Symptom::Crashed:
        std::fprintf(out, "{\"Crashed\":\"%s\"}", name_of(Fault(symptom.detail)));
        break;
    case Symptom::NewCrash:
        std::fprintf(out, "{\"NewCrash\":\"%s\"}", name_of(Fault(symptom.detail)));
        break;
    }
}

inline void put_outcome(const Execution &execution) {
    if (execution.outcome == Outcome::Crashed)
        std::fprintf(out, "{\"Crashed\":\"%s\"}", name_of(execution.trouble.fault));
    else
        put(execution.outcome == Outcome::Returned ? "\"Returned\""
            : execution.outcome == Outcome::Threw  ? "\"Threw\""
                                                   : "\"Abandoned\"");
}

} // namespace host
