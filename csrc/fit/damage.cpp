#include "fit/damage.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>
#include <functional>
#include <numeric>

#include "fit/fingerprint.hpp"
#include "lattice/tails.simd.hpp"
#include "model/parameters.hpp"

namespace nonstat::core {
namespace {

// The fitted law's tails. Under a spectrum, Q is taken as a gamma variable of equal variance.
class Tails {
 public:
  Tails(const FitOptions& options, const Point& parameters, double loc)
      : loc_(loc), intensities_(options.intensities) {
    const auto [first, df_epoch, df_ensemble, scale] = parameters;
    const double N = options.held_N.value_or(first);
    const double dim = options.held_N ? first : options.dim;
    shapes_[0] = 2 / N;
    shapes_[1] = 2 / std::max(df_epoch, df_ensemble);
    shapes_[2] = 2 / std::min(df_epoch, df_ensemble);
    shapes_[3] = dim / 2;
    shift_ = std::log(dim) + conventional_parameters(N, df_epoch, df_ensemble).log_sigma() +
             (intensities_ ? 1 : 2) * std::log(scale);
    if (options.eigenvalues.empty()) return;
    const auto spectrum = Spectrum::of(options.eigenvalues);
    shapes_[0] *= spectrum->mean_square;
    shift_ += spectrum->log_mean;
  }

  // Replaces each value by the probability below it, if it is among the first `lower`, and else by
  // that above it. As in Marks, the first have their signs changed.
  void beyond(double* values, std::size_t size, std::size_t lower) const {
    std::array<double, Marks::kExtremeRuns> logits;
    const auto distance = [&](std::size_t i) {
      return (i < lower ? -values[i] : values[i]) - loc_;
    };
    for (std::size_t i = 0; i < size; ++i)
      logits[i] = (intensities_ ? 1 : 2) * std::log(std::abs(distance(i))) - shift_;
    constexpr double kDepth = 10;  // four digits
    kernels<TailKernels>().logit(one_law(shapes_), logits.data(), kDepth, size, logits.data());
    for (std::size_t i = 0; i < size; ++i) {
      const double farther = 1 / (1 + std::exp(logits[i]));
      if (intensities_) {
        values[i] = i < lower ? 1 / (1 + std::exp(-logits[i])) : farther;
      } else {
        values[i] = (distance(i) < 0) == (i < lower) ? farther / 2 : 1 - farther / 2;
      }
    }
  }

  double within(const Interval& window) const {
    double ends[] = {intensities_ ? std::min(0.0, -window.low) : -window.low, window.high};
    beyond(ends, 2, 1);
    return std::max(0.0, 1 - ends[0] - ends[1]);
  }

