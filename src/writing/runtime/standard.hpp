// Precompiled for the sources and tests that share no heavier headers. Parsing these is about half
// of what a small file costs.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <deque>
#include <fstream>
#include <functional>
#include <iomanip>
#include <iostream>
#include <limits>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

#if __cpp_exceptions && __cpp_rtti
#include "suite/cases.hpp"
#endif
