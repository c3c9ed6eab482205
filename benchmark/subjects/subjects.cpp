// Functions of numbers, of text and of a container, for the benchmark of the engine.
#include <string>
#include <vector>

// candidates of clamped
long clamped(int value, int low, int high) {
    if (value < low)
        return low;
    return value > high ? high : value;
}

// candidates of count_spaces
std::size_t count_spaces(const std::string &text) {
    std::size_t count = 0;
    for (char letter : text)
        if (letter == ' ' || letter == '\t')
            ++count;
    return count;
}

// candidates of largest
int largest(const std::vector<int> &values) {
    int best = values.empty() ? 0 : values[0];
    for (int value : values)
        if (value > best)
            best = value;
    return best;
}
