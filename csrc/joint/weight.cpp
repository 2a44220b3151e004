#include "joint/weight.hpp"

#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

// Far out in a light tail both logarithms are huge: beyond 1e6 their difference has lost six
// digits. There log(-log g) is all but straight in log q, and its slope is the better route. With a
// df up to 1e3 the tail out there is algebraic, and that curve is not straight.
double Weight::cancels_below() const { return 2 * lower_->mixture().h > 1e3 ? -1e6 : -kInf; }

void Weight::operator()(const double* q, std::size_t n, double* out) const {
  constexpr double kLargestLog = 700;  // of a weight that is a normal number
  double lower[kBlock];
  lower_->generator().table(1)({}, q, n, lower);
  upper_->generator().table(1)({}, q, n, out);
  if (cancels_below() > -kInf)
    kernels<ElementaryKernels>().keep_between(cancels_below(), kInf, n, lower);
  for (std::size_t i = 0; i < n; ++i) out[i] -= lower[i];
  kernels<ElementaryKernels>().keep_between(-kLargestLog, kLargestLog, n, out);
  kernels<ElementaryKernels>().exp(out, 1, kLog2Pi, n, out);
}

void Weight::log_of_log(const double* log_q, std::size_t n, double* out) const {
  const Generator &lower = lower_->generator(), &upper = upper_->generator();
  double below[kBlock];
  for (std::size_t i = 0; i < n; ++i) out[i] = log_q[i] - lower.shift();
  lower.curve()(out, n, below);
  upper.curve()(out, n, out);
  for (std::size_t i = 0; i < n; ++i) {
    const double t = log_q[i] - lower.shift(), here = below[i];
    if (here < cancels_below() && t < kInf) {
      // The error of this central difference is about kStep^2, and its rounding 1e-16 / kStep.
      constexpr double kStep = 1e-4;
      const double ratio = lower.curve()(t + kStep) / lower.curve()(t - kStep);
      out[i] = std::log(-here) + std::log(std::log(ratio) / kStep) - log_q[i];
    } else {
      out[i] = kLog2Pi + (out[i] - here);
    }
  }
}

}  // namespace nonstat::core
