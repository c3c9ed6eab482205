// In a comparison by harness, an environment variable that the code asks for may be set.
#pragma once

#include <set>

#include "../decode.hpp"

namespace host {

// All that either revision has asked for in this process.
std::set<std::string> variable_names;
std::vector<Bytes> variable_values;
bool has_variable_values;

// It follows from the name, so both revisions get the same in whatever order they ask.
inline const char *value_of_variable(const std::string &name) {
    if (!std::exchange(has_variable_values, true))
        variable_values = next_texts(Environment);
    const Bytes *value = among(variable_values, name);
    return value ? value->c_str() : nullptr;
}

// Head's run shows the mutator the values, even of a variable that only base asks for.
inline void set_up_environment() {
    InHost in_host;
    has_variable_values = false;
    for (const std::string &name : variable_names)
        if (const char *value = value_of_variable(name); value && is_spelling())
            preamble += "setenv(" + quoted(name.data(), name.size()) + ", " +
                        quoted(value, std::strlen(value)) + ", 1);\n";
}

} // namespace host

extern "C" const char *__wrap_getenv(const char *name) {
    using namespace host;
    const char *real = std::getenv(name);
    if (real || !is_counting || !is_main_thread || !is_comparison() || plan.is_test)
        return real;
    InHost in_host;
    if (variable_names.size() < 8)
        variable_names.insert(name);
    return variable_names.count(name) ? value_of_variable(name) : nullptr;
}
