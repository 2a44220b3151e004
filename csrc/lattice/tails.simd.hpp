// The lattice for points that each have their own law, without memory: probabilities and quantiles
// of u = log(G_d G_n / (G_h G_k)), for d > 0. See "Probabilities" in docs/methods.md.
#pragma once

#include "lattice/points.simd.hpp"

namespace nonstat::core {

// Each returns an argument that is not finite as it is, and gives NaN where it cannot reach its
// depth. The result may be the same array as the argument.
struct TailKernels {
  PointKernel logit;     // of the probability of at most u
  PointKernel quantile;  // its inverse
  // The rows get the logarithm of the probability beyond u, and its derivatives in nu, eta, kappa
  // and u. Where the first is not finite, the others hold anything.
  void (*tail_jets)(const PointShapes&, const double* u, std::size_t n, double* const* rows);
};

}  // namespace nonstat::core
