#include "fit/sample.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>

namespace nonstat::core {
namespace {

// With weights that add up to their effective number. Null if there are none.
std::shared_ptr<const Blocks> normalised(const Blocks& blocks) {
  if (!blocks.weighted || blocks.total() == 0) return nullptr;
  auto own = std::make_shared<Blocks>(blocks);
  const double factor = blocks.weighted->effective / blocks.total();
  for (std::vector<double>* sums : {&own->moments, &own->odd, &own->central}) {
    for (double& sum : *sums) sum *= factor;
  }
  return own;
}

Blocks checked_total(const Blocks& blocks, bool intensities) {
  blocks.check_finite();
  Blocks total = assemble({{&blocks, 0, blocks.size(), 0}}, 1);
  const double count = total.sizes().values;
  if (count < 2) {
    throw std::invalid_argument("a fit needs at least 2 values, not " +
                                std::to_string(static_cast<int>(count)));
  }
  if (total.total() == total.central[0]) {
    throw std::invalid_argument(intensities
                                    ? "all intensities are 0, so there is nothing to fit"
                                    : "all values are equal to loc, so there is no spread to fit");
  }
  return total;
}

double count_in(const Blocks& total, std::size_t begin, std::size_t end) {
  double count = 0;
  for (std::size_t octave = begin; octave < end; ++octave)
    count += total.moments[total.at(0, octave)];
  return count;
}

// The octave in which the count from `begin` on reaches `wanted`.
std::size_t octave_reaching(const Blocks& total, std::size_t begin, double wanted) {
  while (begin + 1 < total.octaves() && (wanted -= total.moments[total.at(0, begin)]) > 0) ++begin;
  return begin;
}

// Values 2^-38 of the median, and cut off from the rest by a factor 2^20, are what rounding left
// of values at the centre: a few thousand roundings of a sum are still below the first bound.
//
// For intensities that holds of the squares of the distances. Their small values lie far apart, so
// the gap must also be wider than the lower half of the sample, and cut off more than one value.
// With n values that happens by chance about once in n^2.
std::size_t count_residue(const Blocks& total, std::size_t median, const FitOptions& options) {
  constexpr int kDepth = 38, kGap = 20;
  const int power = options.intensities ? 2 : 1;
  const std::vector<int>& e = total.exponents;
  for (std::size_t octave = median; octave > 0 && options.dim >= 1; --octave) {
    const int gap = e[octave] - e[octave - 1];
    if (power * (e[median] - e[octave - 1]) < kDepth || power * gap < kGap) continue;
    if (!options.intensities || (gap > e[median] - e[octave] && count_in(total, 0, octave) > 1.5))
      return octave;
  }
  return 0;
}

}  // namespace

Sample::Sample(const Blocks& summary, const FitOptions& options)
    : own_blocks(normalised(summary)),
      blocks(own_blocks ? *own_blocks : summary),
      total(checked_total(blocks, options.intensities)),
      weight(summary.total()),
      dim(options.dim),
      median_octave(octave_reaching(total, 0, count_in(total, 0, total.octaves()) / 2)),
      residue(count_residue(total, median_octave, options)),
      grid(total.exponents.data() + residue, total.octaves() - residue),
      count(total.counts()[0]),
      censored(total.central[0] + count_in(total, 0, residue)),
      weights(grid.size()),
      unit(total.exponents[median_octave]) {
  values = total.sizes().values;
  censored_values = own_blocks ? std::ceil(censored / count * values * (1 - 1e-12)) : censored;
  const double power = options.intensities ? 2 : 1;
  if (options.resolution) {
    log_resolution = std::log(*options.resolution) / power - unit * kLog2;
  } else {
    // Half the step from the centre to its neighbours. On a grid those are about as many as the
    // central values. A few strays that lie closer are passed over, so that data of mixed
    // precision gets its typical step.
    const std::size_t octave =
        octave_reaching(total, residue, std::min(censored, count - censored) / 4);
    log_resolution = (total.exponents[octave] - unit - 1 / power) * kLog2 +
                     std::log((3 + total.lowest[octave]) / 2);
  }

  constexpr double kCrowdedBelow = -2.65;  // log(median / 20), for a median in mid-octave
  const int top = total.exponents.back();
  mean_log = censored * (log_resolution - 1 / dim);
  crowding = censored * std::max(0.0, kCrowdedBelow - (log_resolution - 1 / dim));
  for (std::size_t octave = residue; octave < total.octaves(); ++octave) {
    const double* const t = &total.moments[total.at(0, octave)];
    const int exponent = total.exponents[octave];
    grid.add_weights(octave - residue, t, 0, 1 / count, weights.data());
    // The first two terms of the Chebyshev series of log((3 + u) / 2); the next is 0.03.
    const double logs = t[0] * ((exponent - unit) * kLog2 + 0.3765) + 0.3431 * t[1];
    mean_log += logs;
    crowding += std::max(0.0, t[0] * kCrowdedBelow - logs);
  }
  log_rms = (top - unit) * kLog2 + std::log(total.sum_of_squares(0, top) / (count * dim)) / 2;
  mean_log /= count;
  crowding /= count;
}

// A shell of width dq has the volume pi^d q^(d - 1) dq / Gamma(d), and the central ball that over
// d.
double Sample::log_shell() const {
  const double d = dim / 2, share = censored / count;
  const std::vector<double> u = grid.log_squares(unit);
  const double mean_log_q = std::inner_product(u.begin(), u.end(), weights.begin(),
                                               2 * (share * log_resolution + unit * kLog2));
  return d * std::log(kPi) - log_gamma(d) + (d - 1) * mean_log_q - share * std::log(d);
}

double Sample::add_block_weights(std::size_t block, double* out) const {
  double central = blocks.central[block];
  for (std::size_t octave = 0; octave < blocks.octaves(); ++octave) {
    const double* const moments = &blocks.moments[blocks.at(block, octave)];
    if (octave < residue) {
      central += moments[0];
    } else if (moments[0] > 0) {
      grid.add_weights(octave - residue, moments, 0, 1, out);
    }
  }
  return central;
}

}  // namespace nonstat::core
