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
    return fault_names[int(fault < Fault::Resource ? fault : Fault::Exit)];
}

inline void put_symptom(Symptom symptom) {
    const char *name = symptom_names[symptom.kind];
    if (symptom.kind == Symptom::Clause)
        std::fprintf(out, "{\"%s\":%d}", name, symptom.detail);
    else if (symptom.kind == Symptom::Crashed || symptom.kind == Symptom::NewCrash)
        std::fprintf(out, "{\"%s\":\"%s\"}", name, name_of(Fault(symptom.detail)));
    else
        put_text(name);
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
