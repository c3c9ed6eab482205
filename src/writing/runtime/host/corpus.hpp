// Holds libFuzzer's corpus among the totals. As files it would cost a tenth of a short run, and
// more on a disk where many have just been deleted.
#pragma once

#include <sys/stat.h>

#include <algorithm>

#include "state.hpp"

namespace host {

constexpr char corpus_folder[] = "corpus";

// Zero unless the path is one that libFuzzer gives to an input.
inline u64 name_in_the_corpus(const char *path) {
    constexpr std::size_t folder = sizeof corpus_folder - 1, digits = 15;
    if (!totals || totals->phase != Phase::Idle || !path ||
        std::strncmp(path, corpus_folder, folder) != 0 || std::strlen(path) <= folder + digits)
        return 0;
    char start[digits + 1] = {};
    std::memcpy(start, path + folder + 1, digits);
    return 1 + std::strtoull(start, nullptr, 16);
}

// Whether libFuzzer is about to delete one of its inputs, which is then forgotten.
inline bool drops_from_the_corpus(const char *path) {
    const u64 name = name_in_the_corpus(path);
    for (unsigned i = 0; name && i < totals->corpus.size; ++i)
        if (totals->corpus[i].name == name)
            totals->corpus[i] = totals->corpus[--totals->corpus.size];
    return name;
}

// Whether it is about to write the input that has just run, which is then kept.
inline bool adds_to_the_corpus(const char *path, const char *mode) {
    if (*mode != 'w' || !drops_from_the_corpus(path))
        return false;
    // What is not kept is growth all the same.
    if (totals->corpus.is_full()) {
        totals->last_growth = totals->runs;
    } else {
        Kept &kept = totals->corpus[totals->corpus.size++];
        kept.name = name_in_the_corpus(path), kept.input.set(totals->current.get());
    }
    return true;
}

// In the order of their names.
inline std::vector<Bytes> read_corpus() {
    std::vector<Kept *> all;
    for (Kept &kept : totals->corpus)
        all.push_back(&kept);
    std::sort(all.begin(), all.end(), [](Kept *a, Kept *b) { return a->name < b->name; });
    std::vector<Bytes> corpus;
    for (Kept *kept : all)
        corpus.push_back(kept->input.get());
    return corpus;
}

// What an earlier process has found goes into the folder, where libFuzzer takes it up.
inline void lay_out_the_corpus() {
    mkdir(corpus_folder, 0700);
    for (Kept &kept : totals->corpus) {
        char path[40];
        std::snprintf(path, sizeof path, "%s/%llx", corpus_folder, kept.name);
        const int file = open(path, O_WRONLY | O_CREAT | O_EXCL, 0600);
        const Bytes bytes = kept.input.get();
        if (file >= 0 && write(file, bytes.data(), bytes.size()) < 0)
            fail("cannot write", path);
        close(file);
    }
}

} // namespace host
