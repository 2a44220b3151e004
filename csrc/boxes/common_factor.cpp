#include "boxes/common_factor.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// The f whose products f_i f_j fit the entries off the diagonal by least squares, one f_i at a
// time.
std::vector<double> loadings(const std::vector<double>& correlation, std::size_t n) {
  constexpr int kSweeps = 30;  // a clear factor settles in about ten, and another is of no use
  const auto dot = kernels<ElementaryKernels>().dot;
  std::size_t hub = 0;  // the variable most correlated with the others gives the start
  const auto strength = [&](std::size_t i) {
    return dot(&correlation[i * n], &correlation[i * n], n);
  };
  for (std::size_t i = 1; i < n; ++i) {
    if (strength(i) > strength(hub)) hub = i;
  }
  std::vector<double> f(&correlation[hub * n], &correlation[hub * n] + n);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (std::size_t i = 0; i < n; ++i) {
      f[i] = 0;
      const double others = dot(f.data(), f.data(), n);
      if (others > 0) f[i] = std::clamp(dot(&correlation[i * n], f.data(), n) / others, -1.0, 1.0);
    }
  }
  return f;
}

}  // namespace

std::optional<Separation> with_common_factor(const std::vector<double>& correlation,
                                             const std::vector<Limits>& limits, double y) {
  const std::size_t n = limits.size();
  std::vector<double> root = correlation;
  if (n < 3 || !factorise(root, n)) return std::nullopt;  // fewer do not determine f
  std::vector<double> f = loadings(correlation, n), white(n);
  double explained = 0;  // f' C^-1 f, the share of the factor's variance that the variables fix
  for (std::size_t i = 0; i < n; ++i) {
    white[i] =
        (f[i] - kernels<ElementaryKernels>().dot(&root[i * n], white.data(), i)) / root[i * n + i];
    explained += white[i] * white[i];
  }
  if (!(explained > 0)) return std::nullopt;
  // From 1 on, the rest would not be positive definite.
  constexpr double kShrunk = 0.9, kMostExplained = 1 - 1e-6;
  const double shrink = explained < kMostExplained ? 1 : std::sqrt(kShrunk / explained);

  std::vector<double> wider{1};
  for (const double loading : f) wider.push_back(shrink * loading);
  for (std::size_t i = 0; i < n; ++i) {
    wider.push_back(shrink * f[i]);
    wider.insert(wider.end(), &correlation[i * n], &correlation[i * n] + n);
  }
  std::vector<Limits> all{{-kInf, kInf, kInf}};
  all.insert(all.end(), limits.begin(), limits.end());
  try {
    return Separation(wider, all, 1, y);
  } catch (const std::invalid_argument&) {
    return std::nullopt;  // the rest of a nearly singular matrix can be singular to rounding
  }
}

}  // namespace nonstat::core
