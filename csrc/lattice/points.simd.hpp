// The generator for D = 1 with points in the lanes, each with its own shapes and its own nodes.
//
// The notation is that of lattice/markovian_derivatives.hpp, but the heavier df is in the kernel.
// The log integrand in y is a line less two softplus terms. Its mode solves a quadratic, and the
// trapezoid rule runs outwards from there until the rest is negligible.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

struct PointKernels {
  // Their sum is log E[S^-d exp(-z / S)], for inverse shapes with kappa >= eta and 1 + kappa d > 0.
  // The second is NaN where it cannot reach the relative tolerance, which is 1e-16 at least.
  void (*mixture_constants)(const double* nu, const double* eta, const double* kappa,
                            const double* d, std::size_t n, double* out);
  void (*log_mixture)(const double* nu, const double* eta, const double* kappa, const double* z,
                      const double* d, double tolerance, std::size_t n, double* out);
  // The rows get the jet of that sum in nu, eta, kappa and log z, as in lattice/jet.hpp, to the
  // order 1 or 2. The sum is NaN where they cannot reach 1e-10; a derivative in an inverse shape of
  // 0 is any number.
  void (*mixture_jets)(const double* nu, const double* eta, const double* kappa, const double* z,
                       const double* d, int order, std::size_t n, double* const* rows);
};

}  // namespace nonstat::core
