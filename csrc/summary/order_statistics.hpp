// What the order of the values says about their centre: the median, the spread, ties and the mode.
#pragma once

#include <optional>
#include <vector>

#include "summary/source.hpp"

namespace nonstat::core {

// One pass makes it. median() and mode() of a large sample take one or two more, together.
class OrderStatistics {
 public:
  // Throws std::invalid_argument for fewer than 2 values, or any that is not finite.
  OrderStatistics(const Source& source, const Recording& recording);

  double mean() const { return mean_; }
  // The number of values, or with weights about what they are worth.
  double count() const { return count_; }
  // These come from a few thousand values picked at random. The spread is the standard deviation
  // of a Gaussian with the same quartiles.
  double rough_median() const;
  double spread() const { return spread_; }

  // A value that is repeated so often, so near `centre`, that it must be the centre. Values that
  // stand for a cell are never that.
  std::optional<double> tie_near(double centre) const;

  double median();
  // Where the values near the median are densest, by Bickel's half-sample mode. It heeds the
  // weights only in where it looks.
  double mode();

 private:
  std::optional<double> any_tie_near(double centre) const;
  void close_in();
  double place(double ranks, double margin = 0) const;

  const Source& source_;
  const Recording& recording_;
  double total_, count_, mean_, spread_;
  Survey rough_;    // of the whole line, ascending
  Survey central_;  // of a window round the median, ascending
};

}  // namespace nonstat::core
