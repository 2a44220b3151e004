// The trapezoid rule for a convolution and its derivatives: both factors on a lattice, their
// correlation, and its logarithm. lattice/markovian_derivatives.hpp has the notation.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

// The points centre + (first + i * step) for i < size. A factor of an integrand is taken there
// relative to its value at the centre, and times exp(tilt * (point - centre)).
struct Lattice {
  double centre, first, step;
  std::size_t size;
  double tilt;
};

// A factor and its derivatives on a lattice; lattice/markovian_derivatives.hpp has the notation.
// Null rows are skipped. The mixing law's derivatives leave out those of its normalisation.
struct StudentRows {
  double *value, *u, *kappa, *kappa_kappa;
};
struct MixingRows {
  double *value, *y, *nu, *eta, *nu_nu, *nu_eta, *eta_eta;
};

struct FactorScale {
  double log_centre;   // the logarithm of the factor at the centre, without its normalisation
  double log_largest;  // that of the largest value in the row
};

// sums[r][i] += weights[r][j * stride] * kernel[i + j * skip], over j < taps, for r < rows and i <
// size.
struct Correlation {
  static constexpr int kMaxRows = 4;
  const double* kernel;
  const double* weights[kMaxRows];
  double* sums[kMaxRows];
  int rows;
  std::size_t taps, stride, skip, size;
};

// A value, its gradient in four variables, and the upper triangle of its Hessian by columns.
inline constexpr int kJetVariables = 4, kJetSize = 15;

inline constexpr int kMoments = 16;  // Chebyshev moments in an octave; they interpolate to 1e-12

struct LatticeKernels {
  // Student's kernel (1 + kappa e^v)^-(1 / kappa + d); exp(-e^v) at kappa = 0.
  FactorScale (*student_rows)(double kappa, double d, const Lattice&, const StudentRows&);
  // The density of log(G_(1/nu) / G_(1/eta)), times e^(-d y).
  FactorScale (*mixing_rows)(double nu, double eta, double d, const Lattice&, const MixingRows&);
  void (*correlate)(const Correlation&);
  // From the first `rows` rows of the jets of f, those of log f + constant + slope * i.
  void (*log_jets)(const double* const* f, int rows, const double* constant, double slope,
                   std::size_t n, double* const* out);
};

}  // namespace nonstat::core
