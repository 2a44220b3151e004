// The loops of lattice/convolution.hpp, and the two factors of lattice/markovian_derivatives.hpp.
// All rows need kPadding more entries.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

// A value, its gradient in four variables, and the upper triangle of its Hessian by columns.
inline constexpr int kJetVariables = 4, kJetSize = 15;

// A function and its derivatives at many points, in the order of a jet. Null rows are skipped.
struct FactorRows {
  double* row[kJetSize];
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
  // These write the jets of a logarithm at the n points first + i * step.
  // Student's kernel (1 + kappa e^v)^-(1 / kappa + d), in kappa and u; exp(-e^v) at kappa = 0.
  void (*student_jets)(double kappa, double d, double first, double step, std::size_t n,
                       const FactorRows&);
  // The density of log(G_(1/nu) / G_(1/eta)) over its largest value, times e^(-d y); in nu and eta.
  void (*mixing_jets)(double nu, double eta, double d, double first, double step, std::size_t n,
                      const FactorRows&);

  // Adds offset + slope * i to a row, and returns its largest entry.
  double (*add_line)(double* row, double offset, double slope, std::size_t n);
  // From the jets of l, in place, those of exp(l - scale), or 0 where that is below e^floor.
  void (*exp_jets)(const FactorRows& l, double scale, double floor, std::size_t n);
  void (*correlate)(const Correlation&);
  // From the jets of f, which it overwrites, those of log f + constant + slope * i. False unless f
  // is above `least` throughout.
  bool (*log_jets)(const FactorRows& f, const double* constant, double slope, double least,
                   std::size_t n, const FactorRows& out);
};

}  // namespace nonstat::core
