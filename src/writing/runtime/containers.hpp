// Making strings, views, containers and streams, for any class of the right shape.
#pragma once

#include <sstream>

#include "observe.hpp"
#include "pointers.hpp"

namespace cg {

// An argument of a class template's instance, which may be one that it got by default.
template <int Position, template <class...> class Template, class... Arguments>
__type_pack_element<Position, Arguments...> *template_argument(Template<Arguments...> *);
template <int Position, class T>
using TemplateArgument =
    std::remove_pointer_t<decltype(template_argument<Position>(static_cast<T *>(nullptr)))>;

template <class T, class Char> T &string(const char *type) {
    const Block text = make_text(scalar_of<Char>());
    T &made = keep(::new T(static_cast<const Char *>(text.data), text.count));
    construct(type, "($0)", 1);
    return made;
}

// The elements are in a block of their own, so that reading one past the end shows.
template <class T, class E> T &span(E *data, const char *type) {
    T &made = keep(::new T(data, count_of(data)));
    say_number(count_of(data));
    construct(type, "($*)", 2);
    return made;
}

// `statement` spells one `add`. Without it, the elements are spelled in braces.
template <class T, class E>
T &collection(const char *type, void (*add)(T &, E &), const char *statement) {
    Nest nest(type);
    T &made = keep(::new T());
    if (statement)
        declare(type, "{}", 0);
    Loop loop;
    while (!nest.is_deep() && loop.more()) {
        add(made, cg_make<E>());
        if (statement)
            state(statement, 1);
    }
    if (!statement)
        declare(type, "{$*}", loop.count);
    finish_object(__builtin_addressof(made));
    return made;
}

template <class T, class Key, class Value> T &map(const char *type) {
    Nest nest(type);
    T &made = keep(::new T());
    declare(type, "{}", 0);
    Loop loop;
    while (!nest.is_deep() && loop.more()) {
        Key &key = cg_make<Key>();
        made.emplace(pass(key), pass(cg_make<Value>()));
        state(is_copyable<Value> ? "$..emplace($0, $1);" : "$..emplace($0, std::move($1));", 2);
    }
    finish_object(__builtin_addressof(made));
    return made;
}

template <class T, class E> T &initializer_list(const char *type) {
    Nest nest(type);
    struct Layout {
        const E *data;
        std::size_t size;
    };
    constexpr unsigned most = 16;
    E *data = static_cast<E *>(allocate(most * sizeof(E)));
    Loop loop;
    while (!nest.is_deep() && loop.more(most))
        ::new (static_cast<void *>(data + loop.count - 1)) E(pass(cg_make<E>()));
    declare(type, "{$*}", loop.count);
    return boxed(__builtin_bit_cast(T, Layout{data, loop.count}));
}

// Gives the first elements of an array values of their own.
template <class Array> void fill(Array &array, unsigned size, const char *statement) {
    Loop loop;
    while (loop.more(size)) {
        array[loop.count - 1] = pass(cg_make<Bare<decltype(array[0])>>());
        say_number(loop.count - 1);
        state(statement, 2);
    }
}

template <class Array> Array &filled(Array &array, unsigned size, const char *type) {
    declare(type, "{}", 0);
    fill(array, size, "$.[$1] = $0;");
    return array;
}

template <class T> T &inserter(const char *type, const char *container_type) {
    auto &output = keep(::new typename T::container_type());
    declare(container_type, "{}", 0);
    declare(type, "($0)", 1);
    return keep(::new T(output));
}

template <class T, class E> T &smart_pointer(const char *type, const char *element_type) {
    const bool is_null = is_null_argument();
    Nest nest(type);
    if (is_null || nest.is_deep()) {
        declare(type, "{}", 0);
        return keep(::new T());
    }
    E *object = __builtin_addressof(cg_make<E>());
    disown(object);
    on_heap(element_type);
    declare(type, "(&$0)", 1);
    return keep(::new T(object));
}

// A shared pointer to a block that stays the runtime's.
template <class T, class E> T &shared(E *data, const char *type) {
    declare(type, "($0, [](auto*) {})", 1);
    return keep(::new T(data, [](E *) {}));
}

template <class T, class Container> T &first(Container &container) {
    again(0);
    say("$0.begin()", 1);
    return keep(::new T(container.begin()));
}

template <class T, class Container> T &last(Container &container) {
    again(1);
    say("$0.end()", 1);
    return keep(::new T(container.end()));
}

template <class File> File &file() {
    File *opened = fmemopen(nullptr, 4096, "w+");
    own(&boxed(opened), sizeof opened, [](void *box) {
        if (File *file = *static_cast<File **>(box); is_allocated(file))
            std::fclose(file);
    });
    declare("auto&", " = *fmemopen(nullptr, 4096, \"w+\")", 0);
    return adopt(opened);
}

// A position in a container of its own.
template <class T, class Container> T &iterator(Container &container, const char *type) {
    T at = container.begin();
    Loop loop;
    while (at != container.end() && loop.more())
        ++at;
    say_number(loop.count);
    declare(type, "(std::next($0.begin(), $1))", 2);
    return keep(::new T(at));
}

// A position in the object that is called, whose spelling is on the stack. It is not before
// `least`.
template <class T, class Container>
T &position(Container &container, const char *type, const T *least, bool may_be_end) {
    auto at = container.begin();
    unsigned passed = 0;
    for (; least && T(at) != *least; ++at)
        ++passed;
    Loop loop;
    while (at != container.end() && loop.more())
        ++at;
    if (!may_be_end && at == container.end())
        invalid_input();
    say_number(passed + loop.count);
    declare(type, "(std::next($0.begin(), $1))", 2);
    return keep(::new T(at));
}

template <class Stream> void look_at_stream(void *stream) {
    const auto text = static_cast<Stream *>(stream)->str();
    see_text(text.data(), text.size() * sizeof(text[0]));
}

template <class Stream> Stream &output_stream(const char *type) {
    Stream &made = keep(::new Stream());
    declare(type, "{}", 0);
    watch(&made, &look_at_stream<Stream>, "$0.str()");
    return made;
}

template <class Stream> Stream &input_stream(const char *type) {
    using Char = typename Stream::char_type;
    const Block text = make_text(scalar_of<Char>());
    const std::basic_string<Char> content(static_cast<const Char *>(text.data), text.count);
    declare(type, sizeof(Char) == 1 ? "(std::string($0))" : "(std::wstring($0))", 1);
    Stream &made = keep(::new Stream(content));
    if (!std::is_same_v<Stream, std::basic_istringstream<Char>>)
        watch(&made, &look_at_stream<Stream>, "$0.str()");
    return made;
}

} // namespace cg
