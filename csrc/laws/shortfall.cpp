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
  // Far out, g_-1 magnifies the error of a quantile by the slope of the tail's logarithm. The tail
  // at that same quantile does too, so their ratio does not. Up to this level the slope is
  // below 12.
  constexpr double kFar = 0.999;
  double log_tail[kBlock];
  for (std::size_t i = 0; i < n; ++i) {
    log_tail[i] = std::log1p(-level[i]);
    if (level[i] > kFar && level[i] < 1) {
      const double logit = law.logit().curve()(t[i]);
      log_tail[i] = -logit - std::log1p(std::exp(-logit)) - kLog2;
    }
    t[i] += shift;
  }
  generator.curve()(t, n, t);
  for (std::size_t i = 0; i < n; ++i) out[i] = level[i] == 1 ? kInf : t[i] - log_tail[i] - kLog2Pi;
}

}  // namespace nonstat::core
