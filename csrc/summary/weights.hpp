// The weights of a sample: one for each value, or for each row of a table.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <vector>

namespace nonstat::core {

// Throws std::invalid_argument unless a sample with so much weight can be fitted. It is asked of
// whole samples only: a chunk may have as little weight as it likes.
void check_sample_weight(double weight);

// It does not own the numbers. The default stands for no weights.
class Weights {
 public:
  Weights() = default;
  // Each of `count` weights serves `repeat` values in a row. Throws std::invalid_argument unless
  // they are finite and not negative.
  Weights(const double* weights, std::size_t count, std::size_t repeat);

  explicit operator bool() const { return weights_; }
  // For the weights of a whole sample, with check_sample_weight.
  const Weights& some() const;
  double total() const { return total_; }
  // A positive number by which they can be divided without overflow: as a rule, the largest.
  double unit() const;
  double operator[](std::size_t value) const {
    return weights_[repeat_ == 1 ? value : value / repeat_];
  }
  // Those of n values from `first` on: in place if they can be, and else in `room`.
  const double* read(std::size_t first, std::size_t n, double* room) const;

  // As even_edges, for a table with so many rows, but each block has about the same weight. There
  // are fewer blocks where one row outweighs several.
  std::vector<std::size_t> edges(std::size_t rows, std::size_t blocks) const;

 private:
  const double* weights_ = nullptr;
  std::size_t count_ = 0, repeat_ = 1;
  double largest_ = 0, total_ = 0;
};

inline constexpr std::size_t kRun = 1024;  // values that stay in the first cache

// Calls f(values, weights, n) for runs of x[begin] ... x[end - 1], as doubles. Without weights
// those are null.
template <class T, class F>
void in_runs(const T* x, std::size_t begin, std::size_t end, const Weights& weights, F f) {
  double room[2][kRun];
  for (; begin < end; begin += kRun) {
    const std::size_t n = std::min(kRun, end - begin);
    const double* const own = weights ? weights.read(begin, n, room[1]) : nullptr;
    if constexpr (std::is_same_v<T, double>) {
      f(x + begin, own, n);
    } else {
      std::copy_n(x + begin, n, room[0]);
      f(room[0], own, n);
    }
  }
}

// As block_edges. With weights, the default blocks are even in weight, not in length.
std::vector<std::size_t> block_edges(std::size_t steps, std::size_t length, const Weights& weights);

}  // namespace nonstat::core
