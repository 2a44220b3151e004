#include "laws/shortfall.hpp"

#include "laws/maps.simd.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

// E[X; X > x] = g_-1(x^2) / (2 pi)
void log_shortfall(const Law& law, const double* level, std::size_t n, double* out) {
  const Generator& generator = law.two_below().generator();
  const double shift = law.logit().shift() - generator.shift();
  double t[kBlock];
  kernels<MapKernels>().odds(level, true, n, t);
  law.quantile().table(-1)({}, t, n, t);
  for (std::size_t i = 0; i < n; ++i) t[i] += shift;
  generator.curve()(t, n, t);
  for (std::size_t i = 0; i < n; ++i) {
    out[i] = level[i] == 1 ? kInf : t[i] - std::log1p(-level[i]) - kLog2Pi;
  }
}

}  // namespace nonstat::core
