// Spells the decoded input as C++ statements. It does nothing unless the run is a replay.
#pragma once

#include <algorithm>

#include "heap.hpp"

namespace host {

using Wide = __int128;

// A statement, or the declaration of a variable. Variables are written as `\1`, a number and `\2`
// until the end, because the name of an argument is known only once it is complete.
struct Line {
    std::string type, text, name;
    bool is_on_heap = false;
    // The parameter or field that it was made for.
    const char *purpose = nullptr;
    bool is_dropped = false;
};
std::vector<Line> lines;
std::vector<std::string> spellings;
// Statements that come before all others.
std::string preamble;
const char *current_name;
// A crash needs its buffers spelled with their exact sizes. Elsewhere a string literal reads
// better.
bool wants_exact_buffers;

inline bool is_spelling() { return is_tracing && !is_making_twin; }

inline std::string decimal(Wide value) {
    char text[32];
    if (value < 0)
        std::snprintf(text, sizeof text, "%lld", static_cast<long long>(value));
    else
        std::snprintf(text, sizeof text, "%llu", static_cast<u64>(value));
    return text;
}

inline std::string escaped(unsigned char letter, unsigned char quote) {
    if (letter == '\n')
        return "\\n";
    if (letter == '\t')
        return "\\t";
    if (letter == '\\' || letter == quote)
        return {'\\', char(letter)};
    if (letter >= ' ' && letter < 127)
        return {char(letter)};
    char text[8];
    std::snprintf(text, sizeof text, letter == 0 && quote == '\'' ? "\\0" : "\\x%02X", letter);
    return text;
}

inline std::string quoted(const char *data, std::size_t size) {
    std::string text = "\"";
    bool after_hex = false;
    for (std::size_t i = 0; i < size; ++i) {
        // A hexadecimal escape would swallow the digit, and two question marks may start a
        // trigraph.
        if ((after_hex && std::isxdigit(static_cast<uint8_t>(data[i]))) ||
            (i && data[i] == '?' && data[i - 1] == '?'))
            text += "\" \"";
        const std::string letter = escaped(data[i], '"');
        after_hex = letter.size() == 4;
        text += letter;
    }
    return text + '"';
}

inline std::string take(const char *format, unsigned count) {
    if (count > spellings.size())
        cg::invalid_input();
    const std::size_t first = spellings.size() - count;
    std::string text;
    for (const char *at = format; *at; ++at) {
        if (*at != '$') {
            text += *at;
        } else if (*++at == '.') {
            text += spellings[first - 1];
        } else if (*at == '*') {
            for (unsigned i = 0; i < count; ++i)
                text += (i ? ", " : "") + spellings[first + i];
        } else {
            char *end;
            text += spellings[first + std::strtoul(at, &end, 10)];
            at = end - 1;
        }
    }
    spellings.resize(first);
    return text;
}

inline std::string add_variable(const std::string &type, const std::string &initializer) {
    lines.push_back({type, initializer, "", false, current_name});
    return '\1' + decimal(lines.size() - 1) + '\2';
}

// The declaration of the variable that this spelling is, if it is one.
inline Line *variable_in(const std::string &spelling) {
    if (spelling[0] != '\1' || spelling.find('\2') != spelling.size() - 1)
        return nullptr;
    return &lines[std::atoi(spelling.c_str() + 1)];
}

inline std::string with_names(const std::string &text) {
    std::string named;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text[i] != '\1') {
            named += text[i];
            continue;
        }
        named += lines[std::atoi(text.c_str() + i + 1)].name;
        i = text.find('\2', i);
    }
    return named;
}

// Whether it is a variable's name, or a type's or a function's, which a variable would hide.
inline bool is_taken(const std::string &name) {
    const auto has_it = [&](const std::string &code) {
        const auto is_of_a_name = [&](std::size_t at) {
            return at < code.size() &&
                   (std::isalnum(uint8_t(code[at])) || std::strchr("_.\"", code[at]));
        };
        for (std::size_t at = 0; (at = code.find(name, at)) != code.npos; ++at)
            if (!is_of_a_name(at - 1) && !is_of_a_name(at + name.size()) &&
                (!at || code[at - 1] != ':'))
                return true;
        return false;
    };
    for (Line &line : lines)
        if (line.name == name || has_it(line.type) || has_it(line.text))
            return true;
    return false;
}

