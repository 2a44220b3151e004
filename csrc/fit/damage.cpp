#include "fit/damage.hpp"

#include <algorithm>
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

constexpr std::size_t kFewestPeaks = 10;  // fewer cannot tell a cut from a tail

// The law's probability beyond each of the outermost peaks. Equal ones on a grid are spread over
// their step as the law has it, and the innermost step is left out, since it is incomplete.
std::vector<double> beyond_peaks(const Marks::End& end, std::vector<double> peaks,
                                 const Tails& tails, int side, double step) {
  if (peaks.size() < kFewestPeaks) return {};
  const auto innermost = std::find(peaks.begin(), peaks.end(), peaks.back());
  if (step > 0 && peaks.begin() + kFewestPeaks <= innermost) peaks.erase(innermost, peaks.end());
  const auto beyond = [&](double shift) {
    std::vector<double> values = peaks;
    for (double& value : values) value += shift;
    tails.beyond(values.data(), values.size(), side ? 0 : values.size());
    return values;
  };
  std::vector<double> outer = beyond(step / 2);
  if (step == 0) return outer;
  const std::vector<double> inner = beyond(-step / 2);
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    const auto [first, last] =
        std::equal_range(peaks.begin(), peaks.end(), peaks[i], std::greater<>());
    const double rank = static_cast<double>(i - (first - peaks.begin())) + 0.5;
    const double known = peaks[i] == end.extreme ? end.count : 0;
    outer[i] += (inner[i] - outer[i]) * rank / std::max(known, static_cast<double>(last - first));
  }
  return outer;
}

// A quick look that spares most sound samples the law's tails. In an exponential tail the outer
// eighth of the peaks spans more than the others do, and before a cut a third as much.
bool thins_out(const std::vector<double>& peaks) {
  if (peaks.size() < kFewestPeaks) return true;
  const double inner = peaks[peaks.size() / 8];
  return peaks.front() - inner > inner - peaks.back();
}

// So many equal values are more than one value that was resampled or carried forward.
constexpr double kLongestRepeat = 10;

// Whether the extreme value is far more common than the levels just inside it. On a grid the counts
// rise quickly inwards, so there only the next level is compared.
bool is_piled(const Marks::End& end, bool on_grid) {
  if (end.count < Marks::kFewestPiled) return false;
  std::vector<double> peaks = end.peaks;
  std::sort(peaks.begin(), peaks.end(), std::greater<>());
  const auto first = std::upper_bound(peaks.begin(), peaks.end(), end.extreme, std::greater<>());
  if (end.count < kLongestRepeat && first - peaks.begin() < 2) return false;
  const int levels = on_grid ? 1 : 16;
  auto last = first;
  for (int level = 0; level < levels && last != peaks.end(); ++level)
    last = std::upper_bound(last, peaks.end(), *last, std::greater<>());
  const double usual = std::max(end.next_count, static_cast<double>(last - first) / levels);
  constexpr double kDeviations = 4;  // of the difference of two Poisson counts
  const double repeats = std::max(0.0, usual - 1);
  const double noise = kDeviations * std::sqrt(2 * repeats);
  return end.count >= Marks::kFewestPiled + repeats + noise + (on_grid ? kDeviations : 0);
}

// The log likelihood ratio of a cut against a smooth tail, from the law's probabilities beyond the
// outermost peaks. Under the law, i times the i-th spacing of their logarithms is exponential with
// one mean (Renyi, 1953). A cut that has lost E values multiplies that mean by i / (i + E). A tail
// that is only lighter than the law's is allowed the factor i^0.2. The unit of the means is free.
double evidence_of_cut(const std::vector<double>& beyond) {
  if (beyond.size() < kFewestPeaks) return 0;
  constexpr double kLighter = 0.2;
  constexpr std::array<double, 4> kLost{5, 15, 50, 1000};
  std::array<double, kLost.size() + 1> sums{}, products{};
  products.fill(1);
  for (std::size_t rank = 1; rank < beyond.size(); ++rank) {
    const auto i = static_cast<double>(rank);
    const double spacing = i * std::log(beyond[rank] / beyond[rank - 1]);
    for (std::size_t k = 0; k < sums.size(); ++k) {
      const double mean = k < kLost.size() ? i / (i + kLost[k]) : std::pow(i, kLighter);
      sums[k] += spacing / mean;
      products[k] *= mean;
    }
  }
  constexpr double kHuddled = 1.2;  // under the law the last is some tens of times the first
  if (beyond.back() < kHuddled * beyond.front()) return kInf;
  const auto log_likelihood = [&](std::size_t k) {
    return -std::log(products[k]) - static_cast<double>(beyond.size() - 1) * std::log(sums[k]);
  };
  double best = -kInf;
  for (std::size_t k = 0; k < kLost.size(); ++k) best = std::max(best, log_likelihood(k));
  return best - log_likelihood(kLost.size());
}

