// What fakes and recording callbacks are built from, in a harness and in a reproducer alike.
#include <deque>
#include <initializer_list>
#include <memory>
#include <string>
#include <type_traits>

namespace contractgate {

// The harness and the reproducer each define these.
template <class... Arguments> void record(const std::string &call, const Arguments &...);
inline void may_fail(bool is_command);
inline const char *name_fake();
inline bool is_readable(const char *);

template <class T, class = void> constexpr bool is_text = false;
template <class T>
constexpr bool is_text<
    T, std::void_t<decltype(std::declval<const T &>().size(), std::declval<const T &>().data())>> =
    std::is_same_v<decltype(std::declval<const T &>().data()), const char *>;
template <class T>
constexpr bool is_bytes =
    std::is_same_v<T, const char *> || std::is_same_v<T, const unsigned char *> ||
    std::is_same_v<T, const void *>;

inline std::string in_quotes(const void *data, std::size_t size) {
    std::string text = "\"";
    for (std::size_t i = 0; data && i < size; ++i) {
        const unsigned char byte = static_cast<const unsigned char *>(data)[i];
        if (byte >= ' ' && byte < 127 && byte != '"' && byte != '\\')
            text += char(byte);
        else if (byte == '\n')
            text += "\\n";
        else
            text += {'\\', char('0' + byte / 64), char('0' + byte / 8 % 8), char('0' + byte % 8)};
    }
    return text + '"';
}

template <class Size> std::string bytes(const void *data, Size size) {
    return data && size > 0 ? std::string(static_cast<const char *>(data), size) : std::string();
}

// The arguments of a call. What is not an integer or text is `...`, and is observed apart.
inline std::string listed() { return ""; }

inline const std::size_t *size_among() { return nullptr; }
template <class T, class... Rest> const std::size_t *size_among(const T &first, const Rest &...) {
    if constexpr (std::is_same_v<T, std::size_t>)
        return &first;
    return nullptr;
}

template <class T, class... Rest> std::string listed(const T &value, const Rest &...rest) {
    std::string text = "...";
    if constexpr (std::is_same_v<T, bool>) {
        text = value ? "true" : "false";
    } else if constexpr (std::is_integral_v<T>) {
        text = std::to_string(
            static_cast<std::conditional_t<std::is_signed_v<T>, long, unsigned long>>(value));
    } else if constexpr (std::is_same_v<T, const char *>) {
        std::size_t size = 0;
        while (value && is_readable(value + size) && value[size])
            ++size;
        text = !value ? "nullptr" : is_readable(value + size) ? in_quotes(value, size) : text;
    } else if constexpr (is_text<T>) {
        text = in_quotes(value.data(), value.size());
    }
    if constexpr (is_bytes<T>)
        if (const std::size_t *size = size_among(rest...))
            text = in_quotes(value, *size);
    return text + (sizeof...(rest) ? ", " : "") + listed(rest...);
}

template <class T> unsigned long weight(const T &value) {
    if constexpr (std::is_enum_v<T>)
        return static_cast<unsigned long>(value);
    return 0;
}

// What one method gives back. Where it has none, the method does nothing.
template <class T> struct Answers : std::deque<T> {
    T *next() { return used < this->size() ? &(*this)[used++] : nullptr; }
    T *to(unsigned long question) {
        return this->empty() ? nullptr : &(*this)[question % this->size()];
    }
    std::size_t used = 0;
};

// What does not fit is left for the next read, so the size of the caller's buffer is its own
// business.
template <class Size> std::size_t read(Answers<std::string> &answers, void *buffer, Size room) {
    std::string *answer = room > 0 ? answers.next() : nullptr;
    if (!answer)
        return 0;
    const std::size_t size = answer->copy(static_cast<char *>(buffer), room);
    answers.used -= !answer->erase(0, size).empty();
    return size;
}

struct Fake {
    template <class... Arguments> void tell(const char *method, const Arguments &...arguments) {
        record(name + (method + ("(" + listed(arguments...) + ")")), arguments...);
        ++commands;
    }

    // The same question has the same answer until the fake is told something.
    template <class... Arguments> unsigned long ask(const Arguments &...arguments) const {
        unsigned long hash = (weight(arguments) + ... + 0);
        for (char letter : listed(arguments...))
            hash = hash * 37 + letter;
        return hash + commands;
    }

    const char *name = name_fake();
    unsigned long commands = 0;
};

// A callback. One that returns nothing, or takes nothing, is told. Any other is asked.
template <class Result = void> struct Callback {
    using Answer = std::conditional_t<std::is_void_v<Result>, bool, Result>;
    struct State {
        Fake fake;
        Answers<Answer> answers;
    };

    Callback(std::initializer_list<Answer> answers = {}) { state->answers.assign(answers); }

    template <class... Arguments> Result operator()(const Arguments &...arguments) const {
        constexpr bool is_command = std::is_void_v<Result> || sizeof...(arguments) == 0;
        if (is_command)
            state->fake.tell("", arguments...);
        may_fail(is_command);
        if constexpr (!std::is_void_v<Result>) {
            const Answer *answer = is_command ? state->answers.next()
                                              : state->answers.to(state->fake.ask(arguments...));
            return answer ? *answer : Answer{};
        }
    }

    std::shared_ptr<State> state = std::make_shared<State>();
};

// The name under which the calls of a template's callable are recorded, if they are.
inline const char *recorded_callable;

} // namespace contractgate
