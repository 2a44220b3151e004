// Quadrature integrands, with their nodes in SIMD lanes.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// What a softplus term (quadrature/softplus_integral.hpp) falls short of its tangent at u = 0: a
// convex (or, with negative weight, concave) function of v = direction * u.
//   share > 0:   weight * (log(1 + share * (e^v - 1)) - share * v)
//   share == 0:  rate * (e^v - 1 - v), the limit of the above at rate = weight * share
struct TaylorRemainder {
  double direction, weight, share, rate;
  double exponent;  // logit(share) for a finite weight, else log(rate); never underflows
  bool finite;      // whether the weight is
};

// A sum of two softplus terms at the distance u from a point, less its value there:
// slope * u - remainder[0] - remainder[1].
struct LocalLogIntegrand {
  TaylorRemainder remainder[2];
  double slope;
};

// The 31-point Kronrod rule and its 15-point Gauss rule on [-1, 1], padded to whole vectors.
struct KronrodRule {
  static constexpr std::size_t kSize = 32;
  alignas(64) double node[kSize], kronrod[kSize], gauss[kSize];
};

struct RuleSums {
  double kronrod, gauss;
  double absolute;  // the Kronrod sum of |f|
};

// An integrand at the nodes of one panel, and its dependence on a parameter delta:
//   value * (1 + pull * delta)^-weight, or for an infinite weight
//   exp(log_value - pull * delta)
struct SharedNodes {
  alignas(64) double log_value[KronrodRule::kSize], value[KronrodRule::kSize],
      pull[KronrodRule::kSize];
};

inline constexpr std::size_t kMaxSharedPanels = 12;  // bounds the work arrays of sum_shared
inline constexpr std::size_t kProbes = 8;            // one widest vector

struct IntegrandKernels {
  // The log integrand at kProbes points, none beyond `reach`.
  void (*probe_log_integrand)(const LocalLogIntegrand&, const double* u, double reach, double* out);
  // The rule applied to the integrand at u = centre + half * node.
  RuleSums (*sum_integrand)(const LocalLogIntegrand&, const KronrodRule&, double centre,
                            double half);
  // The rule on n <= kMaxSharedPanels panels; 1 + pull * delta is within a factor sqrt(2) of 1.
  void (*sum_shared)(const SharedNodes* panels, std::size_t n, const KronrodRule&, double weight,
                     double delta, RuleSums* out);
};

}  // namespace nonstat::core
