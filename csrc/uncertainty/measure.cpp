#include "uncertainty/measure.hpp"

#include "laws/model.hpp"
#include "laws/planner.hpp"

namespace nonstat::core {

MeasureFactor::MeasureFactor(const Measure& measure, const Chart& chart, const FitOptions& options,
                             const Point& parameters)
    : measure_(measure), chart_(chart), options_(options) {
  for (const int df : {kEpoch, kEnsemble}) {
    if (chart.offset(df) == 0 && parameters[df] > measure.pole()) poles_[df] = measure.pole();
  }
}

// The mean of |x|^p goes as 1 / (1 - p / df). For the standard deviation that is all.
Jet MeasureFactor::singular_part(const Point& theta) const {
  Jet jet{};
  for (const int df : {kEpoch, kEnsemble}) {
    const double p = poles_[df], rest = 1 - p * theta[df];
    if (p > 0) jet.add(df, {-std::log(rest) / p, 1 / rest, p / (rest * rest)});
  }
  return jet;
}

double MeasureFactor::smooth_part(const Point& theta) const {
  const double a = chart_.value_of(kEpoch, theta[kEpoch]),
               b = chart_.value_of(kEnsemble, theta[kEnsemble]);
  const PointParameters p{chart_.value_of(kN, theta[kN]), a, b, 0, 1, a - chart_.offset(kEpoch),
                          b - chart_.offset(kEnsemble)};
  const Function function =
      measure_.kind == Measure::kShortfall ? Function::shortfall : Function::ppf;
  const double size =
      options_.eigenvalues.empty()
          ? evaluate(function, measure_.level, p)
          : recent_variable(p, options_.eigenvalues).evaluate(function, measure_.level);
  return std::log(size) - singular_part(theta).value();
}

// The smooth part's derivatives are differences, about the nearest point that leaves room for them.
Jet MeasureFactor::at(const Point& theta, CoordinateSet wanted) const {
  Jet jet = singular_part(theta);
  if (measure_.kind == Measure::kReportedScale || !std::isfinite(jet.value())) return jet;
  constexpr double kStep = 1e-4;  // second differences then keep six digits
  Point centre = theta;
  for (int i = 0; i < kScale; ++i) {
    const double upper = std::min(chart_.upper[i], 1 / poles_[i]);
    if (wanted[i]) centre[i] = std::clamp(theta[i], kStep, upper - 2 * kStep);
  }
  const auto moved = [&](int i, double along_i, int j = 0, double along_j = 0) {
    Point point = centre;
    point[i] += along_i * kStep, point[j] += along_j * kStep;
    return smooth_part(point);
  };
  const double middle = smooth_part(centre);
  jet[0] += centre == theta ? middle : smooth_part(theta);
  double above[kScale];
  for (int i = 0; i < kScale; ++i) {
    if (!wanted[i]) continue;
    const double below = moved(i, -1), rise = (above[i] = moved(i, 1)) - middle;
    const double second = (rise - (middle - below)) / (kStep * kStep);
    jet.add(i, {0, (above[i] - below) / (2 * kStep) + second * (theta[i] - centre[i]), second});
    for (int j = 0; j < i; ++j) {
      if (wanted[j])
        jet[second_in(i, j)] += (moved(i, 1, j, 1) - above[j] - rise) / (kStep * kStep);
    }
  }
  return jet;
}

}  // namespace nonstat::core
