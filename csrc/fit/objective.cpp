#include "fit/objective.hpp"

#include <cmath>
#include <numeric>

#include "fit/mixed_rows.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

Objective::Objective(const Sample& summarised, const FitOptions& asked, const Chart& coordinates)
    : sample(summarised),
      options(asked),
      chart(coordinates),
      d_(sample.dim / 2),
      generator_(d_, options.eigenvalues),
      rows_(sample.exact_points),
      cell_jets_(sample.cells.size() + 1) {
  if (!options.rows) return;
  for (const MixedRows::Stratum& stratum : options.rows->strata)
    strata_.push_back(std::make_unique<Objective>(*stratum.sample, stratum.options, chart));
}

Jet Objective::at(const Point& theta, CoordinateSet wanted, bool rough) {
  poll_interrupt();
  if (!options.held_N && !options.rows) return at_dim(theta, wanted, rough);
  off_grid_ += rough;
  return options.rows ? across_strata(theta, wanted) : across_dims(theta, wanted);
}

Jet Objective::across_strata(const Point& theta, CoordinateSet wanted) {
  Jet mean{{-sample.log_constant}};
  for (const std::unique_ptr<Objective>& stratum : strata_) {
    const Sample& own = stratum->sample;
    Point moved = theta;
    moved[kScale] += (sample.unit - own.unit) * kLog2;
    Jet jet = stratum->at(moved, wanted);
    if (jet.value() == -kInf) return jet;
    jet[0] += own.log_constant;
    mean.add(jet, own.weight / sample.weight);
  }
  return mean;
}

// From the counts of a stratum to those of the whole sample.
double Objective::factor_of(const Objective& stratum) const {
  return stratum.sample.weight / sample.weight * (sample.count / stratum.sample.count);
}

// log g(q) = l(u) - d log(2 pi sigma), with u = log(q / 2 sigma) and
// sigma = scale^2 E[Q] (m / df_epoch) (M / df_ensemble).
Jet Objective::at_dim(const Point& theta, CoordinateSet wanted, bool rough) {
  wanted_ = wanted;
  const bool has_cells = !sample.cells.empty() || sample.window;
  InverseShapes shapes{{}, {}, wanted.any() || has_cells ? 2 : 0, rough};
  for (const int i : {kN, kEpoch, kEnsemble}) {
    const double offset = chart.offset(i), ratio = 1 / (1 + offset * theta[i]);  // m / df
    const double shape = i == kN && options.held_N ? *options.held_N : chart.value_of(i, theta[i]);
    own_[i] = {2 / shape, 2 * ratio * ratio, -4 * offset * ratio * ratio * ratio};
    u_[i] = {offset ? -std::log(ratio) : 0, offset * ratio, -offset * offset * ratio * ratio};
    shapes.of[i] = own_[i].value;
    shapes.wanted[i] = wanted[i];
  }
  own_[kScale] = {0, 0, 0};
  u_[kScale] = {-2 * theta[kScale], -2, 0};
  const double log_sigma =
      generator_.log_mean() - u_[kScale].value - (u_[kEpoch].value + u_[kEnsemble].value);
  shift_ = kLog2 + log_sigma;

  std::optional<Jet> interpolated;
  if (rough && (shape_grid_ || ShapeGrid::serves(sample))) {
    if (!shape_grid_) shape_grid_.emplace(sample, options, generator_);
    interpolated = shape_grid_->mean({shapes.of[kNu], shapes.of[kEta], shapes.of[kKappa]}, shift_);
  }
  if (rough) off_grid_ += interpolated ? -1 : 1;
  Jet mean = interpolated ? *interpolated : integrate(shapes);
  if (mean.value() == -kInf) return mean;
  mean[0] -= sample.exact_share * d_ * (kLog2Pi + log_sigma);
  return in_coordinates(mean, sample.exact_share);
}

