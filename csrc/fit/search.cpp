#include "fit/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/newton.hpp"

namespace nonstat::core {
namespace {

// Mean log-likelihoods this close are equal, and the simpler model wins.
constexpr double kTie = 1e-12;

// A rough climb may end this far below its maximum, on a flat ridge.
constexpr double kDoubt = 1e-4;
// Two maxima lie further apart than this, in some coordinate.
constexpr double kNear = 3e-3;
// Where AA's coordinates differ by less than this share, a rough Hessian cannot tell how far the
// diagonal is.
constexpr double kBesideDiagonal = 0.15;

// With the same shapes infinite, and within this distance in each coordinate.
bool is_near(const Point& a, const Point& b, double distance = kNear) {
  for (int i = 0; i < kCoordinates; ++i) {
    if (std::abs(a[i] - b[i]) > distance || (a[i] == 0) != (b[i] == 0)) return false;
  }
  return true;
}

// Of two that tie, the one with more infinite shapes is better.
bool is_better(const Optimum& a, const Optimum& b) {
  const auto infinite = [](const Point& p) { return std::count(p.begin(), p.begin() + kScale, 0); };
  return a.value > b.value + (infinite(a.theta) > infinite(b.theta) ? -kTie : kTie);
}

// Where a climb ended, and the shapes that were free in it.
struct End : Optimum {
  CoordinateSet shapes;
};

// Climbs roughly in each family inside the one asked for, from the simplest up. Only the maxima
// that may be the highest are finished on the exact likelihood.
class Search {
 public:
  explicit Search(Objective& objective)
      : objective_(objective),
        sample_(objective.sample),
        chart_(objective.chart),
        base_(chart_.lower) {
    for (int i = 0; i < kCoordinates; ++i) {
      const double fixed = objective.options.fixed[i];
      if (!std::isnan(fixed)) {
        base_[i] = chart_.coordinate_of(i, fixed);
      } else {
        (chart_.lower[i] == 0 ? optional_ : always_).set(i);
      }
    }
  }

  Optimum best() {
    within(optional_);
    std::stable_sort(ends_.begin(), ends_.end(),
                     [](const End& a, const End& b) { return a.value > b.value; });
    std::optional<Optimum> best;
    double to_beat = -kInf;  // the best value, less three times the error of its rough one
    std::vector<End> seen;
    const auto is_settled = [&](const End& end, double doubt) {
      const auto covers = [&](const End& old) {
        return (end.shapes & ~old.shapes).none() && is_near(end.theta, old.theta);
      };
      return end.value + rough_error(end.theta) + doubt < to_beat ||
             std::any_of(seen.begin(), seen.end(), covers);
    };
    for (const End& end : ends_) {
      if (is_settled(end, kDoubt)) continue;
      const End sharp = sharpened(end);
      if (is_settled(sharp, 0)) continue;
      // A later maximum may leave its own family only if it beats the best one from there.
      End found = best ? End{polish(sharp.theta, end.shapes), end.shapes} : sharp;
      if (!best || is_better(found, *best)) found = {finish(found.theta), optional_};
      if (!best || is_better(found, *best)) best = found;
      if (!found.converged) continue;
      seen.insert(seen.end(), {{end, found.shapes}, {sharp, found.shapes}, found});
      to_beat = std::max(to_beat, found.value - 3 * std::abs(found.value - sharp.value));
    }
    return *(found_[optional_.to_ulong()] = best);
  }

  // The largest of each coordinate among the maxima of best(), in the families inside it too.
  Point farthest() const {
    Point theta{};
    for (const std::optional<Optimum>& found : found_) {
      for (int i = 0; found && i < kScale; ++i) theta[i] = std::max(theta[i], found->theta[i]);
    }
    return theta;
  }

  // Climbs on the exact likelihood.
  Optimum polish(const Point& start, CoordinateSet shapes) {
    const auto surface = [&](auto&&... arguments) { return latest_ = objective_.at(arguments...); };
    return ordered(maximise(surface, start, shapes | always_, chart_.lower, chart_.upper));
  }

 private:
  // The exact maximum in the whole family. A climb cannot leave AA's diagonal, so from a saddle
  // there it starts again beside it.
  Optimum finish(const Point& start) {
    Optimum found = polish(start, optional_);
    const double across = latest_.second(kEpoch, kEpoch) + latest_.second(kEnsemble, kEnsemble) -
                          2 * latest_.second(kEpoch, kEnsemble);
    if (is_beside_diagonal(found.theta) && across > 0) {
      const Optimum other = polish(apart(found.theta, kBesideDiagonal), optional_);
      if (is_better(other, found)) found = other;
    }
    return simplified(found);
  }

