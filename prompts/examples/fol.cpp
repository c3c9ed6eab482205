#include <set>
#include <string>
#include <vector>

// ensures: __out <= text.size()
// ensures: FORALL(0, __out, i, text[i] == ' ')
// ensures: __out < text.size() ==> text[__out] != ' '
std::size_t indent_width(const std::string& text) {
    std::size_t width = 0;
    while (width < text.size() && text[width] == ' ') ++width;
    return width;
}

// ensures: __out == EXISTS(ports.begin(), ports.end(), it, *it < 1024)
bool has_system_port(const std::set<int>& ports) {
    for (int port : ports)
        if (port < 1024) return true;
    return false;
}

// ensures: __out == COUNT(1, levels.size(), i, levels[i - 1] < levels[i])
int rises(const std::vector<int>& levels) {
    int count = 0;
    for (std::size_t i = 1; i < levels.size(); ++i) count += levels[i - 1] < levels[i];
    return count;
}

// ensures: __out == SUM(0, words.size(), i, words[i].size())
std::size_t total_length(const std::vector<std::string>& words) {
    std::size_t total = 0;
    for (const std::string& word : words) total += word.size();
    return total;
}

// ensures: values.size() == old(values.size())
// ensures: FORALL(0, values.size(), i, values[i] == (old(values[i]) > cap ? cap : old(values[i])))
void cap_all(std::vector<int>& values, int cap) {
    for (int& value : values)
        if (value > cap) value = cap;
}
