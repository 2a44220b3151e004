// The integral over the real line of exp(knee + knee).
//
// Every Markovian density, and each of K, U and 2F1, is this integral in other parameters.
#pragma once

#include "quadrature/gauss_kronrod.hpp"

namespace nonstat::core {

// A function of y whose slope turns from `left` to `right` along a logistic curve centred on
// `location`. One slope may be infinite, which makes a wall:
//   right = -inf:  slope = left - exp(y - location)
//   left = +inf:   slope = right + exp(location - y)
// The function's value is the caller's business, since only the caller can form it stably.
struct Knee {
  double left, right, location;
};

// Where to integrate: the log integrand in u, the distance from y, and panels that cover it.
struct Layout {
  double y, curvature;  // at a point near the mode
  Hump hump;
  Goal goal;
  std::size_t count;  // of the edges; none if the peak is too sharp for quadrature
  double edges[96];
};

Layout lay_out(const Knee& first, const Knee& second, double guess);

struct Peak {
  double y;          // a point near the mode
  double log_width;  // log of the integral, divided by the integrand at y
  bool sharp;        // so narrow that rounding in y shows in the integrand's value there
};

// The left slopes must have a positive sum and the right ones a negative sum; the integrand then
// has one mode. log_width is -inf if the integrand underflows even as a logarithm.
// Throws AccuracyError if the quadrature fails.
Peak integrate_knees(const Knee& first, const Knee& second, double guess = 0);

}  // namespace nonstat::core
