// The integrand of the Laplace inversion that gives the law of Q.
#pragma once

#include <cstddef>

#include "quadrature/integrands.simd.hpp"
#include "simd/dispatch.hpp"

namespace nonstat::core {

// The product over i < size of (1 + b[i] zeta)^-(count[i] weight). The first `singles` count 1.
struct Factors {
  const double *b, *count;
  std::size_t singles, size;
  double weight;
};

// The integrand of a Laplace inversion at the nodes of a panel: Im(tangent * exp(exponent)).
struct ContourNodes {
  alignas(64) double exponent[2][KronrodRule::kSize], tangent[2][KronrodRule::kSize];  // re and im
};

struct ContourKernels {
  // The integrand of the Laplace inversion in model/fluctuation.cpp, at the nodes of one panel at
  // most. If `kept` is given, its parts go there, and `out` gets the real part of the exponent.
  void (*bromwich)(const Factors&, double radius, const double* u, std::size_t n, double* out,
                   ContourNodes* kept);
  // Adds up that integrand over n nodes, with its exponent E times each of `count` ascending
  // ratios, which fill whole vectors. The three rows of `sums` take it times 1, E and E^2.
  void (*sum_contour)(const ContourNodes&, std::size_t n, const double* ratios, std::size_t count,
                      double* sums);
};

}  // namespace nonstat::core