 private:
  double loc_;
  bool intensities_;
  double shapes_[4]{};
  double shift_;
};

// The most extreme peaks, from the outside in.
std::vector<double> outermost(const Marks::End& end) {
  std::vector<double> peaks = end.peaks;
  const std::size_t size = std::min(Marks::kExtremeRuns, peaks.size() / 2);
  std::nth_element(peaks.begin(), peaks.begin() + size, peaks.end(), std::greater<>());
  peaks.resize(size);
  std::sort(peaks.begin(), peaks.end(), std::greater<>());
  return peaks;
}

// Whether the extreme value is far more common than the levels just inside it. Runs of 1,024 may
// all have it, and so hide those levels; then the picks tell their counts.
bool is_piled(const Marks& marks, int side, double values) {
  const Marks::End& end = marks.ends[side];
  constexpr double kFewest = 3;  // two equal values are common after any resampling
  if (end.count < kFewest) return false;
  const auto count_of_next = [&](std::vector<double> seen, double sign) {
    for (double& value : seen) value *= sign;
    std::sort(seen.begin(), seen.end(), std::greater<>());
    auto next = std::upper_bound(seen.begin(), seen.end(), end.extreme, std::greater<>());
    const auto first = next;
    constexpr int kLevels = 2;
    for (int level = 0; level < kLevels && next != seen.end(); ++level)
      next = std::upper_bound(next, seen.end(), *next, std::greater<>());
    return static_cast<double>(next - first) / kLevels;
  };
  double usual = count_of_next(end.peaks, 1);
  if (const double picked = count_of_next(marks.picks, side ? 1 : -1); picked > 1)
    usual = std::max(
        usual, (picked + 2 * std::sqrt(picked)) * values / static_cast<double>(marks.picks.size()));
  constexpr double kDeviations = 4;  // of the difference of two Poisson counts
  const double repeats = std::max(0.0, usual - 1);
  return end.count >= kFewest + repeats + kDeviations * std::sqrt(2 * repeats);
}

// Whether the peaks crowd towards the extreme, as at a cut, and do not thin out, as in any tail.
// Beyond the k-th of them, the law's probabilities are uniform order statistics, whose logarithms
// have exponential spacings (Renyi, 1953). Neither test depends on how likely that tail is.
bool ends_abruptly(const std::vector<double>& beyond) {
  const std::size_t size = beyond.size();
  const std::size_t outer = std::max<std::size_t>(3, size / 8);
  if (size < 3 * outer) return false;
  double near = 0;
  double all = 0;
  for (std::size_t i = 1; i < size; ++i) {
    all += static_cast<double>(i) * std::log(beyond[i] / beyond[i - 1]);
    if (i == outer) near = all;
  }
  // Each end of a sound sample fails the first test once in 250 times. The second does not depend
  // on the rate at which the tail falls either, and so spares a tail that is only too light.
  constexpr double kChanceOfGap = 4e-3, kChanceOfCrowding = 0.1;
  const auto spacings = static_cast<double>(size - 1);
  if (!(std::pow(1 - beyond.front() / beyond.back(), spacings) < kChanceOfGap)) return false;
  if (!(all > 0)) return true;
  const auto few = static_cast<double>(outer);
  return boost::math::ibeta(few, spacings - few, std::clamp(near / all, 0.0, 1.0)) <
         kChanceOfCrowding;
}

// The chance that two picks are equal, without the commonest value and the extremes: a spike and
// clipped values are no grid. Few values take a hash table less time than a sort.
double chance_of_tie(const Marks& marks, double harmful) {
  constexpr std::size_t kMostPicks = 256, kSlots = 1024;
  // So many picks have about 30 ties at the chance that does harm.
  const double wanted = std::clamp(std::sqrt(60 / harmful), 40.0, 1.0 * kMostPicks);
  const auto stride = static_cast<std::size_t>(std::ceil(marks.picks.size() / wanted));
  std::array<std::uint16_t, kSlots> firsts{};
  std::array<std::uint16_t, kMostPicks + 1> counts{};
  double ties = 0;
  double most = 0;
  std::uint16_t seen = 0;
  for (std::size_t i = 0; i < marks.picks.size(); i += stride) {
    const double value = marks.picks[i] + 0.0;
    ++seen;
    if (value == -marks.ends[0].extreme || value == marks.ends[1].extreme) continue;
    std::size_t slot = (mix_in(bits_in(value), 0) >> 54) % kSlots;
    while (firsts[slot] && marks.picks[(firsts[slot] - 1) * stride] != value)
      slot = (slot + 1) % kSlots;
    if (!firsts[slot]) firsts[slot] = seen;
    const double earlier = counts[firsts[slot]]++;
    ties += earlier;
    most = std::max(most, earlier);
  }
  constexpr double kFewestTies = 4;  // fewer are chance
  ties -= most * (most + 1) / 2;
  return ties < kFewestTies ? 0 : 2 * ties / (seen * (seen - 1.0));
}

// The step of which all picks are multiples, or 0.
double common_step(const Marks& marks) {
  std::vector<double> levels = marks.picks;
  const auto is_extreme = [&](double x) {
    return x == -marks.ends[0].extreme || x == marks.ends[1].extreme;
  };
  levels.erase(std::remove_if(levels.begin(), levels.end(), is_extreme), levels.end());
  std::sort(levels.begin(), levels.end());
  levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
  double step = kInf;
  for (std::size_t i = 1; i < levels.size(); ++i) step = std::min(step, levels[i] - levels[i - 1]);
  if (step == kInf) return 0;
  const double farthest = std::max(-levels.front(), levels.back());
  step = farthest / std::round(farthest / step);
  const auto is_multiple = [&](double level) { return is_on_grid(level / step); };
  return std::all_of(levels.begin(), levels.end(), is_multiple) ? step : 0;
}

double count_occupied(const Blocks& blocks) {
  const std::vector<double> counts = pooled(blocks, 0, blocks.size()).cell_counts;
  return static_cast<double>(counts.size() - std::count(counts.begin(), counts.end(), 0.0));
}

}  // namespace

Damage find_damage(const Blocks& blocks, const FitOptions& options, const Estimate& estimate) {
  const Marks& marks = blocks.marks;
  const Recording& recording = options.recording;
  Damage damage;
  if (marks.picks.empty() && recording.is_plain()) return damage;
  const Tails tails(options, estimate.parameters, blocks.loc);
  if (blocks.octaves() == 0) damage.only_cells = count_occupied(blocks);
  if (!recording.truncated.is_whole()) damage.seen = tails.within(recording.window());
  if (marks.picks.empty()) return damage;
  const double root = std::sqrt(estimate.effective);

  // A step that holds the share p of the values moves the estimates by about p^1.5 sqrt(n) errors
  // at a cusp, and by less where the law is smooth.
  const double harmful = std::pow(0.25 / root, 1 / 1.5);
  damage.coarse = !recording.step && chance_of_tie(marks, harmful) > harmful;
  if (damage.coarse) damage.step = common_step(marks);

  const double half_step = std::max(recording.step, damage.step) / 2;
  double outside[] = {marks.ends[0].extreme + half_step, marks.ends[1].extreme + half_step};
  tails.beyond(outside, 2, 1);
  for (const int side : {0, 1}) {
    const Marks::End& end = marks.ends[side];
    Damage::End& found = damage.ends[side];
    found.value = (side ? end.extreme : -end.extreme) + 0.0;
    if (options.intensities && found.value == 0) continue;
    // Each value that is clipped or lost moves the estimates by at most about 10 / sqrt(n) errors.
    const double harmless = root / 20;
    const auto limit = [side](const Interval& limits) { return side ? limits.high : limits.low; };
    const bool limited =
        std::isfinite(limit(recording.clipped)) || std::isfinite(limit(recording.truncated));
    if (limited && (recording.step || damage.coarse)) continue;
    if (end.count > harmless && is_piled(marks, side, estimate.count)) {
      found.piled = end.count;
      continue;
    }
    if (limited) continue;
    const double missing = outside[side] * estimate.effective;
    constexpr double kFewestMissing = 3;  // a sound sample lacks so many once in 20 times
    if (!(missing > std::max(kFewestMissing, harmless))) continue;
    std::vector<double> beyond = outermost(end);
    for (double& peak : beyond) peak += half_step;
    tails.beyond(beyond.data(), beyond.size(), side ? 0 : beyond.size());
    if (ends_abruptly(beyond)) found.missing = missing * estimate.count / estimate.effective;
  }
  return damage;
}

}  // namespace nonstat::core
