#include "fit/sample.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>

#include "summary/weights.hpp"

namespace nonstat::core {
namespace {

// With weights that add up to their effective number. Null if there are none.
std::shared_ptr<const Blocks> normalised(const Blocks& blocks) {
  if (!blocks.weighted) return nullptr;
  blocks.check_finite();
  check_sample_weight(blocks.total());
  auto own = std::make_shared<Blocks>(blocks);
  const double factor = blocks.weighted->effective / blocks.total();
  for (std::vector<double>* sums : {&own->moments, &own->odd, &own->central, &own->cell_counts}) {
    for (double& sum : *sums) sum *= factor;
  }
  return own;
}

Blocks finite_total(const Blocks& blocks) {
  blocks.check_finite();
  return assemble({{&blocks, 0, blocks.size(), 0}}, 1);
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

// Small intensities lie far apart, so among them the gap must also be wider than the lower half of
// the sample, and cut off more than one value. With n values that happens by chance about once in
// n^2.
std::size_t count_residue(const Blocks& total, std::size_t median, const FitOptions& options) {
  const std::vector<int>& e = total.exponents;
  for (std::size_t octave = median; octave > 0 && !options.recording.step; --octave) {
    if (!is_residue(e[octave - 1], e[octave], e[median], options)) continue;
    const bool wide = e[octave] - e[octave - 1] > e[median] - e[octave];
    if (!options.intensities || (wide && count_in(total, 0, octave) > 1.5)) return octave;
  }
  return 0;
}

}  // namespace

// Such values are 2^-38 of the typical one, and cut off from the rest by a factor 2^20: a few
// thousand roundings of a sum are still below the first bound. For intensities that holds of the
// squares of the distances.
bool is_residue(int exponent, int next, int typical, const FitOptions& options) {
  constexpr int kDepth = 38, kGap = 20;
  const int power = options.intensities ? 2 : 1;
  return options.dim >= 1 && power * (typical - exponent) >= kDepth &&
         power * (next - exponent) >= kGap;
}

Sample::Sample(const Blocks& summary, const FitOptions& options, std::optional<std::size_t> central)
    : own_blocks(normalised(summary)),
      blocks(own_blocks ? *own_blocks : summary),
      total(finite_total(blocks)),
      weight(summary.total()),
      dim(options.dim),
      median_octave(octave_reaching(total, 0, count_in(total, 0, total.octaves()) / 2)),
      residue(central ? *central : count_residue(total, median_octave, options)),
      grid(total.exponents.data() + residue, total.octaves() - residue),
      count(total.counts()[0]),
      censored(total.central[0] + count_in(total, 0, residue)),
      values(total.sizes().values),
      censored_values(own_blocks ? std::ceil(censored / count * values * (1 - 1e-12)) : censored) {
  for (std::size_t cell = 0; cell < total.cells.size(); ++cell) {
    if (total.cell_counts[cell] > 0) occupied_.push_back(cell);
  }
  if (!central) check_spread(options.intensities);
  choose_unit(options.intensities);
  const double power = options.intensities ? 2 : 1;
  if (options.resolution) {
    log_resolution = std::log(*options.resolution) / power - unit * kLog2;
  } else if (grid.size() == 0) {
    log_resolution = -kLog2;
  } else {
    // Half the step from the centre to its neighbours. On a grid those are about as many as the
    // central values. A few strays that lie closer are passed over, so that data of mixed
    // precision gets its typical step.
    const std::size_t octave =
        octave_reaching(total, residue, std::min(censored, count - censored) / 4);
    log_resolution = (total.exponents[octave] - unit - 1 / power) * kLog2 +
                     std::log((3 + total.lowest[octave]) / 2);
  }
  make_points(options);
  find_sizes();
  find_constant(options.intensities);
}

void Sample::check_spread(bool intensities) const {
  if (values < 2) {
    throw std::invalid_argument("a fit needs at least 2 values, not " +
                                std::to_string(static_cast<int>(values)));
  }
  if (count == total.central[0]) {
    throw std::invalid_argument(intensities
                                    ? "all intensities are 0, so there is nothing to fit"
                                    : "all values are equal to loc, so there is no spread to fit");
  }
  const auto is_bounded = [&](std::size_t cell) {
    return std::isfinite(total.cells[cell].high - total.cells[cell].low);
  };
  const bool bounded = std::any_of(occupied_.begin(), occupied_.end(), is_bounded);
  if (grid.size() > 0 || occupied_.size() > (bounded ? 1 : 2)) return;
  throw std::invalid_argument(
      bounded ? "all values lie in one step or bin, so there is no spread to fit"
              : "no value lies between the limits, so there is no spread to fit; check their unit");
}

void Sample::choose_unit(bool intensities) {
  double in_cells = 0;
  double logs = 0;
  for (const std::size_t cell : occupied_) {
    const auto log = Cell::of(total.cells[cell], total.loc, 0, intensities).typical_log_distance();
    if (!log) continue;
    in_cells += total.cell_counts[cell];
    logs += total.cell_counts[cell] * *log;
  }
  unit = total.octaves() ? total.exponents[median_octave] : 0;
  if (in_cells > count_in(total, residue, total.octaves()))
    unit = static_cast<int>(std::floor(logs / in_cells / kLog2));
}

void Sample::make_points(const FitOptions& options) {
  const Recording& recording = options.recording;
  const bool intensities = options.intensities;
  exact_points = recording.step ? 0 : grid.size();
  weights.assign(grid.size(), 0);
  for (std::size_t octave = residue; octave < total.octaves(); ++octave)
    grid.add_weights(octave - residue, &total.moments[total.at(0, octave)], 0, 1 / count,
                     weights.data());
  exact_share = recording.step ? 0 : count_in(total, residue, total.octaves()) / count;
  if (recording.step) {
    const double log_step = std::log(recording.step) - (intensities ? 2 : 1) * unit * kLog2;
    for (const double u : grid.log_squares(unit))
      cells.push_back(Cell::around(u, log_step, intensities));
  }
  for (const std::size_t cell : occupied_) {
    cells.push_back(Cell::of(total.cells[cell], total.loc, unit, intensities));
    weights.push_back(total.cell_counts[cell] / count);
  }
  if (censored > 0) {
    cells.push_back(Cell::ball(2 * log_resolution));
    weights.push_back(censored / count);
  }
  const Interval seen = recording.window();
  if (seen.high < kInf || seen.low > (intensities ? 0 : -kInf))
    window = Cell::of(seen, total.loc, unit, intensities);
}

void Sample::find_sizes() {
  constexpr double kCrowdedBelow = -2.65;  // log(median / 20), for a median in mid-octave
  mean_log = censored * (log_resolution - 1 / dim);
  crowding = censored * std::max(0.0, kCrowdedBelow - (log_resolution - 1 / dim));
  for (std::size_t octave = residue; octave < total.octaves(); ++octave) {
    const double* const t = &total.moments[total.at(0, octave)];
    // The first two terms of the Chebyshev series of log((3 + u) / 2); the next is 0.03.
    const double logs = t[0] * ((total.exponents[octave] - unit) * kLog2 + 0.3765) + 0.3431 * t[1];
    mean_log += logs;
    crowding += std::max(0.0, t[0] * kCrowdedBelow - logs);
  }
  const int top = std::max(unit, total.octaves() ? total.exponents.back() : unit);
  double squares = total.sum_of_squares(0, top);
  for (std::size_t i = 0; i < occupied_.size(); ++i) {
    const double own = total.cell_counts[occupied_[i]];
    const double log = cells[grid.size() - exact_points + i].typical_log_distance().value_or(0);
    constexpr double kFarthest = 300;  // keeps the sum finite; it only gives a search its start
    mean_log += own * log;
    squares += own * std::exp(2 * std::min(kFarthest, log - (top - unit) * kLog2));
  }
  log_rms = (top - unit) * kLog2 + std::log(squares / count) / 2;
  mean_log /= count;
  crowding /= count;
}

void Sample::find_constant(bool intensities) {
  const double d = dim / 2;
  const double log_unit = unit * kLog2;
  log_constant = -exact_share * dim * log_unit;
  if (intensities) {
    // A shell of width dq has the volume pi^d q^(d - 1) dq / Gamma(d).
    const std::vector<double> u = grid.log_squares(unit);
    const double log_q = std::inner_product(u.data(), u.data() + exact_points, weights.begin(),
                                            2 * exact_share * log_unit);
    log_constant += exact_share * (d * std::log(kPi) - log_gamma(d)) + (d - 1) * log_q;
  }
  if (censored > 0) {
    const double log_radius = log_resolution + log_unit;
    const double log_volume =
        intensities ? 2 * log_radius : dim * log_radius + d * std::log(kPi) - log_gamma(d + 1);
    log_constant -= censored / count * log_volume;
  }
  for (std::size_t i = 0; i < cells.size(); ++i)
    log_constant += weights[exact_points + i] * cells[i].log_narrowing;
  if (window) log_constant -= window->log_narrowing;
}

void Sample::add_block_weights(const Blocks& from, std::size_t block, double* out) const {
  double central = from.central[block];
  for (std::size_t octave = 0; octave < from.octaves(); ++octave) {
    const double* const moments = &from.moments[from.at(block, octave)];
    if (octave < residue) {
      central += moments[0];
    } else if (moments[0] > 0) {
      grid.add_weights(octave - residue, moments, 0, 1, out);
    }
  }
  out += grid.size();
  for (const std::size_t cell : occupied_)
    *out++ += from.cell_counts[block * from.cells.size() + cell];
  if (censored > 0) *out += central;
}

}  // namespace nonstat::core
