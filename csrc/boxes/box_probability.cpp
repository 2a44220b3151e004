#include "boxes/box_probability.hpp"

#include <numeric>
#include <random>
#include <stdexcept>

#include "boxes/box_integrand.hpp"
#include "boxes/common_factor.hpp"
#include "boxes/point_set.hpp"
#include "model/parameters.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "runtime/thread_count.hpp"

namespace nonstat::core {
namespace {

// The error is judged from the spread of this many random shifts of one point set. With so many,
// Student's t passes 4 once in a thousand times.
constexpr std::size_t kShifts = 16;
constexpr double kStandardErrors = 4;
// What Phi and its inverse may add for each variable: 1e-11, of which a difference loses 2 digits.
constexpr double kErrorOfVariable = 1e-9;
constexpr std::size_t kTrialPoints = 8192;  // fewer tell little of how an error will fall
constexpr double kUnderflow = -750;         // of a logarithm

// The time of a point, in units of that of one variable, which is about 10 ns.
double point_work(std::size_t K) { return 6 + K * (1 + K / 300.0); }
constexpr double kMostWork = 3e9;  // on one box; about half a minute on one core
constexpr double kRunWork = 5e4;   // repays a thread, and lets interrupts through

// The integral of one integrand by shifted point sets of growing size.
class Integral {
 public:
  Integral(BoxIntegrand integrand, std::uint64_t seed, bool threads)
      : integrand_(std::move(integrand)), threads_(threads) {
    std::mt19937_64 source(seed);
    shifts_.resize(kShifts * (integrand_.size() + 1));
    for (double& shift : shifts_) shift = std::ldexp(static_cast<double>(source() >> 11), -53);
    if (integrand_.log_bound() > kUnderflow) add(kLeastPointSet, 0, 1);
  }

  bool can_grow() const {
    return size_ && size_ < kLargestPointSet &&
           2 * size_ * kShifts * point_work(integrand_.size()) <= kMostWork;
  }
  // The rule of twice the size adds the odd points.
  void grow() { add(2 * size_, 1, 2); }
  std::size_t points() const { return size_ * kShifts; }

  Probability estimate() const {
    if (!size_) return {0, 0};
    const double mean = std::accumulate(sums_, sums_ + kShifts, 0.0) / kShifts;
    if (!(mean > 0)) return {0, std::exp(integrand_.log_bound())};
    double squares = 0;
    for (const double sum : sums_) squares += (sum / mean - 1) * (sum / mean - 1);
    const double value = std::exp(integrand_.log_bound() + std::log(mean / size_));
    const double spread = kStandardErrors * std::sqrt(squares / (kShifts * (kShifts - 1)));
    // The spread cannot show a dip in the integrand that is too small for any point to fall in.
    return {std::min(value, 1.0), value * std::hypot(spread, 1.0 / points())};
  }

 private:
  // The runs, and the order in which their sums add up, do not depend on the threads.
  void add(std::size_t size, std::size_t first, std::size_t stride) {
    const double work = point_work(integrand_.size());
    std::size_t count = size / stride;
    while (count > kRowStrip && count * work > kRunWork) count /= 2;
    const std::size_t runs = size / stride / count;
    std::vector<double> sums(kShifts * runs);
    const auto range = [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        poll_interrupt();
        const double* shift = &shifts_[i / runs * (integrand_.size() + 1)];
        sums[i] = integrand_.sum({size, first + i % runs * count * stride, stride, count, shift});
      }
    };
    const auto grain = static_cast<std::size_t>(std::ceil(kRunWork / (count * work)));
    parallel_for(sums.size(), threads_ ? grain : sums.size(), range);
    for (std::size_t i = 0; i < sums.size(); ++i) sums_[i / runs] += sums[i];
    size_ = size;
  }