  // The rough maximum with these shapes free and the other optional ones infinite.
  Optimum within(CoordinateSet shapes) {
    if (chart_.exchangeable() && shapes[kEpoch] && !shapes[kEnsemble])
      shapes.reset(kEpoch).set(kEnsemble);
    std::optional<Optimum>& found = found_[shapes.to_ulong()];
    if (found) return *found;
    // A doubtful sample gets a start with a pole, and still more starts where they are quick.
    const bool doubtful = shapes.any() && may_have_several_maxima();
    const auto thorough = [&] { return doubtful && !objective_.is_off_grid(); };
    const auto climb_from = [&](const Point& start) {
      End end{climb(start, shapes), shapes};
      // A rough climb can stop on a shoulder. Those with one shape give the others their starts.
      if (thorough() && shapes.count() == 1) end = sharpened(end);
      ends_.push_back(end);
      if (!found || end.value > found->value) found = end;
    };
    if (shapes.count() > 1) {
      const Point start = on_ridge(shapes);
      if (!objective_.is_off_grid()) climb_from(start);
    }
    if (!found || doubtful) climb_from(with_scale(usual_shapes(shapes)));
    const auto with_N = [&](double N_over_dim) {
      Point start = usual_shapes(shapes);
      start[kN] =
          std::min(chart_.upper[kN], objective_.positive_share() / (N_over_dim * sample_.dim));
      return start;
    };
    constexpr double kPole = 0.7, kMild = 10;  // N over dim
    if (doubtful && shapes[kN]) climb_from(with_scale(with_N(kPole)));
    // A step from the other starts to N = inf can pass over a maximum near it.
    if (thorough() && shapes == CoordinateSet().set(kN)) {
      Point start = with_N(kMild);
      start[kScale] = within({}).theta[kScale];
      climb_from(start);
    }
    for (int left_out = 0; left_out < kScale; ++left_out) {
      const bool twin = left_out == kEnsemble && shapes[kEpoch] && chart_.exchangeable();
      if (!shapes[left_out] || twin) continue;
      const Optimum simpler = within(CoordinateSet(shapes).reset(left_out));
      // In the whole family, best() goes on from the simpler maxima that are close.
      const bool close = shapes != optional_ && simpler.value > found->value - kDoubt;
      if ((thorough() || close) && !is_near(simpler.theta, found->theta)) climb_from(simpler.theta);
    }
    return *found;
  }

  // A rough climb, or an exact one where that fails.
  Optimum climb(const Point& start, CoordinateSet shapes) {
    Optimum end = maximise(objective_, start, shapes | always_, true);
    if (!end.converged) return polish(std::isfinite(end.value) ? end.theta : start, shapes);
    if (chart_.exchangeable() && end.theta[kEpoch] > end.theta[kEnsemble])
      std::swap(end.theta[kEpoch], end.theta[kEnsemble]);
    return end;
  }

  // More rough steps, which cost far less than the exact ones that they save.
  End sharpened(End end) {
    constexpr int kMostClimbs = 16;    // a cap; enough to creep along the whole of a flat ridge
    constexpr double kSettled = 5e-4;  // the next step would be a hundredth of this
    for (int climbs = 0; climbs < kMostClimbs; ++climbs) {
      const Point start = is_beside_diagonal(end.theta) ? on_diagonal(end.theta) : end.theta;
      const Optimum next = maximise(objective_, start, end.shapes | always_, true);
      if (!next.converged) break;
      end = {next, end.shapes};
      if (is_near(start, end.theta, kSettled)) break;
    }
    return end;
  }

  // A shape that is all but infinite becomes so, if that fits as well.
  Optimum simplified(Optimum optimum) {
    constexpr double kSlight =
        2e-4;  // a larger coordinate gains more than a tie, even on a flat ridge
    for (const int left_out : {kEpoch, kEnsemble, kN}) {
      Point start = optimum.theta;
      if (!optional_[left_out] || start[left_out] == 0 || start[left_out] > kSlight) continue;
      start[left_out] = 0;
      CoordinateSet finite;
      for (int i = 0; i < kScale; ++i) finite[i] = optional_[i] && start[i] > 0;
      const Optimum simpler = polish(start, finite);
      if (is_better(simpler, optimum)) optimum = {simpler.theta, simpler.value, optimum.converged};
    }
    return optimum;
  }

