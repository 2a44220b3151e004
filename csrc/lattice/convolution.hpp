// The trapezoid rule for the integral over y of weight(y) kernel(u - y), and for its derivatives,
// at evenly spaced u. All points share one row of each factor, and every derivative is a
// correlation of two rows. See "Points on a grid" in docs/methods.md.
#pragma once

#include <functional>

#include "lattice/jet.hpp"

namespace nonstat::core {

// The points first + i * step for i < size.
struct Grid {
  double first, step;
  std::size_t size;

  double at(std::size_t i) const { return first + step * static_cast<double>(i); }
  Grid part(std::size_t begin, std::size_t end) const { return {at(begin), step, end - begin}; }
};

// Where the integrand of one point matters.
struct Support {
  double y, rate;    // its peak, and minus the slope of the kernel's logarithm there
  double low, high;  // from the peak
};

struct ConvolvedFactor {
  unsigned variables;  // as bits; the two factors have none in common
  std::function<void(const Grid&, const FactorRows&)> write_log_jets;
};

struct Convolution {
  // Points can share their nodes while each sum stays above e^-200.
  static constexpr double kLogRange = 200;
  // The most points that should. More would each pay for the nodes of the others.
  static constexpr std::size_t kMaxPoints = 192;

  // Writes the jets of the logarithm, plus a constant. False if a sum has left its range.
  bool evaluate(const Grid& grid, int order, Jet constant, const FactorRows& out) const;

  ConvolvedFactor weight, kernel;
  // Both ends of the integrand move up with u, in y and in u - y alike. So the supports of the
  // first and the last point bound the rest.
  Support first, last;
  double widest_step;
};

}  // namespace nonstat::core
