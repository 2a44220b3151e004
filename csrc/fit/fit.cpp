#include "fit/fit.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <stdexcept>

#include "fit/centre_score.hpp"
#include "runtime/errors.hpp"
#include "summary/order_statistics.hpp"

namespace nonstat::core {
namespace {

// A log-likelihood that is higher by more than this is a better fit, and not the cusp of one value.
constexpr double kClearGain = 1;
// A centre beside a pole raises the fitted N, by up to a half in a few hundred values. Even the
// median does a little, so the bound that it must meet is above that of a pole too.
constexpr double kSuspect = 1.5, kNearPole = 1.1;

// The summaries about each centre that was tried, since each takes a pass over the values.
class Summaries {
 public:
  Summaries(const Source& source, Digest digest) : source_(source), digest_(digest) {}

  Blocks& about(double loc) {
    const auto found = made_.find(loc);
    return found != made_.end() ? found->second
                                : made_.emplace(loc, source_.summarise(loc, digest_)).first->second;
  }

 private:
  const Source& source_;
  Digest digest_;
  std::map<double, Blocks> made_;
};

// The fits that it gives have no blocks yet.
class Fitter {
 public:
  Fitter(Summaries& summaries, const FitOptions& options)
      : summaries_(summaries), options_(options) {}

  Fit about(double loc, Centre centre, const Point* near = nullptr) const {
    const Blocks& blocks = summaries_.about(loc);
    // Beside its own value, a median or a mode may have met a tie that was too rare to be seen.
    const bool chosen =
        centre != Centre::kGiven && centre != Centre::kMean && centre != Centre::kFitted;
    const bool tied = chosen && !blocks.weighted &&
                      std::accumulate(blocks.central.begin(), blocks.central.end(), 0.0) > 1;
    return {fit_summary(blocks, loc, options_, near),
            chosen ? loc + 0.0 : loc,  // never -0
            tied ? Centre::kTie : centre,
            {}};
  }

  // A free df can hide a pole from the choice of the centre. So a family takes the default centre
  // of a family inside it, if that one fits clearly better.
  Fit about_default(OrderStatistics& order) const {
    Fit fit = by_own_rule(order);
    std::vector<Fit> inside;
    for (const FitOptions& options : others_may_differ(fit) ? families_inside() : Families()) {
      try {
        const Fitter simpler(summaries_, options);
        inside.push_back(simpler.no_worse_than(inside, simpler.by_own_rule(order)));
      } catch (const std::invalid_argument&) {  // it has no fit to compare with
      } catch (const AccuracyError&) {
      }
    }
    return no_worse_than(inside, fit);
  }

  // Wide limits that are symmetric about the default centre leave it sound. Others bias it, as
  // cells do; and narrow ones pull it to their middle, wherever the true one is.
  Fit about_default_or_fitted(OrderStatistics& order) const {
    const Fit fit = about_default(order);
    const Recording& recording = options_.recording;
    constexpr double kErrors = 3;
    const double noise = kErrors * order.spread() / std::sqrt(order.count());
    const auto is_symmetric = [&](const Interval& limits) {
      if (limits.is_whole()) return true;
      constexpr double kWide = 2.5;  // spreads; a Gaussian's mean then keeps 90% of its shift
      const bool wide = limits.high / 2 - limits.low / 2 > kWide * order.spread();
      return wide && std::abs(limits.low / 2 + limits.high / 2 - fit.loc) < noise;
    };
    const bool exact = !recording.step && !recording.cells;
    if (exact && is_symmetric(recording.clipped) && is_symmetric(recording.truncated)) return fit;
    constexpr double kSettled = 0.05;  // standard errors; such a step would gain 0.001
    return across_limits(refined(fit, order, kSettled), order, kSettled);
  }

  // By maximum likelihood, from the default centre on.
  Fit about_best(OrderStatistics& order) const {
    constexpr double kSettled = 1e-3;  // standard errors; such a step would gain 5e-7
    Fit fit = across_limits(refined(about_default(order), order, kSettled), order, kSettled);
    // A narrow peak that holds a part of the values is not seen from the mean. In a larger sample
    // the mean lies near enough for the default to find it.
    constexpr double kSmall = 10000;
    if (fit.centre == Centre::kTie || order.count() > kSmall) return fit;
    const Fit other = about_median(order, Centre::kPoleMedian);
    return gains(other, fit) ? refined(other, order, kSettled) : fit;
  }

 private:
  using Families = std::vector<FitOptions>;

  static bool gains(const Fit& fit, const Fit& over) {
    const Estimate& own = fit.estimate;
    return own.loglik > over.estimate.loglik + kClearGain * (own.weight / own.effective);
  }

  Fit no_worse_than(const std::vector<Fit>& simpler, Fit fit) const {
    for (const Fit& other : simpler) {
      if (gains(other, fit)) fit = about(other.loc, other.centre);
    }
    return fit;
  }

