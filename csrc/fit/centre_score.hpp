// The equation that a fitted centre solves, and the error of its root.
//
// For N < 2 the log density has a cusp or a pole at the centre, so every value is a local maximum
// of the likelihood in loc. The score is therefore guarded: among the sqrt(n) values nearest the
// centre it is replaced by a straight line, as in Huber's estimator.
#pragma once

#include <utility>
#include <vector>

#include "fit/chart.hpp"
#include "fit/sample.hpp"

namespace nonstat::core {

class CentreScore {
 public:
  // The sample's blocks must have odd moments.
  CentreScore(const Sample& sample, const FitOptions& options, const Point& parameters);

  // Newton's step towards the root.
  double step() const { return step_ * guard_; }
  // The error if the values were independent and the model true.
  double naive_error() const { return naive_ * guard_; }

  // These allow for dependence, and for a centre that was kept short of the root.
  double standard_error() const;
  // The ends, as distances from the centre.
  std::pair<double, double> interval(double level) const;

 private:
  double guard_;                    // the distance within which the score is straight
  double step_, naive_;             // in units of it
  std::vector<double> influences_;  // of each block on the root, likewise
};

}  // namespace nonstat::core
