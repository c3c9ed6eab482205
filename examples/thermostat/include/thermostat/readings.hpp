#pragma once

#include <vector>

namespace thermostat {

// The highest of the readings, in tenths of a degree.
// requires: !readings.empty()
// ensures: FORALL(0, readings.size(), i, readings[i] <= __out)
// ensures: EXISTS(0, readings.size(), i, readings[i] == __out)
int warmest(const std::vector<int> &readings);

} // namespace thermostat
