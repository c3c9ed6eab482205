// The C library's `FILE`, file streams and paths.
#pragma once

#include <cstdio>

#include "../observe.hpp"

namespace cg {

inline void see_file(void *box) {
    FILE *file = *static_cast<FILE **>(box);
    if (!is_allocated(file))
        return see_word("closed");
    char text[4096];
    std::fseek(file, 0, SEEK_SET);
    see_text(text, std::fread(text, 1, sizeof text, file));
}

// In memory. In a comparison it has contents from the input, and is observed after the call.
inline FILE &file() {
    FILE *&opened = boxed(fmemopen(nullptr, 4096, "w+"));
    own(&opened, sizeof(void *), [](void *box) {
        if (FILE *file = *static_cast<FILE **>(box); is_allocated(file))
            std::fclose(file);
    });
    const Extra extra;
    const Block text = make_text(scalar_of<char>());
    std::fwrite(text.data, 1, text.count, adopt(opened));
    std::fseek(opened, 0, SEEK_SET);
    declare("auto&",
            text.count ? " = contractgate::memory_file(std::string($0))"
                       : " = *fmemopen(nullptr, 4096, \"w+\")",
            1);
    if (is_comparison())
        watch(&opened, see_file, "the contents of $0");
    return *opened;
}

// In a comparison a file stream may be open, on a file that is named after its parameter.
template <class Stream> Stream &file_stream(Stream &stream) {
    if (!choose_extra(2))
        return stream;
    stream.open(current_name());
    say(current_name());
    state("$..open(\"$0\");", 1);
    return stream;
}

template <class Path> void see_path(const Path &path) { see("$.native()", path.native()); }

} // namespace cg
