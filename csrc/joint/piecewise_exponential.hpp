// A density that follows a given function closely, and can be drawn from by inversion.
#pragma once

#include <functional>
#include <vector>

namespace nonstat::core {

// The function's logarithm at a point, as a sum of two terms that each rise to one peak and fall.
struct LogTerms {
  double density;      // of a law, which is normalised
  double probability;  // at most 0
  double sum() const { return density + probability; }
};

// Its logarithm is linear between knots. Those cover all but about 1e-14 of the function's mass,
// unless that mass underflows.
class PiecewiseExponential {
 public:
  // The search begins at `start`, in steps of `step`. At the function's peak its logarithm is
  // matched to `tolerance`, and at e^-d of the peak to 1 + d times that.
  PiecewiseExponential(const std::function<LogTerms(double)>& f, double start, double step,
                       double tolerance);

  struct Draw {
    double y, log_density;
    std::size_t cell;  // y lies this fraction of the way from that knot to the next
    double fraction;
  };
  // The u-quantile. The search begins in the cell `near`.
  Draw draw(double u, std::size_t near) const;

  const std::vector<double>& knots() const { return knots_; }
  double mode() const { return mode_; }
  // Of the function, as interpolated.
  double log_mass() const { return log_mass_; }

 private:
  struct Cell {
    double below, mass;    // the probability before the cell, and in it
    double log_top, fall;  // the log density at its higher end, and the fall from there
    double lost;           // 1 - e^-fall
    bool rising;
  };

  std::vector<double> knots_;
  std::vector<Cell> cells_;
  double mode_, log_mass_;
};

}  // namespace nonstat::core
