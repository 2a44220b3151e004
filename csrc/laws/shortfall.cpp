#include "laws/shortfall.hpp"

#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {

// E[X; X > x] = g_-1(x^2) / (2 pi)
void log_shortfall(const Model& model, const double* level, std::size_t n, double* out) {
  const auto one = model.law(1), below = model.law(-1);
  const Generator& generator = below->generator();
  const double shift = one->logit().shift() - generator.shift();
  parallel_for(n, kBlock, [&](std::size_t begin, std::size_t end) {
    const std::size_t size = end - begin;
    double t[kBlock];
    kernels().odds(level + begin, true, size, t);
    for (std::size_t i = 0; i < size; ++i) t[i] = -std::log(t[i]);
    one->quantile().curve()(t, size, t);
    for (std::size_t i = 0; i < size; ++i) t[i] += shift;
    generator.curve()(t, size, t);
    for (std::size_t i = begin; i < end; ++i) {
      out[i] = level[i] == 1 ? kInf : t[i - begin] - std::log1p(-level[i]) - kLog2Pi;
    }
  });
}

}  // namespace nonstat::core
