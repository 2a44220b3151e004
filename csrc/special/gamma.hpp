// Gamma-family building blocks that stay exact at large shapes.
//
// G_a stands for a gamma variable of shape a and mean 1; G_inf = 1.
#pragma once

#include "precision/extended.hpp"

namespace nonstat::core {

// Thread-safe, unlike std::lgamma. For x > 0.
double log_gamma(double x);
Long log_gamma(Long x);

struct SignedLog {
  double log_abs, sign;
};
struct LogGamma {
  Long log_abs;  // inf at a pole
  double sign;
};
// For any x. Its low part keeps its distance from a pole, however small that is.
LogGamma signed_log_gamma(DoubleDouble x);

double digamma(double x);
double trigamma(double x);

// log(1 + e^x)
double softplus(double x);

// log E[G_a^s], +inf if a + s <= 0.
double log_gamma_moment(double a, double s);

// A function of one variable at a point.
struct Derivatives {
  double value, first, second;
};

// log_gamma_moment as a function of 1 / a, which may be 0. Needs a + s > 0.
Derivatives log_gamma_moment_derivatives(double inverse, double s);
// log Gamma(a) less Stirling's formula, as a function of 1 / a.
Derivatives stirling_derivatives(double inverse);

// The law of log(G_a / G_b). At most one shape may be infinite for its density to exist.
class LogRatio {
 public:
  LogRatio(double a, double b);

  double a() const { return a_; }
  double b() const { return b_; }
  bool degenerate() const;
  double log_density(double y) const;
  double curvature() const { return curvature_; }  // of log_density at its mode, 0
  double location() const { return location_; }    // where its slope is midway through its turn

 private:
  double a_, b_, curvature_, location_, constant_;
};

}  // namespace nonstat::core
