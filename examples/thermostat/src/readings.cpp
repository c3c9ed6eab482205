#include "thermostat/readings.hpp"

#include <cassert>

namespace thermostat {

int warmest(const std::vector<int> &readings) {
    int best = readings.front();
    for (int reading : readings) {
        if (reading > best)
            best = reading;
    }
    return best;
}

} // namespace thermostat