// The jet of the mean of l(u - shift) over the exact values, and of the log probabilities.
Jet Objective::integrate(const InverseShapes& shapes) {
  const std::size_t exact = sample.exact_points;
  Jet mean{};
  try {
    generator_.set(shapes);
    if (exact) sample.grid.evaluate(generator_, sample.unit, shift_, rows_);
    masses_.emplace(generator_, d_, shapes.rough);
    for (std::size_t i = 0; i < sample.cells.size(); ++i) {
      cell_jets_[i] = sample.cells[i].log_probability(*masses_, shift_);
      mean.add(cell_jets_[i], sample.weights[exact + i]);
    }
    if (sample.window) {
      cell_jets_.back() = sample.window->log_probability(*masses_, shift_);
      mean.add(cell_jets_.back(), -1);
    }
  } catch (const AccuracyError&) {
    return {{-kInf}};
  }
  const auto add_row = [&](int row) {
    mean[row] += kernels<ElementaryKernels>().dot(sample.weights.data(), rows_.row(row), exact);
  };
  add_row(0);
  constexpr double kHuge = 1e280;  // leaves room for sums and derivatives
  if (!(std::abs(mean.value()) < kHuge)) return {{-kInf}};
  for (int j = 0; j < kJetVariables && shapes.order; ++j) {
    if (j != kU && !wanted_[j]) continue;
    add_row(first_in(j));
    for (int i = 0; i <= j; ++i) {
      if (i == kU || wanted_[i]) add_row(second_in(i, j));
    }
  }
  return mean;
}

// The log-likelihood of an intensity at each point, up to a term that no parameter changes. Its
// exact density is exp(l(u) + d u) / Gamma(d) over the value.
std::vector<double> Objective::point_values() const {
  std::vector<double> values = sample.grid.log_squares(sample.unit);
  values.resize(sample.weights.size());
  const double log_gamma_d = log_gamma(d_);
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = i < sample.exact_points ? rows_.row(0)[i] + d_ * (values[i] - shift_) - log_gamma_d
                                        : cell_jets_[i - sample.exact_points].value();
    values[i] -= cell_jets_.back().value();
  }
  return values;
}

// The derivatives in dim are central differences. The symmetry of dim and N would give them too,
// but not with a spectrum, nor at N = inf.
Jet Objective::across_dims(const Point& theta, CoordinateSet wanted) {
  const CoordinateSet others = CoordinateSet(wanted).reset(kN);
  const std::vector<double> u = sample.grid.log_squares(sample.unit);
  const double sum_of_u =
      std::inner_product(u.data(), u.data() + sample.exact_points, sample.weights.begin(), 0.0);
  // The volume of a shell, which the sample's log_constant holds for its own dim alone.
  const auto log_shell = [&](double d) {
    return sample.exact_share * (d * std::log(kPi) - log_gamma(d)) + d * sum_of_u;
  };
  // At a steady mean, which is the direction in which the likelihood is smooth.
  const auto at_log_ratio = [&](double log_ratio) {
    d_ = std::exp(log_ratio) / (2 * theta[kN]);
    generator_ = GeneratorDerivatives(d_, options.eigenvalues);
    Point moved = theta;
    moved[kScale] -= log_ratio / 2;
    Jet jet = at_dim(moved, CoordinateSet(others).set(kScale), false);
    jet[0] += log_shell(d_) - log_shell(sample.dim / 2);
    return jet;
  };
  if (!wanted[kN]) return at_log_ratio(0);

  constexpr double kStep = 4e-3;  // in log dim; the estimate errs by a few millionths
  const Jet below = at_log_ratio(-kStep);
  const std::vector<double> values_below = point_values();
  const Jet above = at_log_ratio(kStep);
  dim_scores_ = point_values();
  Jet jet = at_log_ratio(0);
  if (!std::isfinite(below.value() + above.value() + jet.value())) return {{-kInf}};

  // First to log dim at a steady scale, and then to the coordinate 1 / dim.
  const double to_coordinate = -1 / theta[kN];
  const auto across = [&](int row) { return (above[row] - below[row]) / (2 * kStep); };
  const double first = across(0) + jet.first(kScale) / 2;
  const double second = (above.value() - 2 * jet.value() + below.value()) / (kStep * kStep) +
                        across(first_in(kScale)) + jet.second(kScale, kScale) / 4;
  const std::vector<Point> steady = scores();
  for (std::size_t i = 0; i < dim_scores_.size(); ++i) {
    const double rise = (dim_scores_[i] - values_below[i]) / (2 * kStep);
    dim_scores_[i] = to_coordinate * (rise + steady[i][kScale] / 2);
  }
  for (const int i : {kEpoch, kEnsemble, kScale})
    jet[second_in(kN, i)] = to_coordinate * (across(first_in(i)) + jet.second(i, kScale) / 2);
  jet[first_in(kN)] = to_coordinate * first;
  jet[second_in(kN, kN)] = to_coordinate * to_coordinate * (second + first);
  return jet;
}

