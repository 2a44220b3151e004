// Standard errors, intervals and a model criterion that hold for a composite likelihood.
//
// Pooled values are not independent, so the curvature H of their log-likelihood overstates the
// information. The variance J of its gradient is measured between blocks of time, and the
// estimate's covariance is the sandwich H^-1 J H^-1.
//
// Where limits or cells tie a fitted centre to the other parameters, the likelihood is that with
// the centre at its best, to second order in its move.
#pragma once

#include <utility>
#include <vector>

#include "fit/centre_score.hpp"
#include "fit/objective.hpp"
#include "fit/small_matrix.hpp"
#include "uncertainty/measure.hpp"

namespace nonstat::core {

// Of one free shape, or with the index kScale of a measure, around the maximum `parameters`. The
// sample and the options must outlive it.
class Uncertainty {
 public:
  Uncertainty(const Sample& sample, const FitOptions& options, const Point& parameters,
              Coordinate index, const Measure& measure = {});

  // By the delta method.
  double standard_error();
  // The same for every free parameter, and 0 for the others. They share most of the work.
  static Point standard_errors(const Sample& sample, const FitOptions& options,
                               const Point& parameters);
  // Where the profile likelihood, deflated by the sandwich, is within its quantile.
  std::pair<double, double> interval(double level);
  // For a value at risk or a shortfall, from the sandwich of its logarithm. After a crash the
  // profile would be followed so far that the interval is of no use.
  std::pair<double, double> risk_interval(double level);
  // tr(H^-1 J): what the whole fit gains by chance, and so the composite likelihood's AIC term.
  double penalty() const;
  // The correlation of the estimate with a fitted centre.
  double correlation_with_centre();

 private:
  void select(int index);
  Jet likelihood(const Point& theta, CoordinateSet wanted);
  void find_residuals(const Jet& local);
  bool on_diagonal() const;
  Matrix inverse_curvature(bool tied, bool with_own) const;
  std::vector<double> influences(const Point& response) const;
  bool misleads(double honest, double naive) const;
  // Which ends of an interval are wanted. Any other is left somewhere on its side of the estimate.
  enum class Ends { both, lower, farther };
  std::pair<double, double> ends(double level, Ends wanted);
  std::pair<double, double> moderate_reach(const Point& direction, double level) const;
  bool may_be_infinite(double level) const;
  Jet surface(Point theta, CoordinateSet wanted);
  double profile_end(double drop, double step, double needless);

  Objective objective_;
  std::optional<CentreSlope> centre_;
  double centre_steepness_ = 0;
  int index_;
  const Point parameters_;
  const double pole_;
  const MeasureFactor factor_;
  Point theta_;        // a measure's logarithm takes the place of the scale's
  Point direction_{};  // the gradient of that coordinate, or of the shape's
  double top_;         // the mean log-likelihood there
  std::array<std::vector<double>, kCoordinates> residuals_;  // of the gradient, for each block
  std::vector<double> repeats_;  // how many blocks each stands for, if not one
  Matrix curvature_{};
  Matrix information_{};  // the sum of squared scores, which stands in where H is not definite
};

}  // namespace nonstat::core