// An empty variable that nothing names, as one that was made for a field which was empty already.
inline void drop_unused_variables() {
    for (Line &line : lines) {
        const std::string mark = '\1' + decimal(&line - lines.data()) + '\2';
        const auto names_it = [&](const Line &it) { return it.text.find(mark) != it.text.npos; };
        const bool is_empty = line.text == "{}" || line.text == "(\"\")";
        line.is_dropped = is_empty && line.name.empty() && line.type.compare(0, 5, "std::") == 0 &&
                          std::none_of(lines.begin(), lines.end(), names_it);
    }
}

inline std::string spelled_input() {
    drop_unused_variables();
    for (Line &line : lines) {
        const std::string wanted = line.purpose ? line.purpose : "value";
        for (unsigned number = 1; !line.type.empty() && !line.is_dropped && line.name.empty();
             ++number)
            if (const std::string name = number == 1   ? wanted
                                         : number == 2 ? "the_" + wanted
                                                       : wanted + decimal(number - 1);
                !is_taken(name))
                line.name = name;
    }
    std::string code = preamble;
    for (Line &line : lines) {
        if (line.is_dropped)
            continue;
        const std::string text = with_names(line.text);
        const bool is_assigned = text[0] == ' ';
        const bool has_declarator = (!line.type.empty() && std::strchr(")]", line.type.back())) ||
                                    line.type.find("::*)") != std::string::npos;
        std::string type = has_declarator ? "std::enable_if_t<true, " + line.type + ">" : line.type;
        if (type.size() > 2 && type.compare(type.size() - 2, 2, " *") == 0)
            type.erase(type.size() - 2, 1);
        const std::size_t bounds = line.type.find('[');
        if (line.type.empty())
            code += text;
        else if (line.type.back() == ']' && !is_assigned &&
                 line.type.find('<') == std::string::npos)
            code += line.type.substr(0, bounds) + " " + line.name + line.type.substr(bounds) +
                    text + ";";
        else if (line.is_on_heap)
            code += "auto& " + line.name + " = *new " + type +
                    (is_assigned ? "(" + text.substr(3) + ")" : text) + ";";
        else
            code += type + " " + line.name + text + ";";
        code += '\n';
    }
    return code;
}

} // namespace host

#define CG_SPELLING                                                                                \
    if (!host::is_spelling())                                                                      \
        return;                                                                                    \
    host::InHost in_host;                                                                          \
    using namespace host

cg::Named::Named(const char *name) : outer(host::current_name) { host::current_name = name; }
cg::Named::~Named() { host::current_name = outer; }
const char *cg::current_name() { return host::current_name ? host::current_name : "value"; }

void cg::say(const char *format, unsigned taken) {
    CG_SPELLING;
    spellings.push_back(take(format, taken));
}

void cg::say_number(unsigned long long number) {
    CG_SPELLING;
    spellings.push_back(decimal(number));
}

void cg::construct(const char *type, const char *format, unsigned taken) {
    CG_SPELLING;
    spellings.push_back(type + take(format, taken));
}

void cg::again(unsigned below_top) {
    CG_SPELLING;
    spellings.push_back(spellings[spellings.size() - 1 - below_top]);
}

void cg::declare(const char *type, const char *format, unsigned taken) {
    CG_SPELLING;
    spellings.push_back(add_variable(type, take(format, taken)));
}

void cg::state(const char *format, unsigned taken) {
    CG_SPELLING;
    if (const std::string text = take(format, taken); !text.empty())
        lines.push_back({"", text, "", false});
}

void cg::variable(const char *type) {
    CG_SPELLING;
    std::string &top = spellings.back();
    if (variable_in(top))
        return;
    const std::size_t size = std::strlen(type);
    const bool is_constructed = top.compare(0, size, type) == 0 && top[size] == '(';
    // The type is in the declaration, so the literal can do without it.
    if (top.compare(0, size + 2, std::string("(") + type + ")") == 0)
        top.erase(0, size + 2);
    if (std::strchr("-0123456789", top[0]) && top.size() < 12)
        top.erase(top.find_last_not_of("ulL") + 1);
    top = add_variable(type, is_constructed ? top.substr(size) : " = " + top);
}

void cg::argument_done(const char *name, const char *type) {
    ++host::current_argument;
    variable(type);
    CG_SPELLING;
    Line *line = variable_in(spellings.back());
    if (line->name.empty())
        line->name = name;
    else
        variable_in(add_variable("auto&", " = " + spellings.back()))->name = name;
}

void cg::on_heap(const char *type) {
    variable(type);
    CG_SPELLING;
    variable_in(spellings.back())->is_on_heap = true;
}