  BoxIntegrand integrand_;
  bool threads_;
  std::vector<double> shifts_;
  std::size_t size_ = 0;
  double sums_[kShifts] = {};
};

// Where the least likely variable alone would put log S; NaN if even that one underflows.
double likely_log_variance(const LogVariance& variance, const std::vector<Limits>& limits) {
  if (variance.constant()) {
    return log_least_mass(limits, variance.centre()) > kUnderflow ? variance.centre() : kNaN;
  }
  constexpr double kMatch = 0.25;  // it only guides the order of the variables
  const PiecewiseExponential law(
      [&](double y) { return LogTerms{variance.log_density(y), log_least_mass(limits, y)}; },
      variance.centre(), variance.width(), kMatch);
  return law.log_mass() > kUnderflow ? law.mode() : kNaN;
}

Probability integrate(const LogVariance& variance, const std::vector<double>& correlation,
                      const std::vector<Limits>& limits, double rtol, std::uint64_t seed,
                      bool threads) {
  const double y = likely_log_variance(variance, limits);
  if (std::isnan(y)) return {0, 0};
  const double floor = variance.error() + limits.size() * kErrorOfVariable;
  const auto start = [&](Separation separation) {
    return Integral({variance, limits, std::move(separation), y}, seed, threads);
  };
  const auto done = [&](const Integral& integral) {
    const Probability p = integral.estimate();
    return p.error <= std::max(rtol - floor, floor) * p.value || !integral.can_grow();
  };
  const auto finish = [&](Integral& integral) {
    while (!done(integral)) integral.grow();
    const Probability p = integral.estimate();
    return Probability{p.value, p.error + floor * p.value};
  };

  // A common factor can cut the error a hundredfold, or double it. Only a trial tells.
  std::optional<Integral> factored;
  if (auto separation = with_common_factor(correlation, limits, y)) {
    factored.emplace(start(std::move(*separation)));
    while (factored->points() < kTrialPoints && !done(*factored)) factored->grow();
    if (done(*factored)) return finish(*factored);
  }
  Integral plain = start(Separation(correlation, limits, 0, y));
  if (!factored) return finish(plain);
  while (plain.points() < kTrialPoints && plain.can_grow()) plain.grow();
  Integral& better = plain.estimate().error < factored->estimate().error ? plain : *factored;
  if (better.can_grow()) better.grow();  // its estimate may have won by being too small
  return finish(better);
}

}  // namespace

BoxProbability::BoxProbability(std::shared_ptr<const LogVariance> variance, std::size_t K,
                               const double* C, const double* mean)
    : variance_(std::move(variance)), mean_(mean, mean + K), correlation_(C, C + K * K) {
  for (std::size_t k = 0; k < K; ++k) {
    checked_finite("the mean", mean[k]);
    deviation_.push_back(std::sqrt(checked_positive("the diagonal of C", C[k * K + k])));
  }
  for (std::size_t i = 0; i < K * K; ++i) {
    correlation_[i] = checked_finite("C", C[i]) / deviation_[i / K] / deviation_[i % K];
  }
}

// Variables without limits drop out, and those with a lower one alone change their sign.
Probability BoxProbability::one_box(const double* lower, const double* upper, double rtol,
                                    std::uint64_t seed, bool threads) const {
  const std::size_t K = size();
  std::vector<std::size_t> kept;
  std::vector<double> signs;
  std::vector<Limits> limits;
  bool empty = false;
  for (std::size_t k = 0; k < K; ++k) {
    if (std::isnan(lower[k]) || std::isnan(upper[k])) return {kNaN, kNaN};
    const double low = (lower[k] - mean_[k]) / deviation_[k],
                 high = (upper[k] - mean_[k]) / deviation_[k];
    empty |= lower[k] >= upper[k] || low == kInf || high == -kInf;
    if (std::isinf(low) && std::isinf(high)) continue;
    kept.push_back(k);
    signs.push_back(std::isinf(high) ? -1 : 1);
    limits.push_back(std::isinf(high) ? Limits{-kInf, -low, kInf}
                                      : Limits{low, high, (upper[k] - lower[k]) / deviation_[k]});
  }
  if (empty || kept.empty()) return {empty ? 0.0 : 1.0, 0};
  std::vector<double> correlation;
  for (std::size_t i = 0; i < kept.size(); ++i) {
    for (std::size_t j = 0; j < kept.size(); ++j) {
      correlation.push_back(signs[i] * signs[j] * correlation_[kept[i] * K + kept[j]]);
    }
  }
  return integrate(*variance_, correlation, limits, rtol, seed, threads);
}

void BoxProbability::operator()(const double* lower, const double* upper, std::size_t n,
                                double rtol, std::uint64_t seed, Probability* out) const {
  if (!(rtol > 0 && rtol < 1)) throw std::invalid_argument("rtol must lie between 0 and 1");
  // With a few boxes for each thread, their uneven costs even out, and planning is shared too.
  const bool by_box = n >= 4 * static_cast<std::size_t>(thread_count());
  parallel_for(
      n, by_box ? 1 : n,
      [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
          out[i] = one_box(lower + i * size(), upper + i * size(), rtol, seed, !by_box);
        }
      },
      Threads::at_once);
}

}  // namespace nonstat::core
