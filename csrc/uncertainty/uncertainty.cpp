#include "uncertainty/uncertainty.hpp"

#include <boost/math/tools/toms748_solve.hpp>
#include <map>
#include <numeric>

#include "fit/newton.hpp"
#include "summary/block_errors.hpp"

namespace nonstat::core {

Uncertainty::Uncertainty(const Sample& sample, const FitOptions& options, const Point& parameters,
                         Coordinate index, const Measure& measure)
    : objective_(sample, options, Chart::around(options, sample.unit, parameters)),
      index_(index),
      parameters_(parameters),
      pole_(measure.pole()),
      factor_(measure, objective_.chart, options, parameters),
      theta_(objective_.chart.coordinates(parameters)) {
  const CoordinateSet wanted = options.free().set(kScale);
  if (!options.recording.is_plain() && sample.blocks.by_sign &&
      objective_.at(theta_, wanted).value() > -kInf) {
    centre_.emplace(sample);
    centre_steepness_ = centre_->steepness(objective_, parameters[kN]).used;
    if (!(centre_steepness_ > 0)) centre_.reset();
  }
  const Jet local = likelihood(theta_, wanted);
  top_ = local.value();
  select(index);
  find_residuals(local);
  for (int i = 0; i < kCoordinates; ++i) {
    for (int j = 0; j < kCoordinates; ++j) curvature_[i][j] = -sample.count * local.second(i, j);
  }
}

// A move of the centre gains the square of its score over twice its steepness.
Jet Uncertainty::likelihood(const Point& theta, CoordinateSet wanted) {
  Jet jet = objective_.at(theta, wanted);
  if (!centre_ || jet.value() == -kInf) return jet;
  const Jet score = centre_->total(objective_);
  const double inverse = 1 / (centre_steepness_ * objective_.sample.count);
  jet[0] += inverse * score.value() * score.value() / 2;
  for (int j = 0; j < kCoordinates; ++j) {
    jet[first_in(j)] += inverse * score.value() * score.first(j);
    for (int i = 0; i <= j; ++i) jet[second_in(i, j)] += inverse * score.first(i) * score.first(j);
  }
  return jet;
}

void Uncertainty::find_residuals(const Jet& local) {
  const Sample& sample = objective_.sample;
  const Blocks& blocks = sample.blocks;
  information_ = objective_.information();

  // Counts that have no order of time are independent, so each is a block.
  const bool by_count = objective_.options.recording.cells && sample.exact_points == 0;
  std::vector<double> of_centre;
  if (by_count) {
    const std::vector<Point> scores = objective_.scores();
    for (std::size_t point = 0; point < scores.size(); ++point) {
      repeats_.push_back(sample.count * sample.weights[point]);
      for (int i = 0; i < kCoordinates; ++i) residuals_[i].push_back(scores[point][i]);
    }
    if (centre_) of_centre = centre_->by_cell(objective_);
  } else {
    residuals_ = objective_.block_scores();
    if (centre_) of_centre = centre_->by_block(objective_);
  }
  const Jet coupling = centre_ ? centre_->total(objective_) : Jet{};
  const std::vector<double> counts = blocks.counts();
  for (int i = 0; i < kCoordinates; ++i) {
    std::vector<double>& sums = residuals_[i];
    for (std::size_t block = 0; block < sums.size(); ++block) {
      if (centre_) sums[block] += coupling.first(i) / centre_steepness_ * of_centre[block];
      if (by_count) sums[block] *= std::sqrt(repeats_[block]);
      // Dividing by the standard deviation moved the log scale by half of each block's excess.
      if (objective_.options.standardised)
        sums[block] +=
            (blocks.sum_of_squares(block, 0) - counts[block]) / 2 * local.second(i, kScale);
    }
    if (!by_count) to_residuals(sums, counts);
  }
}

void Uncertainty::select(int index) {
  index_ = index;
  theta_ = objective_.chart.coordinates(parameters_);
  direction_ = {};
  direction_[index] = 1;
  if (index != kScale) return;
  const Jet factor = factor_.at(theta_, objective_.options.free());
  theta_[kScale] += factor.value();
  for (int i = 0; i < kScale; ++i) direction_[i] = factor.first(i);
}

Point Uncertainty::standard_errors(const Sample& sample, const FitOptions& options,
                                   const Point& parameters) {
  Point errors{};
  if (options.free().none()) return errors;
  Uncertainty uncertainty(sample, options, parameters, kN);
  for (int i = 0; i < kCoordinates; ++i) {
    if (!options.free()[i]) continue;
    uncertainty.select(i);
    errors[i] = uncertainty.standard_error();
  }
  return errors;
}

bool Uncertainty::on_diagonal() const {
  return objective_.chart.exchangeable() && theta_[kEpoch] == theta_[kEnsemble] &&
         theta_[kEpoch] > 0;
}

// H^-1 for movement in all free directions but those at infinity. `tied` moves the two df only
// together, and `with_own` lets the parameter in question move from infinity too. At a fixed scale
// a measure stands for all the shapes.
Matrix Uncertainty::inverse_curvature(bool tied, bool with_own) const {
  CoordinateSet moving = objective_.options.free();
  const bool all = index_ == kScale && !moving[kScale];
  for (int i = 0; i < kScale; ++i)
    moving[i] = moving[i] && (theta_[i] > 0 || (with_own && (i == index_ || all)));
  Matrix basis{};
  int size = 0;
  for (int i = 0; i < kCoordinates; ++i) {
    if (!moving[i]) continue;
    const bool joins = tied && i == kEnsemble && moving[kEpoch];
    basis[joins ? size - 1 : size++][i] = 1;
  }
  const auto decompose = [&](const Matrix& full) {
    Matrix part{};
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) part[i][j] = dot(basis[i], times(full, basis[j]));
    }
    return Eigensystem(part, size);
  };
  Eigensystem system = decompose(curvature_);
  const auto first = system.values.begin();
  if (std::any_of(first, first + size, [](double value) { return value <= 0; }))
    system = decompose(information_);
  constexpr double kRounding = 1e-13;  // of the largest eigenvalue; smaller ones count as 0
  const double least = kRounding * *std::max_element(first, system.values.end());
  Matrix inverse{};
  for (int k = 0; k < size; ++k) {
    if (std::abs(system.values[k]) <= least) continue;
    Point direction{};
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < kCoordinates; ++j) direction[j] += system.vectors[k][i] * basis[i][j];
    }
    add_outer(inverse, direction, 1 / system.values[k]);
  }
  return inverse;
}

