// Streams and stream buffers, in memory.
#pragma once

#include <sstream>

#include "../observe.hpp"

namespace cg {

template <class Stream> void see_stream(void *stream) {
    const auto text = static_cast<Stream *>(stream)->str();
    see_text(text.data(), text.size() * sizeof(text[0]));
}

template <class Stream> Stream &output_stream(const char *type) {
    Stream &made = keep(::new Stream());
    declare(type, "{}", 0);
    watch(&made, &see_stream<Stream>, "$0.str()");
    return made;
}

template <class Stream> Stream &input_stream(const char *type) {
    using Char = typename Stream::char_type;
    const Block text = make_text(scalar_of<Char>());
    const std::basic_string<Char> content(static_cast<const Char *>(text.data), text.count);
    declare(type, sizeof(Char) == 1 ? "(std::string($0))" : "(std::wstring($0))", 1);
    Stream &made = keep(::new Stream(content));
    if (!std::is_same_v<Stream, std::basic_istringstream<Char>>)
        watch(&made, &see_stream<Stream>, "$0.str()");
    return made;
}

template <class Stream> void see_unread(const Stream &stream) {
    see("$.rdbuf()->in_avail()", stream.rdbuf()->in_avail());
    see("$.fail()", stream.fail());
}

} // namespace cg
