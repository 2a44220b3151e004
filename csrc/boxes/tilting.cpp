#include "boxes/tilting.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "boxes/truncated_normal.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// S^(-1/4)
double quarter_power(double y) {
  return std::exp(std::clamp(-y / 4, -kLargestQuarter, kLargestQuarter));
}

// The limits of the normal variable itself, as the SIMD loop forms them.
Limits scaled(const Limits& limits, double quarter) {
  const auto scale = [=](double x) {
    return std::clamp(x * quarter * quarter, -kFarLimit, kFarLimit);
  };
  return {std::isinf(limits.lower) ? -kInf : scale(limits.lower), scale(limits.upper),
          scale(limits.width)};
}

TruncatedNormal within(const Limits& limits, double mean, double deviation = 1) {
  return truncated_normal((limits.lower - mean) / deviation, (limits.upper - mean) / deviation,
                          limits.width / deviation);
}

}  // namespace

double log_least_mass(const std::vector<Limits>& limits, double y) {
  const double quarter = quarter_power(y);
  double least = 0;
  for (const Limits& one : limits)
    least = std::min(least, within(scaled(one, quarter), 0).log_mass);
  return least;
}

bool factorise(std::vector<double>& matrix, std::size_t n) {
  const auto dot = kernels<ElementaryKernels>().dot;
  for (std::size_t j = 0; j < n; ++j) {
    double* const row = &matrix[j * n];
    const double pivot = row[j] - dot(row, row, j);
    if (!(pivot > 0)) return false;
    row[j] = std::sqrt(pivot);
    const double inverse = 1 / row[j];
    for (std::size_t i = j + 1; i < n; ++i) {
      matrix[i * n + j] = (matrix[i * n + j] - dot(&matrix[i * n], row, j)) * inverse;
    }
    if (j % 64 == 63) poll_interrupt();
  }
  return true;
}

Separation::Separation(const std::vector<double>& correlation, const std::vector<Limits>& limits,
                       std::size_t fixed, double y)
    : size_(limits.size()), factor_(size_ * size_), precision_(size_ * size_) {
  const std::size_t n = size_;
  const auto dot = kernels<ElementaryKernels>().dot;
  const double quarter = quarter_power(y);
  // Of each variable not yet placed, given that those placed are at their truncated means.
  std::vector<double> mean(n), variance(n, 1);
  std::vector<std::size_t> order(n);
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t k = 0; k < n; ++k) {
    poll_interrupt();
    std::size_t next = k;
    TruncatedNormal least{kInf, 0, 0, 0};
    for (std::size_t i = k; i < (k < fixed ? k + 1 : n); ++i) {
      const std::size_t v = order[i];
      if (!(variance[v] > 0)) {
        throw std::invalid_argument("C is singular to rounding; drop series that others determine");
      }
      const auto law = within(scaled(limits[v], quarter), mean[v], std::sqrt(variance[v]));
      if (law.log_mass < least.log_mass) next = i, least = law;
    }
    std::swap(order[k], order[next]);
    double* const row = &factor_[k * n];
    if (next != k) std::swap_ranges(row, row + k, &factor_[next * n]);
    const std::size_t placed = order[k];
    const double deviation = std::sqrt(variance[placed]);
    for (std::size_t i = k + 1; i < n; ++i) {
      const std::size_t v = order[i];
      const double entry = (correlation[v * n + placed] - dot(&factor_[i * n], row, k)) / deviation;
      factor_[i * n + k] = entry;
      mean[v] += entry * least.mean;
      variance[v] -= entry * entry;
    }
    for (std::size_t j = 0; j < k; ++j) row[j] /= deviation;
    row[k] = 1;
    lower_.push_back(limits[placed].lower / deviation);
    upper_.push_back(limits[placed].upper / deviation);
    width_.push_back(limits[placed].width / deviation);
  }

  std::vector<double> inverse(n * n);  // the columns of the factor's inverse
  for (std::size_t j = 0; j < n; ++j) {
    poll_interrupt();
    double* const column = &inverse[j * n];
    column[j] = 1;
    for (std::size_t i = j + 1; i < n; ++i)
      column[i] = -dot(&factor_[i * n + j], column + j, i - j);
    for (std::size_t i = 0; i <= j; ++i) {
      precision_[j * n + i] = dot(&inverse[i * n + j], column + j, n - j);
    }
  }
}

SeparatedBox Separation::box() const {
  return {size_, factor_.data(), lower_.data(), upper_.data(), width_.data(), &normal_series()};
}