// What each block does to an estimate that responds so to the gradient. Their squares add up to the
// sandwich.
std::vector<double> Uncertainty::influences(const Point& response) const {
  std::vector<double> result(residuals_[0].size());
  for (int i = 0; i < kCoordinates; ++i) {
    for (std::size_t block = 0; block < result.size(); ++block)
      result[block] += response[i] * residuals_[i][block];
  }
  return result;
}

// The gradient in a shape comes from rare values, which a small sample mostly lacks.
bool Uncertainty::misleads(double honest, double naive) const {
  constexpr double kFewValues = 20;  // below it each block is one value
  return blocks_mislead(residuals_[0].size(), honest, naive) ||
         (index_ != kScale && objective_.sample.count < kFewValues);
}

double Uncertainty::penalty() const {
  if (top_ == -kInf) return kNaN;
  const Matrix inverse = inverse_curvature(on_diagonal(), false);
  double trace = 0;
  for (int i = 0; i < kCoordinates; ++i) {
    const std::vector<double> influence = influences(inverse[i]);
    trace = std::inner_product(influence.begin(), influence.end(), residuals_[i].begin(), trace);
  }
  return trace;
}

// The centre follows its own score, and that of the others through the coupling.
double Uncertainty::correlation_with_centre() {
  if (!centre_) return 0;
  objective_.at(objective_.chart.coordinates(parameters_), objective_.options.free().set(kScale));
  const Jet score = centre_->total(objective_);
  Point coupling{};
  for (int i = 0; i < kCoordinates; ++i) coupling[i] = score.first(i) / centre_steepness_;
  const Matrix inverse = inverse_curvature(on_diagonal(), false);
  const Point response = times(inverse, direction_);
  const double of_centre = 1 / centre_steepness_ + dot(coupling, times(inverse, coupling));
  const double variances = dot(direction_, response) * of_centre;
  return variances > 0 ? dot(coupling, response) / std::sqrt(variances) : 0;
}

double Uncertainty::standard_error() {
  const double value = objective_.chart.value_of(index_, theta_[index_]);
  if (value == kInf || top_ == -kInf) return kInf;
  // A fitted dim that ran to its limit may be anything beyond.
  if (index_ == kN && theta_[kN] <= objective_.chart.lower[kN] * (1 + 1e-9)) return kInf;
  if (on_diagonal() && (index_ == kEpoch || index_ == kEnsemble)) {  // no gradient tells them apart
    const auto [low, high] = ends(std::erf(std::sqrt(0.5)), Ends::farther);
    return std::max(value - low, high - value);
  }
  const Point response = times(inverse_curvature(on_diagonal(), false), direction_);
  const double naive = dot(direction_, response), honest = sum_of_squares(influences(response));
  // Far in a light tail the squares of the scores overflow, and the sample tells nothing.
  if (!std::isfinite(naive) || std::isnan(honest)) return kInf;
  const double variance = misleads(honest, naive) ? std::max(honest, naive) : honest;
  return std::sqrt(variance) * (index_ == kScale ? objective_.chart.power() * value
                                                 : 1 / (theta_[index_] * theta_[index_]));
}

