#include "summary/cell_source.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

#include "summary/summary.hpp"

namespace nonstat::core {
namespace {

void check_counts(const std::vector<double>& counts) {
  constexpr double kLargest = 1e18;  // a count is reported as an integer of 64 bits
  double total = 0;
  for (const double count : counts) {
    if (count < 0) throw std::invalid_argument("counts must not be negative");
    total += count;
  }
  if (!(total < kLargest))
    throw std::invalid_argument(
        "counts must not be NaN or masked, and must add up to less than 1e18");
}

void check_edges(const std::vector<double>& edges, std::size_t bins) {
  if (edges.size() != bins + 1)
    throw std::invalid_argument("edges must have one more entry than counts");
  const auto unsorted = [](double a, double b) { return !(a < b); };
  if (std::adjacent_find(edges.begin(), edges.end(), unsorted) != edges.end())
    throw std::invalid_argument("edges must ascend, with none repeated and none NaN");
}

double middle_of(const Interval& cell) {
  if (cell.is_whole()) return 0;
  if (cell.low == -kInf) return cell.high;
  return cell.high == kInf ? cell.low : cell.low / 2 + cell.high / 2;
}

}  // namespace

CellSource::CellSource(std::vector<double> exact, const std::vector<Interval>& cells,
                       const std::vector<double>& counts)
    : exact_(exact.size()), points_(std::move(exact)), weights_(exact_, 1) {
  check_counts(counts);
  if (cells.size() != counts.size()) throw std::invalid_argument("each cell needs a count");
  std::map<Interval, double> joined;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (!(cells[i].low < cells[i].high))
      throw std::invalid_argument("the ends of a cell must ascend");
    joined[cells[i]] += counts[i];
  }
  cells_.central = {0};
  for (const auto& [cell, count] : joined) {
    cells_.cells.push_back(cell);
    cells_.cell_counts.push_back(count);
    if (count == 0) continue;
    points_.push_back(middle_of(cell));
    weights_.push_back(count);
  }
  if (exact_ == 0 && points_.size() < 2)
    throw std::invalid_argument("a fit needs counts in at least 2 bins; use finer bins");
}

Histogram::Histogram(const std::vector<double>& given, const std::vector<double>& edges,
                     bool intensities, const Recording& recording) {
  check_counts(given);
  check_edges(edges, given.size());
  if (recording.step) throw std::invalid_argument("a histogram has its edges; leave step out");
  const Interval limits = recording.truncated;
  const Interval clipped = recording.clipped;
  // Edges that were computed miss a limit by their rounding.
  const auto slack_of = [](const Interval& bin) {
    return std::isfinite(bin.high - bin.low) ? 1e-4 * (bin.high - bin.low) : 0;
  };
  const auto slack = [&](std::size_t bin) { return slack_of({edges[bin], edges[bin + 1]}); };
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (edges[i] < limits.low - slack(i) || edges[i + 1] > limits.high + slack(i)) continue;
    if (intensities && edges[i + 1] <= 0) {
      if (given[i] == 0) continue;
      throw std::invalid_argument("with dim the values are intensities, but a bin lies below 0");
    }
    cells.push_back({edges[i], edges[i + 1]});
    counts.push_back(given[i]);
  }
  if (cells.empty()) throw std::invalid_argument("no bin lies within the limits");

  // As in NumPy, a bin holds its lower edge, and the last one its upper edge too.
  window = {cells.front().low, cells.back().high};
  Interval inner;
  for (const Interval& cell : cells) {
    const bool last = cell.high == edges.back();
    if (cell.low <= clipped.low + slack_of(cell)) inner.low = cell.high;
    if (cell.high > clipped.high + (last ? -1 : 1) * slack_of(cell))
      inner.high = std::min(inner.high, cell.low);
  }
  if (inner.low > inner.high)
    throw std::invalid_argument("one bin holds both limits of clipping; use finer bins");
  if (inner.low > -kInf) window.low = std::min(window.low, limits.low);
  if (inner.high < kInf) window.high = std::max(window.high, limits.high);
  for (Interval& cell : cells) {
    if (cell.high <= inner.low) cell = {window.low, inner.low};
    if (cell.low >= inner.high) cell = {inner.high, window.high};
  }
}

Survey CellSource::survey(const Window& window) const {
  const Window all{window.low, window.high, 1};
  return core::survey(points_.data(), points_.size(), all, 0,
                      Weights(weights_.data(), weights_.size(), 1), {});
}

Blocks CellSource::summarise(double loc, Digest digest) const {
  Blocks blocks = added(core::summarise(points_.data(), {0, exact_}, loc, digest), cells_);
  blocks.loc = loc;
  return blocks;
}

}  // namespace nonstat::core
