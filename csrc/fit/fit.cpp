#include "fit/fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "fit/centre_score.hpp"
#include "summary/order_statistics.hpp"

namespace nonstat::core {
namespace {

class Fitter {
 public:
  Fitter(const Source& source, const FitOptions& options, bool by_sign)
      : source_(source), options_(options), by_sign_(by_sign) {}

  Fit about(double loc, Centre centre, const Point* near = nullptr) const {
    return solved(source_.summarise(loc, by_sign_), loc, centre, near);
  }

  // The mean where that is sound, and else the tie, the median or the mode.
  Fit about_default(OrderStatistics& order) const {
    if (const auto tie = order.tie_near(order.mean())) return about(*tie, Centre::kTie);
    Blocks blocks = source_.summarise(order.mean(), by_sign_);
    if (is_wild(blocks, order.spread())) return about_median(order, Centre::kWildMedian);
    Fit fit = solved(std::move(blocks), order.mean(), Centre::kMean);
    const Point& found = fit.estimate.parameters;
    if (std::min(found[kEpoch], found[kEnsemble]) <= 2)
      return about_median(order, Centre::kHeavyMedian);
    // A centre beside a pole raises the fitted N, by up to a half in a few hundred values. Even the
    // median does a little, so the bound that it must meet is above that of a pole too.
    constexpr double kSuspect = 1.5, kNearPole = 1.1;
    if (power_at_centre(fit) > kSuspect) return fit;
    Fit other = about_median(order, Centre::kPoleMedian);
    return std::min(power_at_centre(fit), power_at_centre(other)) <= kNearPole ? other : fit;
  }

  // Newton's method on the guarded score. Only steps that raise the likelihood are kept.
  Fit refined(Fit fit, const OrderStatistics& order) const {
    // Each try is a pass over the values. A smooth law needs two or three.
    constexpr int kMaxTries = 8;
    // A step of so many standard errors would gain 5e-7 in the log-likelihood. Below the second
    // bound a step that failed is not shortened: it met the cusps of single values.
    constexpr double kSettled = 1e-3, kLocal = 0.5;
    double step = 0, error = 0;
    for (int tries = 0; tries < kMaxTries && fit.centre != Centre::kTie; ++tries) {
      if (step == 0) {
        const CentreScore score(Sample(fit.blocks, 1, options_.resolution), options_,
                                fit.estimate.parameters);
        step = score.step(), error = score.naive_error();
      }
      if (!(std::abs(step) > kSettled * error) || fit.loc + step == fit.loc) break;
      // Just beside a tie the likelihood rises without bound. The centre lands on it if the root
      // cannot be told from it, and else stays away.
      if (const auto tie = order.tie_near(fit.loc + step)) {
        if (std::abs(fit.loc + step - *tie) < error) return about(*tie, Centre::kTie);
        break;
      }
      Fit moved = about(fit.loc + step, Centre::kFitted, &fit.estimate.parameters);
      if (moved.estimate.loglik > fit.estimate.loglik) {
        fit = std::move(moved);
        step = 0;
      } else if (std::abs(step) < kLocal * error) {
        break;
      } else {
        step /= 3;
      }
    }
    if (fit.centre != Centre::kTie) fit.centre = Centre::kFitted;
    return fit;
  }

 private:
  Fit solved(Blocks blocks, double loc, Centre centre, const Point* near = nullptr) const {
    const Estimate estimate = fit_summary(blocks, loc, options_, near);
    // Beside its own value, a median or a mode may have met a tie that was too rare to be seen.
    const bool chosen =
        centre != Centre::kGiven && centre != Centre::kMean && centre != Centre::kFitted;
    const bool tied =
        chosen && std::accumulate(blocks.central.begin(), blocks.central.end(), 0.0) > 1;
    return {estimate, chosen ? loc + 0.0 : loc,  // never -0
            tied ? Centre::kTie : centre, std::move(blocks)};
  }

  // Whether the mean's error is some times the median's. The ratio of the root mean square to the
  // spread is 1.4 for Laplace's law and 1.9 at N = 1; in a small sample the spread is noisy.
  bool is_wild(const Blocks& blocks, double spread) const {
    constexpr double kRatio = 3, kNoise = 10;
    const int unit = std::ilogb(spread);
    double squares = 0;
    for (std::size_t block = 0; block < blocks.size(); ++block)
      squares += blocks.sum_of_squares(block, unit);
    const double count = source_.size();
    return std::sqrt(squares / count) >
               (kRatio + kNoise / std::sqrt(count)) * std::ldexp(spread, -unit) &&
           !is_gaussian();
  }

  // For a law that is Gaussian by decree, the mean is the maximum likelihood whatever the values.
  bool is_gaussian() const {
    return std::all_of(options_.fixed.begin(), options_.fixed.begin() + kScale,
                       [](double shape) { return shape == kInf; });
  }

  // The density goes as |x|^(power - 1) at the centre, if that is not finite.
  double power_at_centre(const Fit& fit) const {
    return fit.estimate.parameters[kN] *
           GeneratorDerivatives(0.5, options_.eigenvalues).positive_share();
  }

  Fit about_median(OrderStatistics& order, Centre reason) const {
    if (const auto tie = order.tie_near(order.rough_median())) return about(*tie, Centre::kTie);
    Fit fit = about(order.median(), reason);
    // At a strong pole the median is still many values away from it. In a small sample, or at a
    // weak pole, the densest place is chance.
    constexpr double kStrongPole = 0.9, kFewest = 100;
    if (fit.centre == Centre::kTie || power_at_centre(fit) >= kStrongPole ||
        source_.size() < kFewest)
      return fit;
    Fit other = about(order.mode(), Centre::kPoleMode, &fit.estimate.parameters);
    if (other.estimate.loglik > fit.estimate.loglik) return other;
    fit.centre = Centre::kPoleMedian;
    return fit;
  }

  const Source& source_;
  const FitOptions& options_;
  bool by_sign_;
};

}  // namespace

Estimate fit_summary(const Blocks& blocks, double loc, const FitOptions& options,
                     const Point* near) {
  const Sample sample(blocks, options.dim, options.resolution);
  constexpr int kRoundings = 50;  // distances below 2^-50 of loc are its last two bits
  if (loc != 0 && sample.total.exponents.back() < std::ilogb(loc) - kRoundings) {
    throw std::invalid_argument(
        "all values are equal to loc but for rounding, so there is no spread to fit");
  }
  const Estimate estimate = solve(sample, options, near);
  if (const double scale = estimate.parameters[kScale]; !(scale > 0 && scale < kInf)) {
    throw std::invalid_argument(
        "the fitted scale is beyond the range of doubles; give the values in other units");
  }
  return estimate;
}

Fit fit_values(const Source& source, const FitOptions& options, const CentreRequest& request) {
  const Fitter fitter(source, options, request.fitted);
  if (request.loc) return fitter.about(*request.loc, Centre::kGiven);
  OrderStatistics order(source);
  Fit fit = fitter.about_default(order);
  if (request.fitted) return fitter.refined(std::move(fit), order);
  return fit;
}

}  // namespace nonstat::core
