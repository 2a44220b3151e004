// The generator for D = 1 with its derivatives, at parameters that are new at each call.
//
// The function is Markovian::log_generator, log E[S^-d exp(-e^u / S)] with S = G_n / (G_h G_k).
// Its variables are u and the inverse shapes nu = 1/n, eta = 1/h and kappa = 1/k, in which an
// infinite shape is an ordinary point. With eta >= kappa it is the convolution of
//   Student's kernel  (1 + kappa e^v)^-(k + d)  at v = u - y,  and
//   the mixing law    of y = log(G_n / G_h),  times e^(-d y).
// See "Points on a grid" in docs/methods.md.
#pragma once

#include <cstddef>

#include "lattice/convolution.hpp"
#include "quadrature/softplus_integral.hpp"

namespace nonstat::core {

struct InverseShapes {
  double of[3];    // nu, eta and kappa; either of the last two may be the larger
  bool wanted[3];  // whether to differentiate in each; u is always among the variables
  // Of the derivatives. The values alone are for tables, and are good to 1e-15 in place of 1e-13.
  int order;
  bool rough = false;  // 1e-6 is enough

  // The bit of a variable, if it is wanted.
  unsigned bit(JetVariable variable) const { return wanted[variable] ? 1U << variable : 0; }
};

// The widest step at which the trapezoid rule is as exact as asked for, on a peak of this
// curvature.
double trapezoid_step(double curvature, const InverseShapes& shapes);

class MarkovianDerivatives {
 public:
  explicit MarkovianDerivatives(double d) : d_(d) {}

  void set(const InverseShapes& shapes);

  // May overwrite kPadding more points. Derivatives that are not wanted hold anything. A single
  // point may be u = -inf.
  void evaluate(const Grid& grid, const FactorRows& out) const;

 private:
  struct Peak {
    Support support;
    double curvature;
    bool sharp;  // so that it is a Gaussian
  };

  bool is_student() const;
  void set_constant();
  Peak find_peak(double u) const;
  double choose_step(const Peak& first, const Peak& last) const;
  // In these, the rows are those of the ordered shapes.
  bool convolve(const Grid& grid, const FactorRows& out) const;
  void integrate(const Grid& grid, const FactorRows& out) const;
  void student(const Grid& grid, const FactorRows& out) const;
  Jet near_gaussian(double z) const;
  Jet at_centre() const;

  double d_;
  InverseShapes given_{}, ordered_{};  // in the second, eta >= kappa
  bool swapped_ = false;
  SoftplusTerm mixing_term_{};
  Jet constant_{};  // the logarithm of both factors' normalisations
};

}  // namespace nonstat::core
