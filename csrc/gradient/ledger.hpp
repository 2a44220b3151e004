// Additions to results that several threads share, kept until they can be made in a fixed order.
#pragma once

#include <numeric>
#include <vector>

#include "arrays/broadcast.hpp"

namespace nonstat::core {

class Ledger {
 public:
  // To n doubles, or if their stride is 0, all to one.
  void add(Line to, const double* values, std::size_t n) {
    if (to.stride != 0) {
      entries_.push_back({to, n});
      values_.insert(values_.end(), values, values + n);
    } else {
      entries_.push_back({to, 1});
      values_.push_back(total(values, n));
    }
  }

  void post() const {
    const double* value = values_.data();
    for (const auto& [to, n] : entries_) {
      for (std::size_t i = 0; i < n; ++i) *reinterpret_cast<double*>(to.from(i).data) += *value++;
    }
  }

 private:
  struct Entry {
    Line to;
    std::size_t n;
  };

  // In several sums, none of which waits for another.
  static double total(const double* values, std::size_t n) {
    constexpr std::size_t kWays = 8;
    double ways[kWays] = {};
    std::size_t i = 0;
    for (; i + kWays <= n; i += kWays) {
      for (std::size_t way = 0; way < kWays; ++way) ways[way] += values[i + way];
    }
    return std::accumulate(values + i, values + n, std::accumulate(ways, ways + kWays, 0.0));
  }

  std::vector<Entry> entries_;
  std::vector<double> values_;
};

}  // namespace nonstat::core