std::pair<double, double> Uncertainty::interval(double level) {
  const bool infinite = may_be_infinite(level);
  const auto [low, high] = ends(level, infinite ? Ends::lower : Ends::both);
  return {low, infinite ? kInf : high};
}

// How far below and above its estimate a coordinate with this gradient may lie.
std::pair<double, double> Uncertainty::moderate_reach(const Point& direction, double level) const {
  const Point response = times(inverse_curvature(objective_.chart.exchangeable(), true), direction);
  const double naive = dot(direction, response);
  std::vector<double> influence = influences(response);
  if (influence.size() < 2 || !(naive > 0) || !(sum_of_squares(influence) < kInf) || top_ == -kInf)
    return {kInf, kInf};
  double below = 0;
  double above = 0;
  const auto widen = [&](const std::vector<double>& residuals) {
    const auto [lower, upper] = moderate_errors_to_ends(residuals, level, repeats_);
    below = std::max(below, lower * std::sqrt(sum_of_squares(residuals)));
    above = std::max(above, upper * std::sqrt(sum_of_squares(residuals)));
  };
  widen(influence);
  if (misleads(sum_of_squares(influence), naive)) {
    below = std::max(below, normal_quantile(level) * std::sqrt(naive));
    above = std::max(above, normal_quantile(level) * std::sqrt(naive));
  }
  // Volatility can stay high for longer than a block, which fewer and longer ones show.
  constexpr std::size_t kLongBlocks = 8;
  if (const std::size_t size = influence.size(); repeats_.empty() && size > kLongBlocks) {
    std::vector<double> merged(kLongBlocks);
    const double correction = std::sqrt((1 - 1.0 / size) / (1 - 1.0 / kLongBlocks));
    for (std::size_t i = 0; i < size; ++i)
      merged[i * kLongBlocks / size] += correction * influence[i];
    widen(merged);
  }
  return {below, above};
}

std::pair<double, double> Uncertainty::risk_interval(double level) {
  auto [below, above] = moderate_reach(direction_, level);
  for (const Coordinate df : {kEpoch, kEnsemble}) {
    if (!factor_.has_pole(df) || !objective_.options.free()[df] || theta_[df] == 0) continue;
    Point own{};
    own[df] = 1;
    if (objective_.chart.value_of(df, theta_[df] + moderate_reach(own, level).second) <= pole_)
      above = kInf;
  }
  // A short sample with no wild value still allows a heavy tail, which only the profile shows. It
  // is followed for a bounded number of the errors of independent values.
  const Point response =
      times(inverse_curvature(objective_.chart.exchangeable(), true), direction_);
  if (const double naive = std::sqrt(dot(direction_, response));
      above < kInf && objective_.options.free()[kScale]) {
    constexpr double kMostInflation = 2;
    const double inflation = std::sqrt(sum_of_squares(influences(response))) / naive;
    const double z = normal_quantile(level) * std::min(inflation, kMostInflation);
    above = std::max(
        above, profile_end(z * z / (2 * objective_.sample.count), z * naive, 0) - theta_[kScale]);
  }
  return {objective_.chart.value_of(kScale, theta_[kScale] - below),
          objective_.chart.value_of(kScale, theta_[kScale] + above)};
}

// Whether the interval of a df reaches the measure's pole.
bool Uncertainty::may_be_infinite(double level) const {
  const FitOptions& options = objective_.options;
  for (const Coordinate df : {kEnsemble, kEpoch}) {
    if (index_ != kScale || !factor_.has_pole(df) || !options.free()[df]) continue;
    if (Uncertainty(objective_.sample, options, parameters_, df).ends(level, Ends::lower).first <=
        pole_)
      return true;
    if (objective_.chart.exchangeable()) break;  // the other is the larger
  }
  return false;
}

std::pair<double, double> Uncertainty::ends(double level, Ends wanted) {
  const Chart& chart = objective_.chart;
  const Point response = times(inverse_curvature(chart.exchangeable(), true), direction_);
  const std::vector<double> influence = influences(response);
  const double naive = dot(direction_, response), honest = sum_of_squares(influence);
  double found[2] = {chart.lower[index_], kInf};
  if (influence.size() > 1 && naive > 0 && honest < kInf && top_ > -kInf) {
    const auto [below, above] = errors_to_ends(influence, level, repeats_);
    const double least = misleads(honest, naive) ? normal_quantile(level) : 0;
    for (const int side : {0, 1}) {
      // A shape's coordinate falls as the shape rises, so its upper end comes first.
      if (wanted == Ends::lower && side == (index_ == kScale)) continue;
      double needless = 0;
      if (wanted == Ends::farther && side == 1) {
        const double value = chart.value_of(index_, theta_[index_]);
        needless = chart.value_of(index_, found[0]) - value;
        if (needless >= value) break;  // no shape is negative
      }
      const double z = std::max(least, (side ? above : below) * std::sqrt(honest / naive));
      const double step = (side ? z : -z) * std::sqrt(naive);
      found[side] = profile_end(z * z / (2 * objective_.sample.count), step, needless);
    }
  }
  return std::minmax({chart.value_of(index_, found[0]), chart.value_of(index_, found[1])});
}

