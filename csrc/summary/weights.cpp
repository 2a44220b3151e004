#include "summary/weights.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "runtime/numbers.hpp"
#include "summary/blocks.hpp"
#include "summary/moments.simd.hpp"

namespace nonstat::core {
namespace {

// Sums over a sample then stay clear of overflow, and of the rounding of subnormal numbers.
constexpr double kLargest = 1e150, kLeast = 1 / kLargest;

[[noreturn]] void refuse_unit() {
  throw std::invalid_argument(
      "the largest of the weights must lie between 1e-150 and 1e150; give finite ones, in "
      "another unit");
}

}  // namespace

void check_sample_weight(double weight) {
  if (weight == 0) throw std::invalid_argument("all weights are zero, so there is nothing to fit");
  if (weight < kLeast) refuse_unit();
}

Weights::Weights(const double* weights, std::size_t count, std::size_t repeat)
    : weights_(weights), count_(count), repeat_(std::max<std::size_t>(repeat, 1)) {
  const WeightSums sums = kernels<MomentKernels>().weight_sums(weights, count);
  if (sums.least < 0) throw std::invalid_argument("weights must not be negative");
  if (std::isnan(sums.total))
    throw std::invalid_argument("weights must not be NaN; use 0 to leave a value out");
  if (!(sums.most < kLargest)) refuse_unit();
  largest_ = sums.most;
  total_ = sums.total * static_cast<double>(repeat_);
}

const Weights& Weights::some() const {
  if (weights_) check_sample_weight(largest_);
  return *this;
}

double Weights::unit() const { return std::max(largest_, kLeast); }

const double* Weights::read(std::size_t first, std::size_t n, double* room) const {
  if (repeat_ == 1) return weights_ + first;
  for (std::size_t i = 0, row = first / repeat_; i < n; ++row) {
    const std::size_t end = std::min(n, (row + 1) * repeat_ - first);
    std::fill(room + i, room + end, weights_[row]);
    i = end;
  }
  return room;
}

std::vector<std::size_t> Weights::edges(std::size_t rows, std::size_t blocks) const {
  const auto sum = [&](std::size_t begin, std::size_t end) {
    const std::size_t width = count_ / rows;
    return kernels<MomentKernels>()
        .weight_sums(weights_ + begin * width, (end - begin) * width)
        .total;
  };
  constexpr std::size_t kRows = 32;  // rows that are passed over at once
  const double share = sum(0, rows) / static_cast<double>(blocks);
  std::vector<std::size_t> edges{0};
  double passed = 0;
  for (std::size_t row = 0, block = 1; block < blocks; ++block) {
    // Just short of the mark, so that neither rounding nor the weights' unit moves an edge.
    const double mark = share * (static_cast<double>(block) - 1e-9);
    for (const std::size_t step : {kRows * kRows, kRows}) {
      for (double more; row + step <= rows && passed + (more = sum(row, row + step)) < mark;)
        passed += more, row += step;
    }
    for (; row < rows && passed < mark; ++row) passed += sum(row, row + 1);
    if (row > edges.back() && passed < share * (static_cast<double>(blocks) - 1e-9))
      edges.push_back(row);
  }
  edges.push_back(rows);
  return edges;
}

std::vector<std::size_t> block_edges(std::size_t steps, std::size_t length,
                                     const Weights& weights) {
  return weights && length == 0 ? weights.edges(steps, block_count(steps))
                                : block_edges(steps, length);
}

}  // namespace nonstat::core
