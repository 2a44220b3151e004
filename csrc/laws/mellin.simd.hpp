// The characteristic function without memory, from its Mellin transform. See "The characteristic
// function" in docs/methods.md, which also says why the lattice does not serve it.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// For each point the shapes h, k and n of Y = log(G_1 G_h G_k / G_n). Each may be infinite.
struct GammaProducts {
  const double* shapes[3];
  // All points have the first one's shapes, and lie close in order. They then share their nodes, so
  // that a value's last digits depend on the points before it.
  bool shared;
};

struct MellinKernels {
  // log P(Y > t), which is log E[exp(-e^t G_n / (G_h G_k))]. It is NaN where its error estimate
  // passes 1e-14. The arrays may be the same.
  void (*log_characteristic)(const GammaProducts&, const double* t, std::size_t n, double* out);
};

}  // namespace nonstat::core
