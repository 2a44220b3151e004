// A sample that comes as cells with counts, such as a histogram, and perhaps some exact values.
#pragma once

#include <vector>

#include "summary/recording.hpp"
#include "summary/source.hpp"

namespace nonstat::core {

// The cells of a histogram, which has one more edge than counts. Bins that reach beyond a limit of
// truncation are left out, and those that hold a limit of clipping reach to the end of the window.
struct Histogram {
  // Throws std::invalid_argument.
  Histogram(const std::vector<double>& given, const std::vector<double>& edges, bool intensities,
            const Recording& recording);

  std::vector<Interval> cells;
  std::vector<double> counts;
  Interval window;
};

class CellSource : public Source {
 public:
  // The cells may overlap, and come in any order. Throws std::invalid_argument.
  CellSource(std::vector<double> exact, const std::vector<Interval>& cells,
             const std::vector<double>& counts);

  double size() const override { return static_cast<double>(points_.size()); }
  Survey survey(const Window& window) const override;
  Blocks summarise(double loc, Digest digest) const override;

 private:
  std::size_t exact_;
  // The exact values, and then one for each cell that has a count; for the choice of a centre.
  std::vector<double> points_, weights_;
  Blocks cells_;
};

}  // namespace nonstat::core
