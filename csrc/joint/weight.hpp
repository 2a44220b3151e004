// The weight E[1/S given q] = 2 pi g_(dim+2)(q) / g_dim(q), which is also -2 d log g_dim / dq.
#pragma once

#include "laws/model.hpp"

namespace nonstat::core {

class Weight {
 public:
  // -1 <= dim <= kMaxDim - 2, or std::invalid_argument.
  Weight(const Model& model, double dim) : lower_(model.law(dim)), upper_(model.law(dim + 2)) {}

  // From the tables of both generators, for n <= kBlock; q and out may be the same array. NaN where
  // only `log_of_log` can tell: in a far light tail, or beyond the range of doubles.
  void operator()(const double* q, std::size_t n, double* out) const;
  // Its logarithm from log q, everywhere, for n <= kBlock. The arrays must not overlap.
  void log_of_log(const double* log_q, std::size_t n, double* out) const;

 private:
  double cancels_below() const;

  std::shared_ptr<const Law> lower_, upper_;
};

}  // namespace nonstat::core
