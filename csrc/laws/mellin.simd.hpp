// Probabilities and quantiles of a product of gamma variables and their inverses, with no table.
//
// Without memory q is such a product, so K(s) = log E[q^s] is a sum of four log gamma ratios. The
// tail beyond e^t is the integral of exp(K(s) - s t) / (2 pi i s) along a path between the poles.
// On a hyperbola through the saddle the trapezoid rule needs 30 to 60 nodes, in the bulk and in the
// far tails alike. The nodes do not depend on t, so they serve all the steps towards a quantile.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// For each point, Y is the sum of sign * log G_shape, with G_a a gamma variable of shape a and
// mean 1. A shape may be infinite, but not all of them.
struct GammaProducts {
  static constexpr int kFactors = 4;
  const double* shapes[kFactors];
  double signs[kFactors];
  // All points have the first one's shapes, and lie close in order. They then share their nodes, so
  // that a value's last digits depend on the points before it.
  bool shared;
};

// Gives NaN where its error estimate passes 1e-14, and returns what is not finite as it is. The
// arrays may be the same.
using MellinKernel = void (*)(const GammaProducts&, const double* x, std::size_t n, double* out);

struct MellinKernels {
  MellinKernel logit;     // of P(Y <= x)
  MellinKernel quantile;  // its inverse
  // The rows get log P(Y > x), and its derivatives in the inverses of the last three shapes and in
  // x. That in an infinite shape is 0. Where the first is not finite, the others hold anything.
  void (*tail_jets)(const GammaProducts&, const double* x, std::size_t n, double* const* rows);
};

}  // namespace nonstat::core
