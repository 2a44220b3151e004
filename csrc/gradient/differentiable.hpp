// The functions that frameworks of automatic differentiation call: a value for each entry of the
// broadcast arguments, and its first derivative in any of them.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "runtime/broadcast.hpp"

namespace nonstat::core {

// The operands are the arguments, the value, and the derivative in each argument. No result
// overlaps another operand.
struct Differentiation : Arrays {
  // For each argument, the sum of the derivative over all entries; or null.
  double* totals;
};

// An entry outside the domain, or whose derivatives miss their tolerance, gets NaN in all results.
// The first such cause is returned.
struct Differentiable {
  const char* name;
  std::size_t arguments;
  std::string (*evaluate)(const Differentiation&);
};

// logpdf(x, N, df_epoch, df_ensemble, loc, scale), as in gradient/gradient.hpp, and log_kv(v, x).
extern const Differentiable kDifferentiable[2];

}  // namespace nonstat::core
