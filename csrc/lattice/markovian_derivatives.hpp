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

#include "lattice/jet.hpp"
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

// The points first + i * step for i < size.
struct Grid {
  double first, step;
  std::size_t size;

  double at(std::size_t i) const { return first + step * static_cast<double>(i); }
  Grid part(std::size_t begin, std::size_t end) const { return {at(begin), step, end - begin}; }
};

// The widest step at which the trapezoid rule is as exact as asked for, on a peak of this
// curvature.
double trapezoid_step(double curvature, const InverseShapes& shapes);

class MarkovianDerivatives {
 public:
  explicit MarkovianDerivatives(double d) : d_(d) {}

  void set(const InverseShapes& shapes);

  // Writes the points from `at` on, and may overwrite kPadding more. Derivatives that are not
  // wanted hold anything. A single point may be u = -inf.
  void evaluate(const Grid& grid, const FactorRows& out, std::size_t at) const;

 private:
  // Where to put the trapezoid's nodes for a grid.
  struct Window {         // that of one point
    double y, curvature;  // at the peak
    double rate;          // that of the kernel's decay there
    double low, high;     // from the peak
    bool sharp;           // so that the peak is a Gaussian
  };
  struct Plan {
    Window first, last;
    double step;
  };

  void set_constant();
  bool is_student() const;

  Window window(double u) const;
  bool plan(const Grid& grid, Plan& plan) const;
  void integrate(const Grid& grid, const FactorRows& out, std::size_t at) const;
  bool convolve(const Grid& grid, const Plan& plan, const FactorRows& out, std::size_t at) const;
  void student(const Grid& grid, const FactorRows& out, std::size_t at) const;
  Jet near_gaussian(double z) const;
  Jet at_centre() const;

  double d_;
  InverseShapes given_{}, ordered_{};  // in the second, eta >= kappa
  bool swapped_ = false;
  SoftplusTerm mixing_term_{};
  Jet constant_{};  // the logarithm of both factors' normalisations
};

}  // namespace nonstat::core