  // A generous bound on the error of a rough value. The grid's cells widen with the coordinates.
  double rough_error(const Point& theta) const {
    constexpr double kAtGaussian = 4e-6;  // it is about 1e-6 there, and 1e-5 for market data
    const double width = 1 + theta[kN] + theta[kEpoch] + theta[kEnsemble];
    return kAtGaussian * std::max(1.0, sample_.dim) * width * width * width;
  }

  bool is_beside_diagonal(const Point& theta) const {
    return chart_.exchangeable() &&
           std::abs(theta[kEnsemble] - theta[kEpoch]) < kBesideDiagonal * theta[kEpoch];
  }

  static Point on_diagonal(Point theta) {
    theta[kEpoch] = theta[kEnsemble] = (theta[kEpoch] + theta[kEnsemble]) / 2;
    return theta;
  }

  static Point apart(Point theta, double share) {
    theta[kEpoch] *= 1 - share;
    theta[kEnsemble] *= 1 + share;
    return theta;
  }

  // A point on the ridge that joins the maxima with one shape each. Shares that add up to 1 would
  // keep the variance of log S, and shares whose squares do would keep its third cumulant; the
  // ridge lies between. AA starts on its diagonal, since its other maxima are mostly those of GA.
  Point on_ridge(CoordinateSet shapes) {
    const auto count = static_cast<double>(shapes.count());
    constexpr double kPower = 0.7;  // between 1 and 1/2
    const double share = std::pow(count, -kPower);
    Point theta = usual_shapes(shapes);
    double excess = 0;  // of the fitted scales over the typical ones
    for (int i = 0; i < kScale; ++i) {
      if (!shapes[i]) continue;
      const Point alone = within(CoordinateSet().set(i)).theta;
      theta[i] = share * alone[i == kEpoch && chart_.exchangeable() ? kEnsemble : i];
      excess += (alone[kScale] - typical_scale(alone)) / count;
    }
    // Without N, a maximum between the diagonal and Student's t is common.
    constexpr double kApart = 2 * kBesideDiagonal;
    if (chart_.exchangeable() && !shapes[kN]) theta = apart(theta, kApart);
    if (always_[kScale]) theta[kScale] = typical_scale(theta) + excess;
    return theta;
  }

  // Values very near the centre can make a second maximum, at an N with a pole. In a small sample
  // chance does that. Without a pole the crowding of a large sample is below 0.04.
  bool may_have_several_maxima() const {
    constexpr double kSmall = 100, kCrowded = 0.07;
    return sample_.count < kSmall || sample_.crowding * sample_.dim > kCrowded;
  }

  // Typical of market data. The two df differ, since the climb could not leave AA's diagonal; GA
  // and AG start alike.
  Point usual_shapes(CoordinateSet shapes) const {
    const Point together{0.2, shapes[kEnsemble] ? 0.07 : 0.1, 0.1};
    Point theta = base_;
    for (int i = 0; i < kScale; ++i) {
      if (shapes[i]) theta[i] = std::min(shapes.count() > 1 ? together[i] : 0.3, chart_.upper[i]);
      constexpr Point kStarts{0.25, 0.6, 1};  // a fitted dim of 4, and a df of at most 2
      if (always_[i]) theta[i] = kStarts[i];
    }
    return theta;
  }

  double dim_at(const Point& theta) const {
    return objective_.options.held_N ? 1 / theta[kN] : sample_.dim;
  }

  // The scale that gives the sample's mean log distance.
  double typical_scale(const Point& theta) const {
    const auto mean_log_gamma = [](double inverse) {  // E[log G_a], to 2% for a from 1/2 on
      return inverse < 2 ? -inverse * (0.5 + inverse / 15)
                         : digamma(1 / inverse) + std::log(inverse);
    };
    const std::optional<double> held_N = objective_.options.held_N;
    const double nu = 2 * (held_N ? 1 / *held_N : theta[kN]) / objective_.positive_share();
    const double mean_log_variance = mean_log_gamma(nu) - (mean_log_gamma(2 * theta[kEpoch]) +
                                                           mean_log_gamma(2 * theta[kEnsemble]));
    const double mean_log_q = std::log(dim_at(theta)) + mean_log_gamma(2 / dim_at(theta));
    return sample_.mean_log - (mean_log_q + mean_log_variance + objective_.log_mean()) / 2;
  }