  // The simplest first.
  Families families_inside() const {
    Families families;
    FitOptions options = options_;
    for (const int df : {kEpoch, kEnsemble}) {
      if (!options.free()[df]) continue;
      options.fixed[df] = kInf;
      families.insert(families.begin(), options);
    }
    return families;
  }

  // Whether a family inside this one may have left the mean.
  bool others_may_differ(const Fit& fit) const {
    constexpr double kRough = 0.95;  // the search does not finish the climbs of those families
    const Point& least = fit.estimate.least;
    return fit.centre != Centre::kMean || kRough * power_at_centre(least) <= kSuspect ||
           kRough * std::min(least[kEpoch], least[kEnsemble]) <= 2;
  }

  // The mean where that is sound, and else the tie, the median or the mode.
  Fit by_own_rule(OrderStatistics& order) const {
    if (const auto tie = order.tie_near(order.mean())) return about(*tie, Centre::kTie);
    if (is_wild(summaries_.about(order.mean()), order.spread()))
      return about_median(order, Centre::kWildMedian);
    const Fit fit = about(order.mean(), Centre::kMean);
    const Point& found = fit.estimate.parameters;
    if (std::min(found[kEpoch], found[kEnsemble]) <= 2)
      return about_median(order, Centre::kHeavyMedian);
    if (power_at_centre(found) > kSuspect) return fit;
    const Fit other = about_median(order, Centre::kPoleMedian);
    const double power = power_at_centre(other.estimate.parameters);
    return std::min(power_at_centre(found), power) <= kNearPole ? other : fit;
  }

  // Near a limit the likelihood can have a maximum on each side of it, with the peak seen or
  // hidden.
  Fit across_limits(Fit fit, const OrderStatistics& order, double settled) const {
    const Recording& recording = options_.recording;
    const Interval inner{std::max(recording.unclipped().low, recording.window().low),
                         std::min(recording.unclipped().high, recording.window().high)};
    if (inner.is_whole() || fit.centre == Centre::kTie) return fit;
    const double typical = std::ldexp(1.0, Sample(summaries_.about(fit.loc), options_).unit);
    const double limit = fit.loc - inner.low < inner.high - fit.loc ? inner.low : inner.high;
    if (std::abs(fit.loc - limit) > 2 * typical) return fit;
    // The climb goes on from each centre of a short scan that beats its neighbours.
    std::vector<Fit> scan;
    for (const double distance : {-2.0, -1.0, -0.5, -0.2, 0.2, 0.5, 1.0, 2.0})
      scan.push_back(about(limit + distance * typical, Centre::kFitted));
    for (std::size_t i = 0; i < scan.size(); ++i) {
      const auto loglik = [&](std::size_t j) {
        return j < scan.size() ? scan[j].estimate.loglik : -kInf;
      };
      if (loglik(i) < std::max(loglik(i - 1), loglik(i + 1))) continue;
      const Fit other = refined(scan[i], order, settled);
      if (other.estimate.loglik > fit.estimate.loglik) fit = other;
    }
    return fit;
  }

  // Newton's method on the guarded score. Only steps that raise the likelihood are kept.
  Fit refined(Fit fit, const OrderStatistics& order, double settled) const {
    // Each try is a pass over the values. A smooth law needs two or three, unless limits have put
    // the start far from the centre.
    const bool plain = options_.recording.is_plain();
    const int most_tries = plain ? 8 : 100;
    // Below so many standard errors a step that failed is not shortened: it met the cusps of single
    // values.
    double local = 0.5;
    constexpr double kSlight = 0.1, kSmooth = 2;  // a move in spreads, and an N without a cusp
    const double start = fit.loc;
    double step = 0, error = 0, spread = 0;
    int tries = 0;
    for (; tries < most_tries && fit.centre != Centre::kTie; ++tries) {
      if (step == 0) {
        const Sample sample(summaries_.about(fit.loc), options_);
        const CentreScore score(sample, options_, fit.estimate.parameters);
        spread = std::ldexp(2.0, sample.unit);
        step = plain ? score.step() : std::clamp(score.step(), -spread, spread);
        error = score.naive_error();
        const bool smooth = power_at_centre(fit.estimate.parameters) > kSmooth;
        if (!plain) local = smooth || !sample.exact_points ? 0 : 0.5;
      }
      if (!(std::abs(step) > settled * error) || fit.loc + step == fit.loc) break;
      // Just beside a tie the likelihood rises without bound. The centre lands on it if the root
      // cannot be told from it, and else stays away.
      if (const auto tie = order.tie_near(fit.loc + step)) {
        if (std::abs(fit.loc + step - *tie) < error) {
          const Fit landed = about(*tie, Centre::kTie);
          if (landed.estimate.loglik >= fit.estimate.loglik) return landed;
        }
        break;
      }
      const bool near = plain || std::abs(step) < kSlight * spread;
      Fit moved = about(fit.loc + step, Centre::kFitted, near ? &fit.estimate.parameters : nullptr);
      if (moved.estimate.loglik > fit.estimate.loglik) {
        fit = std::move(moved);
        step = 0;
      } else if (std::abs(step) < local * error) {
        break;
      } else {
        step /= 3;
      }
    }
    // The steps only climbed, and another maximum may be higher. After a slight move of a smooth
    // law it is not.
    const bool slight = !plain && std::abs(fit.loc - start) < kSlight * spread &&
                        power_at_centre(fit.estimate.parameters) > kSmooth;
    if (fit.centre == Centre::kFitted && !slight) {
      const Fit searched = about(fit.loc, Centre::kFitted);
      if (searched.estimate.loglik > fit.estimate.loglik) fit = searched;
    }
    if (!plain && tries == most_tries) fit.estimate.converged = false;
    if (fit.centre != Centre::kTie) fit.centre = Centre::kFitted;
    return fit;
  }

