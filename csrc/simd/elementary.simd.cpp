#include "simd/elementary.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

void exp_affine(const double* x, double slope, double offset, std::size_t n, double* out) {
  map(
      n, out, [=](Vec v) NONSTAT_INLINED { return exp(xsimd::fma(v, Vec(slope), Vec(offset))); },
      x);
}

void logarithm(const double* x, std::size_t n, double* out) {
  map(n, out, [](Vec value) NONSTAT_INLINED { return log(value); }, x);
}

void logistic(const double* logit, double sign, bool log, std::size_t n, double* out) {
  if (log) return map(n, out, [=](Vec v) { return log_sigmoid(sign * v); }, logit);
  map(n, out, [=](Vec v) NONSTAT_INLINED { return sigmoid(sign * v); }, logit);
}

bool keep_between(double low, double high, std::size_t n, double* x) {
  auto all = Vec(0) == Vec(0);
  map(
      n, x,
      [&](Vec v) NONSTAT_INLINED {
        const auto inside = (v >= Vec(low)) & (v <= Vec(high));
        all = all & inside;
        return xsimd::select(inside, v, Vec(builtin::kNaN));
      },
      x);
  return !xsimd::all(all);
}

bool has_nan(const double* x, std::size_t n) {
  Mask found(false);
  std::size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) found = found | isnan(Vec::load_unaligned(x + i));
  return any(found) || (i < n && any(isnan(load_some(x + i, n - i))));
}

}  // namespace

NONSTAT_KERNELS(ElementaryKernels, exp_affine, logarithm, logistic, dot, keep_between, has_nan)

}  // namespace nonstat::core
