#include "summary/order_statistics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>

#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// The first pass picks so many values. They know a quantile to 1%, and sort in 0.2 ms.
constexpr double kPicked = 4096;
// The centre of a symmetric law lies within so many sqrt(n) ranks of the median: 8 standard errors.
constexpr double kCentralRanks = 4;
// A window's ends have this margin, in sqrt(picked) places: 5 standard errors of a quantile.
constexpr double kMargin = 2.5;

std::size_t stride_for(double count, double wanted) {
  return static_cast<std::size_t>(std::ceil(count / wanted));
}

// Between the two values next to a place, which is counted from 0 and kept within the values.
double value_at(const std::vector<double>& sorted, double place) {
  place = std::clamp(place, 0.0, static_cast<double>(sorted.size() - 1));
  const double low = sorted[static_cast<std::size_t>(place)],
               high = sorted[static_cast<std::size_t>(std::ceil(place))];
  const double share = place - std::floor(place);
  return low == high ? low : low * (1 - share) + high * share;
}

// Quicksort without branches on the values, which std::sort mispredicts half of the time. That
// takes over where a split is very uneven, as among tied values. No value may be NaN.
void sort_values(double* x, std::size_t size) {
  constexpr std::size_t kFew = 12;     // so many take less time by insertion
  constexpr std::size_t kUneven = 32;  // a median of three splits so badly once in 200 times
  while (size > kFew) {
    const double a = x[size / 4], b = x[size / 2], c = x[size - size / 4];
    const double pivot = std::clamp(c, std::min(a, b), std::max(a, b));
    std::size_t below = 0;
    for (std::size_t i = 0; i < size; ++i) {
      const double value = std::exchange(x[i], x[below]);
      x[below] = value;
      below += value < pivot ? 1 : 0;
    }
    if (std::min(below, size - below) <= size / kUneven) return std::sort(x, x + size);
    sort_values(x + below, size - below);
    size = below;
  }
  for (std::size_t i = 1; i < size; ++i) {
    double value = x[i];
    for (std::size_t j = i; j > 0; --j) {
      x[j] = std::max(x[j - 1], value);
      value = std::min(value, x[j - 1]);
    }
    x[0] = value;
  }
}

void sort_picks(Survey& survey) {
  std::vector<double>&x = survey.picked, &w = survey.weights;
  if (w.empty()) return sort_values(x.data(), x.size());
  std::vector<std::pair<double, double>> pairs;
  for (std::size_t i = 0; i < x.size(); ++i) pairs.emplace_back(x[i], w[i]);
  std::sort(pairs.begin(), pairs.end(), [](auto& a, auto& b) { return a.first < b.first; });
  for (std::size_t i = 0; i < x.size(); ++i) std::tie(x[i], w[i]) = pairs[i];
}

double picked_weight(const Survey& survey) {
  return survey.weights.empty()
             ? static_cast<double>(survey.picked.size())
             : std::accumulate(survey.weights.begin(), survey.weights.end(), 0.0);
}

// The number of equal weights that the picks are worth.
double effective_picks(const Survey& survey) {
  const double total = picked_weight(survey);
  double squares = 0;
  for (const double weight : survey.weights) squares += (weight / total) * (weight / total);
  return survey.weights.empty() ? total : 1 / squares;
}

// The place among weighted picks below which lies this share of their weight. As among repeated
// values, it lies between two of them only if the share ends just there.
double place_of_share(const Survey& survey, double share) {
  double left = share * picked_weight(survey);
  const double rounding = 1e-12 * left;
  double place = 0;
  for (const double weight : survey.weights) {
    if ((left -= weight) <= rounding) return left < -rounding ? place : place + 0.5;
    ++place;
  }
  return place;
}

double quantile(const Survey& survey, double p) {
  const double last = static_cast<double>(survey.picked.size() - 1);
  return value_at(survey.picked, survey.weights.empty() ? p * last : place_of_share(survey, p));
}

// Values that are equal but for rounding.
struct Cluster {
  double value, count, weight;
};