// The chance that two picks are equal, without the commonest value and the extremes: a spike and
// clipped values are no grid. Few values take a hash table less time than a sort.
constexpr std::size_t kMostPicks = 256;
double chance_of_tie(const Marks& marks, double wanted) {
  constexpr std::size_t kSlots = 1024;
  const auto stride = static_cast<std::size_t>(std::ceil(marks.picks.size() / wanted));
  std::array<std::uint16_t, kSlots> firsts{};
  std::array<std::uint16_t, kMostPicks + 1> counts{};
  double ties = 0;
  double most = 0;
  std::uint16_t seen = 0;
  double inner = 0;
  for (std::size_t i = 0; i < marks.picks.size(); i += stride) {
    const double value = marks.picks[i] + 0.0;
    ++seen;
    if (value == -marks.ends[0].extreme || value == marks.ends[1].extreme) continue;
    ++inner;
    std::size_t slot = (mix_in(bits_in(value), 0) >> 54) % kSlots;
    while (firsts[slot] && marks.picks[(firsts[slot] - 1) * stride] != value)
      slot = (slot + 1) % kSlots;
    if (!firsts[slot]) firsts[slot] = seen;
    const double earlier = counts[firsts[slot]]++;
    ties += earlier;
    most = std::max(most, earlier);
  }
  constexpr double kFewestOthers = 24;  // on a very coarse grid, few picks are left
  if (inner - most < kFewestOthers && stride > 1 && wanted < kMostPicks)
    return chance_of_tie(marks, kMostPicks);
  constexpr double kFewestTies = 4;  // fewer are chance
  ties -= most * (most + 1) / 2;
  return ties < kFewestTies ? 0 : 2 * ties / ((inner - most - 1) * (inner - most - 2));
}

// The largest step of which all picks are multiples, or 0.
double common_step(const Marks& marks) {
  std::vector<double> levels = marks.picks;
  const auto is_extreme = [&](double x) {
    return x == -marks.ends[0].extreme || x == marks.ends[1].extreme;
  };
  levels.erase(std::remove_if(levels.begin(), levels.end(), is_extreme), levels.end());
  std::sort(levels.begin(), levels.end());
  levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
  double step = 0;
  for (std::size_t i = 1; i < levels.size(); ++i) {
    const double farthest = std::max(-levels.front(), levels.back());
    const double own = farthest / std::round(farthest / (levels[i] - levels[i - 1]));
    const auto is_multiple = [&](double level) { return is_on_grid(level / own); };
    if (own > step && own < kInf && std::all_of(levels.begin(), levels.end(), is_multiple))
      step = own;
  }
  if (step == 0) return 0;
  // A step of three digits, such as 0.25, may have been missed by the rounding of floats.
  const double unit = std::pow(10.0, std::floor(std::log10(step)) - 2);
  const double short_step = std::round(step / unit) * unit;
  return std::abs(short_step / step - 1) < 1e-4 ? short_step : step;
}