  // Adds the typical scale. If a wild value puts the root mean square far from that, the best of a
  // few scales between the two.
  Point with_scale(Point theta) {
    if (!always_[kScale]) return theta;
    const double typical = typical_scale(theta);
    const double widest = sample_.log_rms - (std::log(dim_at(theta)) + objective_.log_mean()) / 2;
    const bool gaussian = theta[kN] + theta[kEpoch] + theta[kEnsemble] == 0;
    theta[kScale] = gaussian ? widest : typical;
    constexpr double kFar = 1;  // in the logarithm; half the reach of a step
    if (gaussian || std::abs(widest - typical) < kFar) return theta;
    Point best = theta;
    double highest = -kInf;
    for (const double share : {0.0, 1. / 3, 2. / 3, 1.0}) {
      theta[kScale] = typical + share * (widest - typical);
      const double value = objective_.at(theta, {}, true).value();
      if (!(value > highest)) continue;
      highest = value;
      best = theta;
    }
    return best;
  }

  // By convention df_epoch >= df_ensemble; they are equal if that fits as well.
  Optimum ordered(Optimum optimum) {
    if (!chart_.exchangeable()) return optimum;
    double &low = optimum.theta[kEpoch], &high = optimum.theta[kEnsemble];
    if (low > high) std::swap(low, high);
    constexpr double kNearDiagonal = 0.01;  // the climb ends much nearer if it ends on it
    if (low == high || high - low >= kNearDiagonal * low) return optimum;
    const Point diagonal = on_diagonal(optimum.theta);
    constexpr double kOnDiagonal = 1e-6;  // the value changes by its square, which is a tie
    if (high - low < kOnDiagonal * low) return {diagonal, optimum.value, optimum.converged};
    const double value = objective_.at(diagonal, {}).value();
    return value > optimum.value - kTie ? Optimum{diagonal, value, optimum.converged} : optimum;
  }

  Objective& objective_;
  const Sample& sample_;
  const Chart& chart_;
  Point base_;
  CoordinateSet optional_, always_;  // the free coordinates that can be infinite, and the others
  std::vector<End> ends_;            // of the rough climbs
  Jet latest_{};                     // at the latest point of an exact climb
  std::optional<Optimum> found_[1 << kScale];
};

Estimate conclude(const Objective& objective, const Optimum& optimum) {
  const Sample& sample = objective.sample;
  CoordinateSet limited = objective.options.free();
  for (int i = 0; i < kCoordinates; ++i)
    limited[i] = limited[i] && optimum.theta[i] >= objective.chart.upper[i];
  if (objective.options.held_N && optimum.theta[kN] <= objective.chart.lower[kN]) limited.set(kN);
  return {objective.chart.parameters(optimum.theta),
          sample.weight * (optimum.value + sample.log_constant),
          optimum.converged && limited.none(),
          limited,
          sample.values,
          sample.censored_values,
          objective.chart.value_of(kScale, sample.log_resolution),
          sample.count,
          sample.weight};
}

// The ranges of one df that must be searched apart, since a fixed scale means another thing in
// each.
std::vector<DfRange> ranges_of(const FitOptions& options, int index) {
  const double df = options.fixed[index];
  if (options.free()[kScale] || df <= 2) return {DfRange::kAny};
  if (std::isnan(df) && options.any_tail) return {DfRange::kLight, DfRange::kHeavy};
  return {DfRange::kLight};
}

}  // namespace

Estimate solve(const Sample& sample, const FitOptions& options, const Point* near) {
  if (near && !options.any_tail) {
    Objective objective(sample, options, Chart::around(options, sample.unit, *near));
    const Optimum optimum =
        Search(objective).polish(objective.chart.coordinates(*near), options.free());
    if (optimum.converged) return conclude(objective, optimum);
  }
  std::optional<Estimate> best;
  for (const DfRange epoch : ranges_of(options, kEpoch)) {
    for (const DfRange ensemble : ranges_of(options, kEnsemble)) {
      const bool mirrored =
          epoch == DfRange::kHeavy && ensemble == DfRange::kLight && options.free()[kEnsemble];
      if (mirrored) continue;
      Objective objective(sample, options, Chart(options, sample.unit, epoch, ensemble));
      Search search(objective);
      Estimate estimate = conclude(objective, search.best());
      estimate.least = objective.chart.parameters(search.farthest());
      if (!best || estimate.loglik > best->loglik) best = estimate;
    }
  }
  return *best;
}

}  // namespace nonstat::core
