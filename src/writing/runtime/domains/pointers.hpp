// Pointers: to exact-size blocks, to single objects, and to the ends of ranges.
#pragma once

#include "../observe.hpp"

namespace cg {

template <class T>
using Element = std::conditional_t<std::is_void_v<T>, unsigned char, std::remove_cv_t<T>>;

// A pointer to numbers or characters. As an argument it is sometimes null, or into another block.
template <class T> T *&block(Form form, const void *like = nullptr) {
    const Block made = make_block(scalar_of<Element<T>>(), std::is_const_v<T>, form, like);
    return boxed(static_cast<T *>(made.data));
}

// A pointer to an array of anything else.
template <class T> T *&array(const char *type, Form form, const void *like = nullptr) {
    using E = std::remove_cv_t<T>;
    constexpr unsigned most = 32;
    Nest nest(type);
    E *made[most];
    Loop loop;
    unsigned count = 0;
    while (form == Matching ? count < count_of(like) : !nest.is_deep() && loop.more(most)) {
        if (count == most)
            invalid_input();
        made[count++] = __builtin_addressof(cg_make<E>());
    }
    E *data = static_cast<E *>(::operator new(count * sizeof(E)));
    for (unsigned i = 0; i < count; ++i)
        ::new (static_cast<void *>(data + i)) E(pass(*made[i]));
    add_block({data, count}, sizeof(E), type);
    return boxed<T *>(data);
}

// The `argv` of a program: its name, more words, and a null.
template <class T> T *&command_line(const char *type) {
    using Word = std::remove_cv_t<T>;
    constexpr unsigned most = 16;
    Nest nest(type);
    Word made[most];
    unsigned count = 0;
    for (Loop loop; count == 0 || loop.more(most - 1); ++count) {
        const Block text = make_text(scalar_of<char>());
        char *word = static_cast<char *>(allocate(text.count + 1));
        __builtin_memcpy(word, text.data, text.count);
        word[text.count] = 0;
        say("(new std::string($0))->data()", 1);
        made[count] = word;
    }
    Word *data = static_cast<Word *>(::operator new((count + 1) * sizeof(Word)));
    __builtin_memcpy(data, made, count * sizeof(Word));
    data[count] = nullptr;
    add_block({data, count}, sizeof(Word), type);
    return boxed<T *>(data);
}

template <class Pointer> Pointer &null(const char *spelling) {
    say(spelling);
    return boxed<Pointer>(nullptr);
}

// A pointer to one object. Links between objects end in null; other pointers of a set-up never do.
template <class T> T *&pointer(const char *type, const char *null_spelling, bool is_link) {
    if (is_link ? !Loop().more() || Nest(type).is_deep() : is_null_argument())
        return null<T *>(null_spelling);
    Nest nest(type);
    T *object = __builtin_addressof(named(cg_make<std::remove_cv_t<T>>(), type));
    say("&$0", 1);
    return boxed(object);
}

template <class T> T &length(const void *block) {
    return *static_cast<T *>(make_length(scalar_of<T>(), block));
}

template <class T> T *&length_cell(const void *block, const char *type) {
    T *cell = &named(length<std::remove_cv_t<T>>(block), type);
    say("&$0", 1);
    return boxed(cell);
}

// A variadic function gets only its named arguments, so its format must ask for no more.
template <class Char> Char *&plain_format(Char *&format) {
    for (Char *at = format; at && is_readable(at) && *at; ++at) {
        if (*at != '%')
            continue;
        ++at;
        if (!is_readable(at) || *at != '%')
            invalid_input();
    }
    return format;
}

// The end of the block that `begin` starts.
template <class Pointer> Pointer &end(const void *begin) {
    return boxed(static_cast<Pointer>(make_end(begin)));
}

template <class T> void see_through(T *pointer) {
    if constexpr (std::is_function_v<T>) {
        see_word(pointer ? "a function" : "nullptr");
    } else if constexpr (!is_complete<T>) {
        see_pointer(const_cast<const Bare<T> *>(pointer), 0);
    } else if (see_pointer(const_cast<const Bare<T> *>(pointer), sizeof(T))) {
        if constexpr (std::is_same_v<T, const char> || std::is_same_v<T, char>)
            see_c_string(pointer);
        else
            see("(*$)", *pointer);
    }
}

// Two fields that are the ends of a range.
template <class T> void see_range(const char *label, T *begin, T *end) {
    Part part(label);
    see("the length of $", end - begin);
    if (begin >= end || !see_pointer(begin, sizeof(T)))
        return;
    if constexpr (std::is_same_v<Bare<T>, char>)
        see_text(begin, end - begin);
    else
        for (long i = 0; i < end - begin && has_room(); ++i)
            see("$[#]", begin[i], i);
}

// What an accessor points to. Its own neighbours are only seen to be there or not.
template <class T> void see_neighbour(const char *label, T *neighbour) {
    if (!neighbour)
        return see(label, neighbour);
    const Neighbour level;
    if (level.is_nearest)
        return see(label, neighbour);
    Part part(label);
    see_word("a pointer");
}

// The elements of a block that was made as an argument.
template <class T> void see_elements(const char *label, T *data) {
    Part part(label);
    if constexpr (std::is_arithmetic_v<Element<T>>) {
        see_block(scalar_of<Element<T>>(), const_cast<const Bare<T> *>(data));
    } else {
        for (std::size_t i = 0; i < count_of(data); ++i)
            see("$[#]", data[i], i);
    }
}

template <class T> struct Observer<T *> {
    static void observe(T *pointer) { see_through(pointer); }
};

} // namespace cg