// The outermost bin with a count, against the next one and against the law.
void check_histogram(const Blocks& blocks, const Tails& tails, const Interval& window,
                     Damage& damage) {
  const std::vector<double>& counts = blocks.cell_counts;
  const double total = blocks.total();
  for (const int side : {0, 1}) {
    const auto at = [&](std::size_t rank) { return side ? counts.size() - 1 - rank : rank; };
    std::size_t rank = 0;
    while (counts[at(rank)] == 0) ++rank;
    if (rank + 1 == counts.size()) return;
    const Interval& bin = blocks.cells[at(rank)];
    const Interval& next = blocks.cells[at(rank + 1)];
    if (!std::isfinite(bin.high - bin.low)) continue;
    const double count = counts[at(rank)];
    const auto expected = [&](const Interval& range) {
      return total * tails.within(range) / damage.seen;
    };
    const double usual = counts[at(rank + 1)] * (bin.high - bin.low) / (next.high - next.low);
    constexpr double kDeviations = 5, kExcess = 1.2, kClear = 10;  // each far beyond chance
    const auto exceeds = [&](double mean) {
      return count > kExcess * mean + kDeviations * std::sqrt(mean + 1);
    };
    Damage::End& end = damage.ends[side];
    // As in NumPy, the upper edge belongs to the next bin, if there is one.
    const bool piled = exceeds(usual) && exceeds(expected(bin));
    end.value = side && (!piled || rank == 0) ? bin.high : bin.low;
    if (piled) {
      end.piled = count;
    } else if (rank > 0 && count > kClear) {
      const double missing =
          expected(side ? Interval{bin.high, window.high} : Interval{window.low, bin.low});
      if (missing > kClear) end.missing = missing;
    }
  }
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
  if (recording.cells && blocks.octaves() == 0)
    check_histogram(blocks, tails, recording.window(), damage);
  if (marks.picks.empty()) return damage;
  const double root = std::sqrt(estimate.effective);

  // In simulations, steps that each hold the share p of the values move an estimate by about
  // 3 p^2 sqrt(n) errors, or at a cusp by 2 p^1.5 sqrt(n). The note comes from half an error on.
  constexpr double kSmooth = 3;
  const bool cusp = options.held_N.value_or(estimate.parameters[kN]) < kSmooth ||
                    (options.intensities && options.dim < 2);
  const double harmful = cusp ? std::pow(0.25 / root, 1 / 1.5) : std::sqrt(0.15 / root);
  // So many picks have about 30 ties at the chance that does harm.
  const double picks = std::clamp(std::sqrt(60 / harmful), 40.0, 1.0 * kMostPicks);
  const double ties = chance_of_tie(marks, picks);
  constexpr double kFullLevel = 5;  // values; a resampled value occurs less often
  const bool on_grid = recording.step || ties * estimate.count > kFullLevel;
  const double seen_step = ties > harmful || (on_grid && !recording.step) ? common_step(marks) : 0;
  damage.coarse = ties > harmful && (!recording.step || seen_step > 1.5 * recording.step);
  if (damage.coarse) damage.step = seen_step;
  const double step = std::max(recording.step, seen_step);

  double outside[] = {marks.ends[0].extreme + step / 2, marks.ends[1].extreme + step / 2};
  tails.beyond(outside, 2, 1);
  double evidence[2] = {};
  for (const int side : {0, 1}) {
    const Marks::End& end = marks.ends[side];
    Damage::End& found = damage.ends[side];
    found.value = (side ? end.extreme : -end.extreme) + 0.0;
    if (options.intensities && found.value == 0) continue;
    const auto limit = [side](const Interval& limits) { return side ? limits.high : limits.low; };
    const bool limited =
        std::isfinite(limit(recording.clipped)) || std::isfinite(limit(recording.truncated));
    if (limited && on_grid) continue;
    // In simulations, a value that is clipped moves an estimate by at most 10 / sqrt(n) errors, and
    // one that the fit misses by 50 / sqrt(n). The notes come from half an error on.
    if (end.count > root / 20 && is_piled(end, on_grid)) {
      found.piled = end.count;
      continue;
    }
    constexpr double kFewestMissing = 2;  // a sound sample lacks so many once in 7 times
    const double missing = outside[side] * estimate.effective;
    if (limited || !(missing > std::max(kFewestMissing, root / 100))) continue;
    std::vector<double> peaks = outermost(end);
    // A pile may lie just inside a few stray values.
    if (const double inner = peaks.empty() ? end.extreme : peaks[peaks.size() / 2];
        !damage.coarse && step == 0 && inner < end.extreme &&
        std::count(peaks.begin(), peaks.end(), inner) > 0.75 * Marks::kExtremeRuns) {
      found = {side ? inner : -inner, kNaN, 0};
      continue;
    }
    if (!on_grid && end.count < kLongestRepeat)
      peaks.erase(std::unique(peaks.begin(), peaks.end()), peaks.end());
    if (!on_grid && thins_out(peaks)) continue;
    evidence[side] = evidence_of_cut(beyond_peaks(end, std::move(peaks), tails, side, step));
  }
  // In simulations, about 1% of sound samples pass one of these bounds.
  constexpr double kAtOneEnd = 2.6, kAtBothEnds = 1.5;
  const bool both = evidence[0] > 0 && evidence[1] > 0 && evidence[0] + evidence[1] > kAtBothEnds;
  for (const int side : {0, 1}) {
    if (both || evidence[side] > kAtOneEnd)
      damage.ends[side].missing = outside[side] * estimate.count;
  }
  return damage;
}

}  // namespace nonstat::core