// The objective in the coordinates of theta_.
Jet Uncertainty::surface(Point theta, CoordinateSet wanted) {
  if (index_ != kScale) return likelihood(theta, wanted);
  const Jet g = factor_.at(theta, wanted);
  if (!std::isfinite(g.value())) return {{-kInf}};
  theta[kScale] -= g.value();
  const Jet f = likelihood(theta, CoordinateSet(wanted).set(kScale));
  Jet jet{{f.value()}};
  for (int i = 0; i < kScale; ++i) {
    jet[first_in(i)] = f.first(i) - f.first(kScale) * g.first(i);
    for (int j = 0; j <= i; ++j) {
      jet[second_in(i, j)] = f.second(i, j) - f.first(kScale) * g.second(i, j) -
                             f.second(i, kScale) * g.first(j) - f.second(j, kScale) * g.first(i) +
                             f.second(kScale, kScale) * g.first(i) * g.first(j);
    }
  }
  return jet;
}

// The coordinate, on the side of `step`, at which the profile has fallen by `drop`. The search
// stops early once the end is known to lie within `needless` of the estimate.
double Uncertainty::profile_end(double drop, double step, double needless) {
  const Chart& chart = objective_.chart;
  const double centre = theta_[index_];
  if (!(drop > 0) || step == 0) return centre;
  const CoordinateSet others = objective_.options.free().reset(index_);
  Point lower = chart.lower, upper = chart.upper;
  struct Known {
    Point theta;
    double excess;
  };
  std::map<double, Known> path{{centre, {theta_, -1}}};
  // The root of the fall over `drop`, less 1: nearly linear in the coordinate.
  const auto excess = [&](double at) {
    auto next = path.lower_bound(at);
    if (next != path.end() && next->first == at) return next->second.excess;
    if (next == path.end() ||
        (next != path.begin() && at - std::prev(next)->first < next->first - at))
      --next;
    Point start = next->second.theta;
    start[index_] = at;
    if (chart.exchangeable()) {
      if (index_ == kEpoch) {
        lower[kEnsemble] = at;
      } else if (index_ == kEnsemble) {
        upper[kEpoch] = at;
      } else if (start[kEpoch] == start[kEnsemble]) {  // the diagonal may have become a saddle
        start[kEpoch] *= 0.8;
        if (1.2 * start[kEnsemble] * pole_ < 1) start[kEnsemble] *= 1.2;
      }
    }
    const auto own = [&](const Point& theta, CoordinateSet wanted, bool) {
      return surface(theta, wanted);
    };
    const Optimum best = maximise(own, start, others, lower, upper);
    constexpr double kMostFall = 1e6;  // keeps an underflow finite for the root finder
    return (path[at] = {best.theta,
                        std::sqrt(std::clamp((top_ - best.value) / drop, 0.0, kMostFall)) - 1})
        .excess;
  };

  constexpr double kScaleReach = 12;  // a scale e^12 times the estimate stands for infinity
  const double limit = index_ == kScale ? centre + std::copysign(kScaleReach, step)
                                        : (step < 0 ? chart.lower : chart.upper)[index_];
  // The first step is short enough for the climb to follow, and long enough to leave rounding.
  constexpr double kLongestStart = 0.5, kShortestStart = 1e-12;
  step = std::copysign(std::clamp(std::abs(step), kShortestStart, kLongestStart), step);
  for (double inner = centre; inner != limit; step *= 2) {
    const double outer = step < 0 ? std::max(inner + step, limit) : std::min(inner + step, limit);
    if (excess(outer) <= 0) {
      inner = outer;
      continue;
    }
    if (std::abs(chart.value_of(index_, outer) - chart.value_of(index_, centre)) < needless)
      return outer;
    // Four digits of the interval's width are more than its level is worth.
    constexpr double kDigits = 1e-4;
    const auto close = [&](double a, double b) {
      return b - a <= kDigits * std::abs(outer - centre) ||
             std::min(-excess(step < 0 ? b : a), excess(step < 0 ? a : b)) < kDigits;
    };
    std::uintmax_t budget = 100;
    const auto [a, b] = boost::math::tools::toms748_solve(excess, std::min(inner, outer),
                                                          std::max(inner, outer), close, budget);
    return a == b ? a : a + (b - a) * excess(a) / (excess(a) - excess(b));
  }
  return index_ != kScale && step < 0 ? 0 : std::copysign(kInf, step);
}

}  // namespace nonstat::core