// Botev's saddle point is the maximum of a concave function of the point v = factor x in the box:
// the log weight of x under the means that make it least. Each v_k is the mean of a normal variable
// of some centre c_k within its limits. Moving the centres, rather than v, never leaves the box.
struct Separation::Trial {
  std::vector<double> centre, x, pull, variance;  // pull = v - c, and variance = dv / dc
  double value = 0;
};

// From the centres, or from the means of the separated variables.
Separation::Trial Separation::sweep(const std::vector<Limits>& limits,
                                    const std::vector<double>& values, bool are_means) const {
  const auto dot = kernels<ElementaryKernels>().dot;
  Trial trial{values, values, values, values};
  for (std::size_t k = 0; k < size_; ++k) {
    const double earlier = dot(&factor_[k * size_], trial.x.data(), k);
    if (are_means) trial.centre[k] += earlier;
    const TruncatedNormal law = within(limits[k], trial.centre[k]);
    constexpr double kLeastVariance = 1e-30;  // so small a one pins v; it must not be 0
    trial.pull[k] = law.mean;
    trial.variance[k] = std::clamp(law.variance, kLeastVariance, 1.0);
    trial.x[k] = trial.centre[k] + law.mean - earlier;
    trial.value += law.log_mass_about_mean - trial.x[k] * trial.x[k] / 2;
  }
  return trial;
}

// In the centres. In v the gradient is pull - precision v, and the Hessian is
// -precision - diag(1 / variance - 1). `gain` gets the rise that the step promises.
std::vector<double> Separation::newton_step(const Trial& at, double& gain) const {
  const std::size_t n = size_;
  const auto dot = kernels<ElementaryKernels>().dot;
  std::vector<double> step = at.x, hessian = precision_;
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = 0; j < k; ++j) step[j] -= factor_[k * n + j] * step[k];
    step[k] = at.pull[k] - step[k];
    hessian[k * n + k] += 1 / at.variance[k] - 1;
  }
  gain = 0;
  if (!factorise(hessian, n)) return std::vector<double>(n);
  for (std::size_t k = 0; k < n; ++k) {
    step[k] = (step[k] - dot(&hessian[k * n], step.data(), k)) / hessian[k * n + k];
    gain += step[k] * step[k] / 2;
  }
  for (std::size_t k = n; k-- > 0;) {
    step[k] /= hessian[k * n + k];
    for (std::size_t j = 0; j < k; ++j) step[j] -= hessian[k * n + j] * step[k];
    step[k] /= at.variance[k];
  }
  return step;
}

// Any means give an unbiased estimate, so a search that stops early only costs variance.
Tilt Separation::tilt(double y, const Tilt* near) const {
  constexpr int kMaxSteps = 100, kMaxHalvings = 30;  // caps; the usual search takes 2 to 5 steps
  constexpr double kLastGain = 1e-2;  // after a step of this gain, the next would be about 1e-4
  const double quarter = quarter_power(y);
  std::vector<Limits> limits;
  for (std::size_t k = 0; k < size_; ++k) {
    limits.push_back(scaled({lower_[k], upper_[k], width_[k]}, quarter));
  }
  Trial best = sweep(limits, std::vector<double>(size_), true);
  if (near) {
    Trial warm = sweep(limits, near->means, true);
    if (warm.value > best.value) best = std::move(warm);
  }
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    double gain;
    const std::vector<double> step = newton_step(best, gain);
    bool rose = false;
    // A rise this small is lost in the rounding of the value.
    const double noise = 1e-12 * (1 + std::abs(best.value));
    for (int halving = 0; halving < kMaxHalvings && !rose; ++halving) {
      if (std::ldexp(gain, -halving) < noise) break;
      std::vector<double> centres = best.centre;
      for (std::size_t k = 0; k < size_; ++k) centres[k] += std::ldexp(step[k], -halving);
      Trial trial = sweep(limits, centres, false);
      // Armijo's rule: a tenth of the promise.
      rose = trial.value > best.value + std::ldexp(gain, -halving) / 10;
      if (rose) best = std::move(trial);
    }
    if (!rose || gain < kLastGain) break;
  }
  for (std::size_t k = 0; k < size_; ++k) best.x[k] -= best.pull[k];
  best.x.back() = 0;  // exactly so at the saddle: nothing depends on the last variable
  return {std::min(best.value, 0.0), std::move(best.x)};
}

}  // namespace nonstat::core
