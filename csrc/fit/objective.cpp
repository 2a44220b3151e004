#include "fit/objective.hpp"

#include <cmath>

#include "fit/central_cell.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

Objective::Objective(const Sample& summarised, const FitOptions& asked, const Chart& coordinates)
    : sample(summarised),
      options(asked),
      chart(coordinates),
      generator_(sample.dim / 2, options.eigenvalues),
      rows_(sample.grid.size()) {}

// log g(q) = l(u) - d log(2 pi sigma), with u = log(q / 2 sigma) and
// sigma = scale^2 E[Q] (m / df_epoch) (M / df_ensemble).
Jet Objective::at(const Point& theta, CoordinateSet wanted, bool rough) {
  poll_interrupt();
  wanted_ = wanted;
  InverseShapes shapes{{}, {}, wanted.any() ? 2 : 0, rough};
  for (const int i : {kN, kEpoch, kEnsemble}) {
    const double offset = chart.offset(i), ratio = 1 / (1 + offset * theta[i]);  // m / df
    own_[i] = {2 / chart.value_of(i, theta[i]), 2 * ratio * ratio,
               -4 * offset * ratio * ratio * ratio};
    u_[i] = {offset ? -std::log(ratio) : 0, offset * ratio, -offset * offset * ratio * ratio};
    shapes.of[i] = own_[i].value;
    shapes.wanted[i] = wanted[i];
  }
  own_[kScale] = {0, 0, 0};
  u_[kScale] = {-2 * theta[kScale], -2, 0};
  const double log_sigma =
      generator_.log_mean() - u_[kScale].value - (u_[kEpoch].value + u_[kEnsemble].value);
  const double shift = kLog2 + log_sigma;

  // In more dimensions the first fit would need so many nodes that it took several times as long.
  constexpr double kMostDim = 100;
  std::optional<Jet> interpolated;
  if (rough && sample.dim <= kMostDim) {
    if (!shape_grid_) shape_grid_.emplace(sample, options, generator_);
    interpolated = shape_grid_->mean({shapes.of[kNu], shapes.of[kEta], shapes.of[kKappa]}, shift);
  }
  if (rough) off_grid_ += interpolated ? -1 : 1;
  Jet mean = interpolated ? *interpolated : integrate(shapes, shift);
  if (mean.value() == -kInf) return mean;
  mean[0] -= sample.dim / 2 * (kLog2Pi + log_sigma);
  return in_coordinates(mean);
}

// The jet of the mean of l(u - shift).
Jet Objective::integrate(const InverseShapes& shapes, double shift) {
  Jet mean{};
  try {
    generator_.set(shapes);
    sample.grid.evaluate(generator_, sample.unit, shift, rows_);
    if (sample.censored > 0) {
      cell_ = log_cell_mean(generator_, shapes, sample.dim / 2, 2 * sample.log_resolution - shift);
      mean.add(cell_, sample.censored / sample.count);
    }
  } catch (const AccuracyError&) {
    return {{-kInf}};
  }
  const auto add_row = [&](int row) {
    mean[row] += kernels<ElementaryKernels>().dot(sample.weights.data(), rows_.row(row),
                                                  sample.weights.size());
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

// The chain rule. The scale's own variable is u itself, with no derivative of its own.
Jet Objective::in_coordinates(Jet jet) const {
  const double slope = jet.first(kU) + sample.dim / 2;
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

Point Objective::score(std::size_t point) const {
  const auto first = [&](int variable) {
    return point < sample.grid.size() ? rows_.row(first_in(variable))[point]
                                      : cell_.first(variable);
  };
  Point gradient{};
  for (int i = 0; i < kCoordinates; ++i) {
    if (wanted_[i])
      gradient[i] = own_[i].first * first(i) + u_[i].first * (first(kU) + sample.dim / 2);
  }
  return gradient;
}

}  // namespace nonstat::core
