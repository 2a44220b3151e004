// The integral over the real line of the exponential of a sum of two softplus terms.
//
// Every Markovian density, and each of K, U and 2F1, is this integral in other parameters.
#pragma once

#include "quadrature/gauss_kronrod.hpp"

namespace nonstat::core {

// The function left * y - weight * softplus(y - location), up to a constant, with the weight
// left - right. Its slope turns from `left` to `right` along a logistic curve centred on
// `location`. One slope may be infinite, which makes it an exponential term:
//   right = -inf:  slope = left - exp(y - location)
//   left = +inf:   slope = right + exp(location - y)
// The function's value is the caller's business, since only the caller can form it stably.
struct SoftplusTerm {
  double left, right, location;
};

// Where to integrate: the log integrand in u, the distance from y, and panels that cover it.
struct Layout {
  double y, curvature;  // at a point near the mode
  LocalLogIntegrand log_integrand;
  Goal goal;
  std::size_t count;  // of the edges; none if the peak is too sharp for quadrature
  double edges[96];   // at most 35 on each side of the mode, and 4 round each term's location
};

// The integrand is cut off at e^-drop of its peak; e^-33 = 5e-15 is well below the quadrature's
// goal.
inline constexpr double kUsualDrop = 33;
Layout lay_out(const SoftplusTerm& first, const SoftplusTerm& second, double guess,
               double drop = kUsualDrop);

struct Peak {
  double y;          // a point near the mode
  double log_width;  // log of the integral, divided by the integrand at y
  bool sharp;        // so narrow that rounding in y shows in the integrand's value there
};

// The left slopes must have a positive sum and the right ones a negative sum; the integrand then
// has one mode. log_width is -inf if the integrand underflows even as a logarithm.
// Throws AccuracyError if the quadrature fails.
Peak integrate_softplus_terms(const SoftplusTerm& first, const SoftplusTerm& second,
                              double guess = 0);

}  // namespace nonstat::core
