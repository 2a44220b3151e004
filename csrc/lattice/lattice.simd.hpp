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

// A value, its gradient in four variables, and the upper triangle of its Hessian by columns.
inline constexpr int kJetVariables = 4, kJetSize = 15;

// A function and its derivatives at many points, in the order of a jet. Null rows are skipped.
struct FactorRows {
  double* row[kJetSize];
};

struct FactorScale {
  double log_centre;   // the logarithm of the factor at the centre, without its normalisation
  double log_largest;  // that of the largest value in the row
};

// sums[r][i] += weights[r][j * stride] * kernel[i + j * skip], over j < taps, for r < rows and i <
// size.
struct Correlation {
  static constexpr int kMaxRows = 6;
  const double* kernel;
  const double* weights[kMaxRows];
  double* sums[kMaxRows];
  int rows;
  std::size_t taps, stride, skip, size;
  std::size_t begin, end;  // the kernel is 0 elsewhere
};

inline constexpr int kMoments = 16;  // Chebyshev moments in an octave; they interpolate to 1e-12

struct LatticeKernels {
  // Student's kernel (1 + kappa e^v)^-(1 / kappa + d); exp(-e^v) at kappa = 0.
  FactorScale (*student_rows)(double kappa, double d, const Lattice&, const FactorRows&);
  // The jets of its logarithm plus a constant one, up to some order. Those in nu and eta are left.
  void (*student_jets)(double kappa, double d, const double* constant, const Lattice&,
                       const FactorRows&);
  // The density of log(G_(1/nu) / G_(1/eta)) without its normalisation, times e^(-d y). Its slope
  // takes the row of u.
  FactorScale (*mixing_rows)(double nu, double eta, double d, const Lattice&, const FactorRows&);
  void (*correlate)(const Correlation&);
  // From the jets of f up to some order, those of log f + constant + slope * i. False unless f is
  // above `least` throughout.
  bool (*log_jets)(const FactorRows& f, const double* constant, double slope, double least,
                   std::size_t n, const FactorRows& out);
  // From the jets of l, in place, those of exp(l + offset + slope * i), or 0 below e^floor.
  void (*exp_jets)(const FactorRows& l, double offset, double slope, double floor, std::size_t n);
};

}  // namespace nonstat::core
