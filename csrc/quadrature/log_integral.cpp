#include "quadrature/log_integral.hpp"

#include <vector>

#include "quadrature/gauss_kronrod.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// Samples this far below the best are negligible, with room for a spike that lies between two.
constexpr double kDrop = 45;
// Samples within e^-30 = 1e-13 of the best count at the tightest tolerance in use.
constexpr double kSignificant = 30;
// The next four are tuning: they keep a panel's nodes from missing its mass, and the quadrature's
// own splitting does the rest. An interval is halved if it falls by more than kMaxFall, or if a
// peak in it could top the samples by more than kMaxHiddenRise.
constexpr double kMaxFall = 60, kMaxHiddenRise = 20;
// A panel ends before the samples in it vary by kMaxVariation, or it is kMaxIntervals + 1 times as
// wide as their closest pair. So an even scan of a flat stretch makes one panel.
constexpr double kMaxVariation = 12;
constexpr std::size_t kMaxIntervals = 16;
// Caps: so many doublings or halvings change a step by a factor of 1e30 or more.
constexpr int kMaxDoublings = 100, kMaxHalvings = 120;

// Samples of the log integrand, in order, that end up showing where its mass is.
class PeakSearch {
 public:
  explicit PeakSearch(const LogIntegrand& f) : f_(f) { samples_.reserve(64); }

  double best() const { return best_; }

  void scan(double from, double to) {
    // Four steps put the samples of a short span less than 1 apart.
    const std::size_t steps = from == to ? 0 : std::abs(to - from) < 4 ? 4 : kMaxIntervals;
    double y[kMaxIntervals + 1] = {from}, value[kMaxIntervals + 1];
    for (std::size_t i = 1; i <= steps; ++i) y[i] = from + (to - from) * i / steps;
    f_(y, steps + 1, value);
    for (std::size_t i = 0; i <= steps; ++i) add(y[i], value[i]);
  }

  // Walks outward in doubling steps until the integrand is negligible.
  void extend(double direction, double step) {
    Sample edge = direction > 0 ? samples_.back() : samples_.front();
    const double start = edge.y;
    for (int i = 0; i < kMaxDoublings; ++i, step *= 2) {
      if (edge.value <= best_ - kDrop - noise()) return;
      edge = sample(start + direction * step);
    }
    throw AccuracyError("an integrand does not decay; use less extreme parameters");
  }

  // Halves every interval that might hide a higher peak, or that falls steeply from a high end.
  void refine() {
    std::vector<double> wanted;
    for (int round = 0; round < kMaxHalvings; ++round) {
      wanted.clear();
      for (std::size_t i = 0; i + 1 < samples_.size(); ++i) {
        const Sample a = samples_[i], b = samples_[i + 1];
        const double middle = a.y + (b.y - a.y) / 2;
        const bool steep = std::max(a.value, b.value) > best_ - kSignificant &&
                           std::abs(a.value - b.value) > kMaxFall + noise();
        if (middle > a.y && middle < b.y && (steep || hides_peak(i) || hides_peak(i + 1))) {
          wanted.push_back(middle);
        }
      }
      if (wanted.empty()) return;
      for (const double y : wanted) sample(y);
    }
  }

  // Edges of panels that cover the mass, each spanning a few samples.
  std::vector<double> edges() const {
    std::size_t first = 0, last = samples_.size() - 1;
    const auto negligible = [&](std::size_t i) { return samples_[i].value < best_ - kDrop; };
    while (first + 1 < last && negligible(first) && negligible(first + 1)) ++first;
    while (last - 1 > first && negligible(last) && negligible(last - 1)) --last;
    std::vector<double> edges = {samples_[first].y};
    double variation = 0, narrowest = kInf;
    for (std::size_t i = first; i < last; ++i) {
      const Sample a = samples_[i], b = samples_[i + 1];
      const double change = std::abs(a.value - b.value);
      if (a.y > edges.back() && !(variation + change < kMaxVariation &&
                                  b.y - edges.back() < (kMaxIntervals + 1) * narrowest)) {
        edges.push_back(a.y);
        variation = 0;
        narrowest = kInf;
      }
      variation += change;
      narrowest = std::min(narrowest, b.y - a.y);
    }
    edges.push_back(samples_[last].y);
    return edges;
  }

 private:
  struct Sample {
    double y, value;
  };

  // The samples come from curves, whose relative error is about 1e-13.
  double noise() const { return std::isfinite(best_) ? 1e-13 * std::abs(best_) : 0; }

  void add(double y, double value) {
    if (std::isnan(value)) throw AccuracyError("an integrand is not a number");
    const auto place = std::lower_bound(samples_.begin(), samples_.end(), y,
                                        [](const Sample& s, double at) { return s.y < at; });
    if (place == samples_.end() || place->y != y) samples_.insert(place, {y, value});
    best_ = std::max(best_, value);
  }

  Sample sample(double y) {
    double value;
    f_(&y, 1, &value);
    add(y, value);
    return {y, value};
  }

  // At a local maximum, a concave function stays below the chords that lead up to it.
  bool hides_peak(std::size_t i) const {
    if (i == 0 || i + 1 >= samples_.size()) return false;
    const Sample a = samples_[i - 1], b = samples_[i], c = samples_[i + 1];
    if (!std::isfinite(b.value) || b.value < a.value || b.value < c.value) return false;
    const double ratio = (c.y - b.y) / (b.y - a.y);
    const double rise = std::max((b.value - a.value) * ratio, (b.value - c.value) / ratio);
    return rise > kMaxHiddenRise + noise() && b.value + rise > best_ - kDrop;
  }

  const LogIntegrand& f_;
  std::vector<Sample> samples_;
  double best_ = -kInf;
};

}  // namespace

double log_integral(const LogIntegrand& f, const SearchRange& range, double tolerance) {
  PeakSearch search(f);
  search.scan(range.from, range.to);
  for (const double direction : {-1.0, 1.0}) {
    if (!range.half_line || direction == range.direction) search.extend(direction, range.feature);
  }
  search.refine();
  const double best = search.best();
  // Here samples round by 0.1 and more, and the log of the peak's width is within the tolerance.
  constexpr double kWidthLost = 1e15;
  if (std::abs(best) > kWidthLost) return best;

  const std::vector<double> edges = search.edges();
  const double goal = tolerance * std::max(1.0, std::abs(best));
  const Integral integral = gauss_kronrod(
      [&](const double* y, std::size_t n, double* out) {
        f(y, n, out);
        kernels<ElementaryKernels>().exp(out, 1, -best, n, out);
      },
      edges.data(), edges.size(), {goal});
  constexpr double kSlack = 20;  // for noise in f, which can keep the estimate above the goal
  return best + checked_log(integral, kSlack * goal);
}

}  // namespace nonstat::core