  // Whether the mean's error is some times the median's. The ratio of the root mean square to the
  // spread is 1.4 for Laplace's law and 1.9 at N = 1; in a small sample the spread is noisy.
  bool is_wild(const Blocks& blocks, double spread) const {
    constexpr double kRatio = 3, kNoise = 10;
    if (spread == 0) return false;
    const int unit = std::ilogb(spread);
    double squares = 0;
    for (std::size_t block = 0; block < blocks.size(); ++block)
      squares += blocks.sum_of_squares(block, unit);
    const double count = blocks.sizes().effective;
    return std::sqrt(squares / blocks.total()) >
               (kRatio + kNoise / std::sqrt(count)) * std::ldexp(spread, -unit) &&
           !is_gaussian();
  }

  // For a law that is Gaussian by decree, the mean is the maximum likelihood whatever the values.
  bool is_gaussian() const {
    return std::all_of(options_.fixed.begin(), options_.fixed.begin() + kScale,
                       [](double shape) { return shape == kInf; });
  }

  // The density goes as |x|^(power - 1) at the centre, if that is not finite.
  double power_at_centre(const Point& parameters) const {
    return parameters[kN] * GeneratorDerivatives(0.5, options_.eigenvalues).positive_share();
  }

  Fit about_median(OrderStatistics& order, Centre reason) const {
    if (const auto tie = order.tie_near(order.rough_median())) return about(*tie, Centre::kTie);
    Fit fit = about(order.median(), reason);
    // At a strong pole the median is still many values away from it. In a small sample, or at a
    // weak pole, the densest place is chance.
    constexpr double kStrongPole = 0.9, kFewest = 100;
    if (fit.centre == Centre::kTie || power_at_centre(fit.estimate.parameters) >= kStrongPole ||
        order.count() < kFewest)
      return fit;
    Fit other = about(order.mode(), Centre::kPoleMode);
    if (other.estimate.loglik > fit.estimate.loglik) return other;
    fit.centre = Centre::kPoleMedian;
    return fit;
  }

  Summaries& summaries_;
  const FitOptions& options_;
};

}  // namespace

Estimate fit_summary(const Blocks& blocks, double loc, const FitOptions& options,
                     const Point* near) {
  const Sample sample(blocks, options);
  constexpr int kRoundings = 50;  // distances below 2^-50 of loc are its last two bits
  if (loc != 0 && sample.total.cells.empty() &&
      sample.total.exponents.back() < std::ilogb(loc) - kRoundings) {
    throw std::invalid_argument(
        "all values are equal to loc but for rounding, so there is no spread to fit");
  }
  if (!std::isfinite(sample.log_constant)) {
    throw std::invalid_argument(
        "a bin or the range between the limits is too narrow for its distance from loc; check loc");
  }
  const Estimate estimate = solve(sample, options, near);
  if (const double scale = estimate.parameters[kScale]; !(scale > 0 && scale < kInf)) {
    throw std::invalid_argument(
        "the fitted scale is beyond the range of doubles; give the values in other units");
  }
  return estimate;
}

Fit fit_values(const Source& source, const FitOptions& options, const CentreRequest& request) {
  const bool chosen = !request.loc && !options.intensities;
  const bool fitted = request.fitted || (chosen && !options.recording.is_plain());
  Summaries summaries(source, options.intensities ? Digest::kRoot
                              : fitted            ? Digest::kSigned
                                                  : Digest::kSize);
  const Fitter fitter(summaries, options);
  Fit fit;
  if (chosen) {
    OrderStatistics order(source, options.recording);
    fit = request.fitted ? fitter.about_best(order)
          : fitted       ? fitter.about_default_or_fitted(order)
                         : fitter.about_default(order);
  } else {
    fit = fitter.about(request.loc.value_or(0), Centre::kGiven);
  }
  fit.blocks = std::move(summaries.about(fit.loc));
  fit.damage = find_damage(fit.blocks, options, fit.estimate);
  return fit;
}

}  // namespace nonstat::core
