// The one call that frameworks of automatic differentiation make: any derivatives of a function,
// for each entry of the broadcast arguments, or as weighted sums.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "arrays/broadcast.hpp"

namespace nonstat::core {

// The first four take (x, N, df_epoch, df_ensemble, loc, scale, m, M), and log_kv takes (v, x).
// log_generator is as the first, with dim in the place of loc, and the scale 1. Only those two have
// second derivatives.
enum class Differentiable : unsigned { logpdf, logcdf, logsf, ppf, log_kv, log_generator };
inline constexpr std::size_t kMostArguments = 8;

// An array of floats or doubles, as a framework holds it. One that is absent has no data.
struct View {
  void* data = nullptr;
  bool floats = false;
  std::vector<std::ptrdiff_t> shape{}, strides{};  // no strides if it is contiguous
};

struct Differentiation {
  Differentiable function;
  // A derivative is named by the places of its arguments, each plus 1, as decimal digits: 0 is the
  // value, and 23 the second derivative in N and df_epoch.
  std::vector<int> of_rows{}, of_sums{};
  View arguments[kMostArguments]{};  // m and M may be absent
  View weights{};                    // of all results; may be absent
  View known{};                      // the sums without weights, if an earlier call has made them
  std::vector<View> rows{};
  // Contiguous, with a last axis for of_sums. They are sums along each other axis of length 1.
  View sums{};
};

// An entry outside the domain, or whose derivatives miss their tolerance, gets NaN in all results.
// The first such cause is returned. No result may overlap another array.
std::string differentiate(const Differentiation& call);

}  // namespace nonstat::core
