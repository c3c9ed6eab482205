// Included ahead of a file whose functions have probes, with what their clauses may use.
#pragma once

#include <algorithm>
#include <cctype>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <limits>

#include "../logic.hpp"
#include "../probe.hpp"