std::vector<Cluster> clusters_of(const Survey& survey, double tolerance) {
  const std::vector<double>& sorted = survey.picked;
  std::vector<Cluster> clusters;
  clusters.reserve(sorted.size());
  for (std::size_t begin = 0, end; begin < sorted.size(); begin = end) {
    Cluster cluster{sorted[begin], 0, 0};
    std::size_t longest = 0, run = 0;  // of exactly equal values
    for (end = begin; end < sorted.size() && sorted[end] - sorted[begin] <= tolerance; ++end) {
      run = end > begin && sorted[end] == sorted[end - 1] ? run + 1 : 1;
      cluster.weight += survey.weights.empty() ? 1 : survey.weights[end];
      if (run > longest) longest = run, cluster.value = sorted[end];
    }
    // Values crowd as closely at a strong pole, but there they differ.
    cluster.count = longest > 1 ? static_cast<double>(end - begin) : 1;
    cluster.weight *= cluster.count / static_cast<double>(end - begin);
    clusters.push_back(cluster);
  }
  return clusters;
}

}  // namespace

OrderStatistics::OrderStatistics(const Source& source, const Recording& recording)
    : source_(source), recording_(recording) {
  central_ = source.survey({-kInf, kInf, stride_for(std::max(1.0, source.size()), kPicked)});
  if (!std::isfinite(central_.sum)) {
    throw std::invalid_argument(
        "the values hold NaN or infinity, or overflow when summed; drop those values, or their "
        "rows, first");
  }
  if (central_.values < 2) {
    throw std::invalid_argument(
        (recording.truncated.is_whole()
             ? "a fit needs at least 2 values, not "
             : "a fit needs at least 2 values within the limits of truncated, not ") +
        std::to_string(static_cast<int>(central_.values)));
  }
  total_ = central_.inside;
  mean_ = central_.sum / total_;
  sort_picks(central_);
  // The picks may have missed the few values that carry the weight.
  constexpr double kFewestPicks = 64, kMoreOften = 8;  // so many know a quantile to 6%
  for (std::size_t stride = stride_for(source.size(), kPicked);
       stride > 1 && (central_.picked.empty() || effective_picks(central_) < kFewestPicks);) {
    central_ = source.survey({-kInf, kInf, stride = stride_for(stride, kMoreOften)});
    sort_picks(central_);
  }
  rough_ = central_;
  count_ = central_.values * (effective_picks(rough_) / static_cast<double>(rough_.picked.size()));
  constexpr double kGaussianQuartile = 0.6745;
  spread_ = (quantile(rough_, 0.75) / 2 - quantile(rough_, 0.25) / 2) / kGaussianQuartile;
}

double OrderStatistics::rough_median() const { return quantile(rough_, 0.5); }

// Among the central picks, of a rank that lies so far above the median's; and a share further.
double OrderStatistics::place(double ranks, double margin) const {
  const double below = total_ / 2 + ranks * (total_ / count_) - central_.below;
  if (central_.weights.empty()) {  // exact where all are picked
    const double picked = static_cast<double>(central_.picked.size());
    return below * (picked / central_.inside) + margin * picked - 0.5;
  }
  return place_of_share(central_, below / central_.inside + margin);
}

std::optional<double> OrderStatistics::tie_near(double centre) const {
  if (recording_.step || recording_.cells) return std::nullopt;
  const std::optional<double> tie = any_tie_near(centre);
  const auto is_limit = [&](double limit) {
    return tie == limit || (std::abs(limit) < 1e38 && tie == static_cast<float>(limit));
  };
  if (is_limit(recording_.clipped.low) || is_limit(recording_.clipped.high)) return std::nullopt;
  return tie;
}

