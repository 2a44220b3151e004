// The expected shortfall: the mean of an amplitude beyond its quantile.
#pragma once

#include <cstddef>

#include "laws/law.hpp"

namespace nonstat::core {

// Its logarithm at loc 0 and scale 1, where it may be beyond the range of doubles, for a law of
// dim 1 and n <= kBlock. NaN for a level outside [0, 1]. `level` and `out` may be the same array.
void log_shortfall(const Law& law, const double* level, std::size_t n, double* out);

}  // namespace nonstat::core
