// A size of the fitted law: its scale as fits report it, a value at risk or an expected shortfall.
// Each is the scale of a chart times a factor that depends on the shapes alone.
#pragma once

#include "fit/chart.hpp"
#include "lattice/jet.hpp"

namespace nonstat::core {

struct Measure {
  enum Kind { kReportedScale, kValueAtRisk, kShortfall };

  Kind kind = kReportedScale;
  double level = kNaN;  // above 1/2 for a value at risk, and above 0 for a shortfall; below 1

  // The df at and below which it is infinite.
  double pole() const { return kind == kReportedScale ? 2 : kind == kShortfall ? 1 : 0; }
};

// The logarithm of that factor, in the chart's coordinates. The chart and the options must outlive
// it.
class MeasureFactor {
 public:
  // The reported scale is a standard deviation in each df that exceeds 2 at `parameters`.
  MeasureFactor(const Measure& measure, const Chart& chart, const FitOptions& options,
                const Point& parameters);

  // Derivatives in other shapes than `wanted` may be missing. Beyond a pole it is not finite.
  Jet at(const Point& theta, CoordinateSet wanted) const;
  bool has_pole(int df) const { return poles_[df] > 0; }

 private:
  Jet singular_part(const Point& theta) const;
  double smooth_part(const Point& theta) const;

  const Measure measure_;
  const Chart& chart_;
  const FitOptions& options_;
  double poles_[kScale] = {};  // as values of each shape; 0 where the chart has none
};

}  // namespace nonstat::core