// The chain rule. The scale's own variable is u itself, with no derivative of its own.
Jet Objective::in_coordinates(const Jet& jet, double exact_share) const {
  const double slope = jet.first(kU) + exact_share * d_;
  Jet result{{jet.value()}};
  for (int j = 0; j < kCoordinates; ++j) {
    if (!wanted_[j]) continue;
    result[first_in(j)] = own_[j].first * jet.first(j) + u_[j].first * slope;
    for (int i = 0; i <= j; ++i) {
      if (!wanted_[i]) continue;
      result[second_in(i, j)] =
          own_[i].first * (own_[j].first * jet.second(i, j) + u_[j].first * jet.second(i, kU)) +
          u_[i].first * (own_[j].first * jet.second(kU, j) + u_[j].first * jet.second(kU, kU));
    }
    result[second_in(j, j)] += own_[j].second * jet.first(j) + u_[j].second * slope;
  }
  return result;
}

std::vector<Point> Objective::scores() const {
  const std::size_t exact = sample.exact_points;
  std::vector<Point> scores(sample.weights.size());
  for (std::size_t point = 0; point < scores.size(); ++point) {
    const auto first = [&](int variable) {
      const double own = point < exact ? rows_.row(first_in(variable))[point]
                                       : cell_jets_[point - exact].first(variable);
      return own - cell_jets_.back().first(variable);
    };
    const double slope = first(kU) + (point < exact ? d_ : 0);
    for (int i = 0; i < kCoordinates; ++i) {
      if (wanted_[i]) scores[point][i] = own_[i].first * first(i) + u_[i].first * slope;
    }
    if (!dim_scores_.empty()) scores[point][kN] = dim_scores_[point];
  }
  return scores;
}

Matrix Objective::information() const {
  Matrix sum{};
  const auto add = [&](const Objective& part, double count) {
    const std::vector<Point> each = part.scores();
    for (std::size_t point = 0; point < each.size(); ++point)
      add_outer(sum, each[point], count * part.sample.weights[point]);
  };
  for (const auto& stratum : strata_) add(*stratum, factor_of(*stratum) * stratum->sample.count);
  if (strata_.empty()) add(*this, sample.count);
  return sum;
}

std::array<std::vector<double>, kCoordinates> Objective::block_scores() const {
  std::array<std::vector<double>, kCoordinates> sums;
  for (std::vector<double>& own : sums) own.resize(sample.blocks.size());
  for (const std::unique_ptr<Objective>& stratum : strata_) {
    const auto own = stratum->block_scores();
    for (int i = 0; i < kCoordinates; ++i) {
      for (std::size_t block = 0; block < own[i].size(); ++block)
        sums[i][block] += factor_of(*stratum) * own[i][block];
    }
  }
  if (!strata_.empty()) return sums;
  const std::vector<Point> each = scores();
  std::vector<double> weights;
  for (std::size_t block = 0; block < sample.blocks.size(); ++block) {
    weights.assign(each.size(), 0);
    sample.add_block_weights(sample.blocks, block, weights.data());
    Point sum{};
    for (std::size_t point = 0; point < each.size(); ++point) {
      for (int i = 0; i < kCoordinates; ++i) sum[i] += weights[point] * each[point][i];
    }
    for (int i = 0; i < kCoordinates; ++i) sums[i][block] = sum[i];
  }
  return sums;
}

std::pair<Jet, double> Objective::in_centre(std::size_t cell) {
  const bool is_window = cell == sample.cells.size();
  if (!masses_ || (is_window && !sample.window)) return {};
  const Cell& own = is_window ? *sample.window : sample.cells[cell];
  return own.in_centre(*masses_, shift_, cell_jets_[cell]);
}

}  // namespace nonstat::core
