#include "fit/centre_score.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fit/small_matrix.hpp"
#include "summary/block_errors.hpp"

namespace nonstat::core {
namespace {

// The lowest octave that the guard leaves outside. With sqrt(n) values inside, it is about as wide
// as the error of the median; and a handful at least keep any one value from deciding.
std::size_t first_unguarded(const Sample& sample) {
  double inside = sample.censored;
  const double wanted = std::max(8.0, std::sqrt(sample.count));
  std::size_t octave = sample.residue;
  for (; octave < sample.median_octave; ++octave) {
    // The edge whose count is nearest, in ratio.
    const double more = inside + sample.total.moments[sample.total.at(0, octave)];
    if (inside * more > wanted * wanted) break;
    inside = more;
  }
  return octave;
}

// How the parameters at a maximum move when their gradient gains `push`. A shape at infinity stays.
Point response_to(const Point& push, const Jet& local, const Point& theta, CoordinateSet free) {
  Matrix curvature{};
  for (int i = 0; i < kScale; ++i) free[i] = free[i] && theta[i] > 0;
  for (int i = 0; i < kCoordinates; ++i) {
    for (int j = 0; j < kCoordinates; ++j) {
      if (free[i] && free[j]) curvature[i][j] = -local.second(i, j);
    }
  }
  const Eigensystem system(curvature, kCoordinates);
  constexpr double kFlat = 1e-9;  // of the largest eigenvalue; less is the rounding of a ridge
  const double least = kFlat * *std::max_element(system.values.begin(), system.values.end());
  Point response{};
  for (int k = 0; k < kCoordinates; ++k) {
    if (!(system.values[k] > least)) continue;
    const double along = dot(system.vectors[k], push) / system.values[k];
    for (int i = 0; i < kCoordinates; ++i) response[i] += along * system.vectors[k][i];
  }
  return response;
}

}  // namespace

CentreSlope::CentreSlope(const Sample& sample)
    : sample_(sample),
      outside_(first_unguarded(sample)),
      unit_(sample.exact_points ? sample.total.exponents[outside_] : sample.unit),
      cell_unit_(std::ldexp(1.0, unit_ - sample.unit)),
      weights_(weights_of(sample.total, 0)) {}

// The score is the sum of these times slopes(): one for each point, and the last for the window.
std::vector<double> CentreSlope::weights_of(const Blocks& blocks, std::size_t block) const {
  const OctaveGrid& grid = sample_.grid;
  const std::size_t residue = sample_.residue;
  std::vector<double> weights(sample_.weights.size() + 1);
  if (!sample_.cells.empty() || sample_.window) {
    sample_.add_block_weights(blocks, block, weights.data());
    weights.back() = -std::accumulate(weights.begin(), weights.end(), 0.0);
    std::fill_n(weights.begin(), grid.size(), 0);
  }
  for (std::size_t octave = residue; octave < blocks.octaves(); ++octave) {
    const double* const odd = &blocks.odd[blocks.at(block, octave)];
    const int above = blocks.exponents[octave] - unit_;
    if (!sample_.exact_points) {
      grid.add_weights(octave - residue, odd, 0, 1, weights.data());
    } else if (octave < outside_) {
      weights[grid.lower_edge(outside_ - residue)] += std::ldexp((3 * odd[0] + odd[1]) / 2, above);
    } else {
      grid.add_weights(octave - residue, odd, 1, std::ldexp(1.0, -above), weights.data());
    }
  }
  return weights;
}

// With D the slope of the log density in u = log x^2, an exact value x scores -2 D / x. The ball at
// the centre scores nothing.
std::vector<Jet> CentreSlope::slopes(Objective& objective) const {
  const std::size_t exact = sample_.exact_points;
  std::vector<Jet> slopes(weights_.size());
  for (std::size_t point = 0; point < exact; ++point) {
    slopes[point][0] = -2 * objective.rows().row(first_in(kU))[point];
    for (int i = 0; i < kJetVariables; ++i)
      slopes[point][first_in(i)] = -2 * objective.rows().row(second_in(i, kU))[point];
  }
  for (std::size_t cell = 0; cell <= sample_.cells.size(); ++cell) {
    if (sample_.censored > 0 && cell + 1 == sample_.cells.size()) continue;
    slopes[exact + cell].add(objective.in_centre(cell).first, cell_unit_);
  }
  return slopes;
}

Jet CentreSlope::total(Objective& objective) const {
  const std::vector<Jet> each = slopes(objective);
  Jet sum{};
  for (std::size_t i = 0; i < each.size(); ++i) sum.add(each[i], weights_[i]);
  return objective.in_coordinates(sum);
}

std::vector<double> CentreSlope::by_block(Objective& objective) const {
  const std::vector<Jet> each = slopes(objective);
  std::vector<double> sums(sample_.blocks.size());
  for (std::size_t block = 0; block < sums.size(); ++block) {
    const std::vector<double> weights = weights_of(sample_.blocks, block);
    for (std::size_t i = 0; i < each.size(); ++i) sums[block] += weights[i] * each[i].value();
  }
  return sums;
}

std::vector<double> CentreSlope::by_cell(Objective& objective) const {
  const std::vector<Jet> each = slopes(objective);
  std::vector<double> scores(each.size() - 1);
  for (std::size_t i = 0; i < scores.size(); ++i) scores[i] = each[i].value() - each.back().value();
  return scores;
}

// As observed; and as expected, which is the product of the guarded score with the true one.
CentreSlope::Steepness CentreSlope::steepness(Objective& objective, double N) const {
  const std::size_t exact = sample_.exact_points;
  double observed = 0;
  double expected = 0;
  if (exact) {
    const double* const slope = objective.rows().row(first_in(kU));
    const double* const bend = objective.rows().row(second_in(kU, kU));
    const OctaveGrid& grid = sample_.grid;
    const Blocks& total = sample_.total;
    const double line = -2 * slope[grid.lower_edge(outside_ - sample_.residue)];
    observed = line * sample_.censored;
    expected = line * line * sample_.censored;
    std::vector<double> near(exact), far(exact);
    for (std::size_t octave = sample_.residue; octave < total.octaves(); ++octave) {
      const double* const moments = &total.moments[total.at(0, octave)];
      if (octave < outside_) {
        observed += line * moments[0];
        grid.add_weights(octave - sample_.residue, moments, 0, 1, near.data());
      } else {
        grid.add_weights(octave - sample_.residue, moments, 2,
                         std::ldexp(1.0, 2 * (unit_ - total.exponents[octave])), far.data());
      }
    }
    for (std::size_t i = 0; i < exact; ++i) {
      observed += far[i] * (2 * slope[i] - 4 * bend[i]);
      expected += far[i] * 4 * slope[i] * slope[i] - near[i] * 2 * line * slope[i];
    }
  }
  const double square = cell_unit_ * cell_unit_;
  for (std::size_t cell = 0; cell < sample_.cells.size() - (sample_.censored > 0); ++cell) {
    const auto [slope, bend] = objective.in_centre(cell);
    const double count = sample_.count * sample_.weights[exact + cell];
    observed -= count * square * bend;
    expected += count * square * slope.value() * slope.value();
  }
  if (sample_.window) {  // each value's score is less that of the window
    const auto [slope, bend] = objective.in_centre(sample_.cells.size());
    const double own = cell_unit_ * slope.value();
    observed += sample_.count * square * bend;
    expected -= own * (2 * total(objective).value() + sample_.count * own);
  }
  // At a cusp the observed slope is a small difference of large terms, and mostly noise. From
  // this N on it is sound, and holds even where the model does not.
  constexpr double kSmooth = 2.5;
  constexpr double kLeastShare = 0.25;  // of the expected slope; less means that the root is far
  const bool smooth = !exact || N * objective.positive_share() > kSmooth;
  return {smooth ? std::max(observed, kLeastShare * expected) : expected, expected};
}

CentreScore::CentreScore(const Sample& sample, const FitOptions& options, const Point& parameters)
    : objective_(sample, options, Chart::around(options, sample.unit, parameters)),
      slope_(sample),
      guard_(slope_.guard()) {
  const bool coupled = !options.recording.is_plain();
  const CoordinateSet free = coupled ? options.free() : CoordinateSet();
  const Point theta = objective_.chart.coordinates(parameters);
  const Jet local = objective_.at(theta, CoordinateSet(free).set(kScale));
  if (local.value() == -kInf) return;
  const Jet score = slope_.total(objective_);
  const auto [used, expected] = slope_.steepness(objective_, parameters[kN]);
  double kept = 1;  // the share of the steepness that is left once the others follow the centre
  if (free.any()) {
    Point push{};
    for (int i = 0; i < kCoordinates; ++i) push[i] = score.first(i) / sample.count;
    response_ = response_to(push, local, theta, free);
    constexpr double kLeastKept = 1e-4;  // far from the root the rest can be negative
    kept = std::max(kLeastKept, std::abs(1 - sample.count * dot(push, response_) / used));
  }
  const double step = score.value() / (used * kept);
  if (!std::isfinite(step) || !(expected > 0)) return;
  steepness_ = used * kept;
  step_ = step;
  naive_ = 1 / std::sqrt(expected * kept);
}

std::vector<double> CentreScore::influences() {
  if (steepness_ == 0) return {};
  std::vector<double> sums = slope_.by_block(objective_);
  if (response_ != Point{}) {
    const auto others = objective_.block_scores();
    for (std::size_t block = 0; block < sums.size(); ++block) {
      for (int i = 0; i < kCoordinates; ++i) sums[block] += response_[i] * others[i][block];
    }
  }
  for (double& sum : sums) sum /= steepness_;
  to_residuals(sums, objective_.sample.blocks.counts());
  return sums;
}

double CentreScore::standard_error() {
  const std::vector<double> each = influences();
  const double honest = sum_of_squares(each), naive = naive_ * naive_;
  const double variance =
      blocks_mislead(each.size(), honest, naive) ? std::max(honest, naive) : honest;
  return guard_ * std::sqrt(variance + step_ * step_);
}

std::pair<double, double> CentreScore::interval(double level) {
  const std::vector<double> each = influences();
  const double honest = sum_of_squares(each), error = std::sqrt(honest);
  const double least =
      blocks_mislead(each.size(), honest, naive_ * naive_) ? normal_quantile(level) * naive_ : 0;
  const auto [below, above] = errors_to_ends(each, level);
  return {guard_ * std::min(0.0, step_ - std::max(least, below * error)),
          guard_ * std::max(0.0, step_ + std::max(least, above * error))};
}

}  // namespace nonstat::core