// Two kinds of tie pull a fit towards a pole when the centre lies just beside them. A spike is a
// value far more common than its neighbours, as zero is among the returns of a cheap stock. On a
// grid every value is tied; there the centre may truly lie between two of them.
std::optional<double> OrderStatistics::any_tie_near(double centre) const {
  if (spread_ == 0) return rough_median();  // half the values are equal
  const std::vector<double>& picked = rough_.picked;
  if (std::adjacent_find(picked.begin(), picked.end()) == picked.end()) return std::nullopt;
  constexpr double kRounding = 0x1p-38;  // of the spread, as for the residue of a Sample
  constexpr double kLeastShare = 0.01;   // fewer ties cannot outweigh the other values
  constexpr double kLeastCount = 4;      // fewer are chance in a small sample
  constexpr double kSpike = 3;           // times its neighbours; a Laplace peak on a grid is not
  // A spike this many spreads from the centre is still in the flat top of the law.
  constexpr double kSpikeReach = 0.25;
  // Nearer than this many steps of a grid, a tie is three times as near as any other.
  constexpr double kGridReach = 0.25;
  const double noise = 3 * spread_ / std::sqrt(count_);  // three errors of the centre
  const double least = kLeastShare * picked_weight(rough_), middle = rough_median();

  const std::vector<Cluster> clusters = clusters_of(rough_, kRounding * spread_);
  const Cluster *spike = nullptr, *nearest = nullptr;
  double step = kInf;
  for (std::size_t i = 0; i < clusters.size(); ++i) {
    const Cluster& own = clusters[i];
    if (own.count < kLeastCount || own.weight < least) continue;
    const Cluster before = i > 0 ? clusters[i - 1] : Cluster{-kInf, 0, 0};
    const Cluster after = i + 1 < clusters.size() ? clusters[i + 1] : Cluster{kInf, 0, 0};
    const double distance = std::abs(own.value - centre);
    const bool central = distance <= kSpikeReach * spread_ + noise || own.value == middle;
    if (central && own.weight >= kSpike * std::max(before.weight, after.weight) &&
        (!spike || own.weight > spike->weight)) {
      spike = &own;
    }
    if (!nearest || distance < std::abs(nearest->value - centre)) {
      nearest = &own;
      step = std::min(own.value - before.value, after.value - own.value);
    }
  }
  if (spike) return spike->value;
  if (nearest && std::abs(nearest->value - centre) <= kGridReach * step) return nearest->value;
  return std::nullopt;
}

// Narrows the window until it holds every central value. Each pass narrows it 10 to 50 times,
// unless the values in it are tied; the picked ones then serve.
void OrderStatistics::close_in() {
  const double reach = kCentralRanks * std::sqrt(count_);
  const double most = std::max(65536.0, 8 * reach);  // to pick; it sorts in 5 ms
  while (static_cast<double>(central_.picked.size()) < central_.values) {
    const double picked = static_cast<double>(central_.picked.size()),
                 margin = kMargin / std::sqrt(effective_picks(central_));
    const double low = value_at(central_.picked, std::floor(place(-reach, -margin)));
    const double high = value_at(central_.picked, std::ceil(place(reach, margin)));
    const auto first = std::lower_bound(central_.picked.begin(), central_.picked.end(), low);
    const double share =
        static_cast<double>(std::upper_bound(first, central_.picked.end(), high) - first) / picked;
    if (low == high || (share > 0.5 && share * central_.values > most)) return;
    Survey narrower = source_.survey({low, high, stride_for(share * central_.values, most)});
    if (narrower.picked.empty()) return;  // the values changed between the passes
    sort_picks(narrower);
    central_ = std::move(narrower);
  }
}

double OrderStatistics::median() {
  close_in();
  return value_at(central_.picked, place(0));
}

double OrderStatistics::mode() {
  close_in();
  const std::vector<double>& x = central_.picked;
  const double reach = kCentralRanks * std::sqrt(count_);
  const auto index_of = [&](double rank) {
    return static_cast<std::size_t>(
        std::clamp(std::round(place(rank)), 0.0, static_cast<double>(x.size() - 1)));
  };
  std::size_t first = index_of(-reach), span = index_of(reach) - first;
  while (span > 1) {
    const std::size_t half = (span + 1) / 2, last = first + span - half;
    std::size_t best = first;
    for (std::size_t i = first + 1; i <= last; ++i) {
      if (x[i + half] - x[i] < x[best + half] - x[best]) best = i;
    }
    first = best, span = half;
  }
  return value_at(x, static_cast<double>(first) + static_cast<double>(span) / 2);
}

}  // namespace nonstat::core
