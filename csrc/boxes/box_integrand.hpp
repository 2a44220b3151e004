// The probability of one box, as an integral over the unit cube. The first coordinate draws log S,
// from about the law that it has within the box; the others draw the normal variables, tilted for
// that S. So the integrand varies little, however small the probability is.
#pragma once

#include <optional>

#include "boxes/tilting.hpp"
#include "joint/log_variance.hpp"

namespace nonstat::core {

// The points first, first + stride, ... of a point set of `size` points, moved by `shift`.
struct PointRun {
  std::size_t size, first, stride, count;  // the count is a multiple of kRowStrip
  const double* shift;                     // has an entry for S, and one for each variable
};

class BoxIntegrand {
 public:
  // `variance` must outlive this. `y` is a likely log S within the box.
  BoxIntegrand(const LogVariance& variance, const std::vector<Limits>& limits,
               Separation separation, double y);

  std::size_t size() const { return separation_.size(); }
  // About the largest value of the integrand, and the unit of `sum`.
  double log_bound() const { return log_bound_; }
  double sum(const PointRun& run) const;

 private:
  void draw_variances(const double* u, const BoxPoints& points, double* y) const;

  const LogVariance& variance_;
  Separation separation_;
  std::optional<PiecewiseExponential> proposal_;  // of log S, unless that is constant
  std::vector<double> tilts_;                     // the means for each of its knots in turn
  double log_bound_;
};

}  // namespace nonstat::core
