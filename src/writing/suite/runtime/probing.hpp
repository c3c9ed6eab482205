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

// On a layer of precompiled headers, the runtime has brought its own copy.
#ifndef CG_PLAIN
#include "logic.hpp"
#endif
#include "probe.hpp"
