// Boost.Test's typed cases take a list of Boost.MPL, which need not be installed for that alone.
#pragma once

#include "frameworks.hpp"

#if __has_include(<boost/mpl/list.hpp>)
#include <boost/mpl/list.hpp>
#else
namespace boost::mpl {
template <class... T> struct list {};
} // namespace boost::mpl
#endif
