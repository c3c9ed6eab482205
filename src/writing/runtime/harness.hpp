// Included ahead of the project's code in every harness.
#pragma once

// The runtime needs some of these. Contracts may use the rest.
#include <algorithm>
#include <cctype>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <iterator>
#include <limits>
#include <memory>
#include <sstream>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "abi.hpp"

// Plumbing needs no checks, and compiles several times faster without them.
#define CG_PLAIN __attribute__((no_sanitize("address", "undefined", "coverage")))
#define CG_PLAIN_BEGIN                                                                             \
    _Pragma("clang attribute push(__attribute__((no_sanitize(\"address\", \"undefined\", \
\"coverage\"))), apply_to = function)")
#define CG_PLAIN_END _Pragma("clang attribute pop")

#define CG_MUTANT(id) (!__builtin_is_constant_evaluated() && ::cg_mutants[id])

CG_PLAIN_BEGIN
#include "clauses.hpp"
#include "constants.hpp"
#include "conversion.hpp"
#include "domains.hpp"
#include "variables.hpp"
// It records through the fakes.
#include "callable.hpp"
CG_PLAIN_END

#include "allocator.hpp"
#include "element.hpp"
#include "logic.hpp"
