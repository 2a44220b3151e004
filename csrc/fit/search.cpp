#include "fit/search.hpp"

#include <algorithm>
#include <cmath>

#include "fit/newton.hpp"

namespace nonstat::core {
namespace {

// Mean log-likelihoods this close are equal, and the simpler model wins.
constexpr double kTie = 1e-12;

// Climbs from the interior, and holds the result against every simpler model inside it.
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

  Optimum best() { return within(optional_); }

  // The largest of each coordinate among the maxima of best(), in the families inside it too.
  Point farthest() const {
    Point theta{};
    for (const std::optional<Optimum>& found : found_) {
      for (int i = 0; found && i < kScale; ++i) theta[i] = std::max(theta[i], found->theta[i]);
    }
    return theta;
  }

  Optimum polish(const Point& start, CoordinateSet shapes) {
    return ordered(maximise(objective_, start, shapes | always_));
  }

 private:
  // Most climbs end well below the best, or where another has ended. So each is rough at first, and
  // is finished only if it may lead to the result.
  Optimum climb(const Point& start, CoordinateSet shapes) {
    Optimum rough = maximise(objective_, start, shapes | always_, true);
    if (chart_.exchangeable() && rough.theta[kEpoch] > rough.theta[kEnsemble])
      std::swap(rough.theta[kEpoch], rough.theta[kEnsemble]);
    if (!rough.converged) return finished_.emplace_back(polish(start, shapes));
    constexpr double kDoubt = 10 * kRoughGain;  // of a rough value, on a flat ridge
    for (const Optimum& known : finished_) {
      if (!known.converged) continue;
      if (is_near(rough.theta, known.theta) && rough.value < known.value + kDoubt) return known;
      if (rough.value < known.value - kDoubt) return rough;
    }
    return finished_.emplace_back(polish(rough.theta, shapes));
  }

  // With the same shapes infinite, and closer than two maxima can lie.
  static bool is_near(const Point& a, const Point& b) {
    constexpr double kNear = 3e-3;
    for (int i = 0; i < kCoordinates; ++i) {
      if (std::abs(a[i] - b[i]) > kNear || (a[i] == 0) != (b[i] == 0)) return false;
    }
    return true;
  }

  // The maximum with these shapes free and the other optional ones infinite.
  Optimum within(CoordinateSet shapes) {
    if (chart_.exchangeable() && shapes[kEpoch] && !shapes[kEnsemble])
      shapes.reset(kEpoch).set(kEnsemble);
    std::optional<Optimum>& found = found_[shapes.to_ulong()];
    if (found) return *found;
    Optimum best = climb(with_scale(usual_shapes(shapes)), shapes);
    if (shapes[kN] && may_have_pole()) {
      constexpr double kPole = 0.7;  // N over dim
      Point start = usual_shapes(shapes);
      start[kN] = std::min(chart_.upper[kN], objective_.positive_share() / (kPole * sample_.dim));
      const Optimum other = climb(with_scale(start), shapes);
      if (other.value > best.value + kTie) best = other;
    }
    for (int left_out = 0; left_out < kScale; ++left_out) {
      if (!shapes[left_out]) continue;
      const Optimum simpler = within(CoordinateSet(shapes).reset(left_out));
      if (!(simpler.value > best.value - kTie) || simpler.theta == best.theta) continue;
      best = climb(simpler.theta, shapes);
      if (best.value < simpler.value + kTie) best = {simpler.theta, simpler.value, best.converged};
    }
    return *(found = best);
  }

  // Values very near the centre can make a second maximum, at an N with a pole. In a small sample
  // chance does that. Without a pole the crowding of a large sample is below 0.04.
  bool may_have_pole() const {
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
      if (always_[i]) theta[i] = i == kEpoch ? 0.6 : 1;  // a df of at most 2
    }
    return theta;
  }

  // Adds the scale that gives the sample's mean log distance. If a wild value puts the root mean
  // square far from that, the best of a few scales between the two.
  Point with_scale(Point theta) {
    if (!always_[kScale]) return theta;
    const auto mean_log_gamma = [](double inverse) {  // E[log G_a], to 2% for a from 1/2 on
      return inverse < 2 ? -inverse * (0.5 + inverse / 15)
                         : digamma(1 / inverse) + std::log(inverse);
    };
    const double nu = 2 * theta[kN] / objective_.positive_share();
    const double mean_log_variance = mean_log_gamma(nu) - (mean_log_gamma(2 * theta[kEpoch]) +
                                                           mean_log_gamma(2 * theta[kEnsemble]));
    const double mean_log_q = std::log(sample_.dim) + mean_log_gamma(2 / sample_.dim);
    const double typical =
        sample_.mean_log - (mean_log_q + mean_log_variance + objective_.log_mean()) / 2;
    const double widest = sample_.log_rms - objective_.log_mean() / 2;
    const bool gaussian = theta[kN] + theta[kEpoch] + theta[kEnsemble] == 0;
    theta[kScale] = gaussian ? widest : typical;
    constexpr double kFar = 1;  // in the logarithm; half the reach of a step
    if (gaussian || std::abs(widest - typical) < kFar) return theta;
    Point best = theta;
    double highest = -kInf;
    for (const double share : {0.0, 1. / 3, 2. / 3, 1.0}) {
      theta[kScale] = typical + share * (widest - typical);
      const double value = objective_.at(theta, {}, true).value();
      if (value > highest) highest = value, best = theta;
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
    Point diagonal = optimum.theta;
    diagonal[kEpoch] = diagonal[kEnsemble] = (low + high) / 2;
    const double value = objective_.at(diagonal, {}).value();
    return value > optimum.value - kTie ? Optimum{diagonal, value, optimum.converged} : optimum;
  }

  Objective& objective_;
  const Sample& sample_;
  const Chart& chart_;
  Point base_;
  CoordinateSet optional_, always_;  // the free coordinates that can be infinite, and the others
  std::vector<Optimum> finished_;
  std::optional<Optimum> found_[1 << kScale];
};

Estimate conclude(const Objective& objective, const Optimum& optimum) {
  const Sample& sample = objective.sample;
  CoordinateSet limited = objective.options.free();
  for (int i = 0; i < kCoordinates; ++i)
    limited[i] = limited[i] && optimum.theta[i] >= objective.chart.upper[i];
  return {objective.chart.parameters(optimum.theta),
          sample.weight * (optimum.value - sample.dim * sample.unit * kLog2 +
                           (objective.options.intensities ? sample.log_shell() : 0)),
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
