#include "fit/centre_score.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fit/objective.hpp"
#include "simd/elementary.simd.hpp"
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

}  // namespace

// With D the slope of the log density in u = log x^2, a value x scores -2 D / x.
CentreScore::CentreScore(const Sample& sample, const FitOptions& options, const Point& parameters) {
  Objective objective(sample, options, Chart::around(options, sample.unit, parameters));
  const bool finite =
      objective.at(objective.chart.coordinates(parameters), CoordinateSet().set(kScale)).value() >
      -kInf;
  const double* const slope = objective.rows().row(first_in(kU));
  const double* const bend = objective.rows().row(second_in(kU, kU));
  const OctaveGrid& grid = sample.grid;
  const Blocks &blocks = sample.blocks, &total = sample.total;
  const std::size_t outside = first_unguarded(sample), size = grid.size();
  const int unit = total.exponents[outside];
  guard_ = std::ldexp(1.0, unit);
  const double line =
      -2 * slope[grid.lower_edge(outside - sample.residue)];  // the guarded score's slope

  // That of the whole score, as observed; and as expected, which is its product with the true one.
  double observed = line * sample.censored, expected = line * line * sample.censored;
  std::vector<double> near(size), far(size);
  for (std::size_t octave = sample.residue; octave < total.octaves(); ++octave) {
    const double* const moments = &total.moments[total.at(0, octave)];
    if (octave < outside) {
      observed += line * moments[0];
      grid.add_weights(octave - sample.residue, moments, 0, 1, near.data());
    } else {
      grid.add_weights(octave - sample.residue, moments, 2,
                       std::ldexp(1.0, 2 * (unit - total.exponents[octave])), far.data());
    }
  }
  for (std::size_t i = 0; i < size; ++i) {
    observed += far[i] * (2 * slope[i] - 4 * bend[i]);
    expected += far[i] * 4 * slope[i] * slope[i] - near[i] * 2 * line * slope[i];
  }
  // At a cusp the observed slope is a small difference of large terms, and mostly noise. From
  // this N on it is sound, and holds even where the model does not.
  constexpr double kSmooth = 2.5;
  constexpr double kLeastShare = 0.25;  // of the expected slope; less means that the root is far
  const bool smooth = parameters[kN] * objective.positive_share() > kSmooth;
  const double steepness = smooth ? std::max(observed, kLeastShare * expected) : expected;

  for (std::size_t block = 0; block < blocks.size(); ++block) {
    double score = 0;
    far.assign(size, 0);
    for (std::size_t octave = sample.residue; octave < blocks.octaves(); ++octave) {
      const double* const odd = &blocks.odd[blocks.at(block, octave)];
      const int above = blocks.exponents[octave] - unit;
      if (octave < outside) {
        score += line * std::ldexp((3 * odd[0] + odd[1]) / 2, above);
      } else {
        grid.add_weights(octave - sample.residue, odd, 1, std::ldexp(1.0, -above), far.data());
      }
    }
    influences_.push_back((score - 2 * kernels<ElementaryKernels>().dot(far.data(), slope, size)) /
                          steepness);
  }
  step_ = std::accumulate(influences_.begin(), influences_.end(), 0.0);
  naive_ = 1 / std::sqrt(expected);
  to_residuals(influences_, blocks.counts());
  if (!finite || !std::isfinite(step_)) {
    step_ = 0, naive_ = kInf;
    influences_.clear();
  }
}

double CentreScore::standard_error() const {
  const double honest = sum_of_squares(influences_), naive = naive_ * naive_;
  const double variance =
      blocks_mislead(influences_.size(), honest, naive) ? std::max(honest, naive) : honest;
  return guard_ * std::sqrt(variance + step_ * step_);
}

std::pair<double, double> CentreScore::interval(double level) const {
  const double honest = sum_of_squares(influences_), error = std::sqrt(honest);
  const double least = blocks_mislead(influences_.size(), honest, naive_ * naive_)
                           ? normal_quantile(level) * naive_
                           : 0;
  const auto [below, above] = errors_to_ends(influences_, level);
  return {guard_ * std::min(0.0, step_ - std::max(least, below * error)),
          guard_ * std::max(0.0, step_ + std::max(least, above * error))};
}

}  // namespace nonstat::core
