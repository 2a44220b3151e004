#include "quadrature/log_integral.hpp"

#include <vector>

#include "quadrature/gauss_kronrod.hpp"
#include "simd/kernels.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

// Samples this far below the best are negligible, with room for a spike that lies between two.
constexpr double kDrop = 45;

// Samples of the log integrand, in order, that end up showing where its mass is.
class Survey {
 public:
  explicit Survey(const LogIntegrand& f) : f_(f) { samples_.reserve(64); }

  double best() const { return best_; }

  void scan(double from, double to) {
    const std::size_t steps = from == to ? 0 : std::abs(to - from) < 4 ? 4 : 16;
    double y[17] = {from}, value[17];
    for (std::size_t i = 1; i <= steps; ++i) y[i] = from + (to - from) * i / steps;
    f_(y, steps + 1, value);
    for (std::size_t i = 0; i <= steps; ++i) add(y[i], value[i]);
  }

  // Walks outward in doubling steps until the integrand is negligible.
  void extend(double direction, double step) {
    Sample edge = direction > 0 ? samples_.back() : samples_.front();
    const double start = edge.y;
    for (int i = 0; i < 100; ++i, step *= 2) {
      if (edge.value <= best_ - kDrop - noise()) return;
      edge = sample(start + direction * step);
    }
    throw AccuracyError("an integrand does not decay; use less extreme parameters");
  }

  // Halves every interval that might hide a higher peak, or that falls steeply from a high end.
  void refine() {
    std::vector<double> wanted;
    for (int round = 0; round < 120; ++round) {
      wanted.clear();
      for (std::size_t i = 0; i + 1 < samples_.size(); ++i) {
        const Sample a = samples_[i], b = samples_[i + 1];
        const double middle = a.y + (b.y - a.y) / 2;
        const bool steep =
            std::max(a.value, b.value) > best_ - 30 && std::abs(a.value - b.value) > 60 + noise();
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
    while (first + 1 < last && samples_[first + 1].value < best_ - kDrop) ++first;
    while (last - 1 > first && samples_[last - 1].value < best_ - kDrop) --last;
    std::vector<double> edges = {samples_[first].y};
    double variation = 0, narrowest = kInf;
    for (std::size_t i = first; i < last; ++i) {
      const Sample a = samples_[i], b = samples_[i + 1];
      const double change = std::abs(a.value - b.value);
      if (a.y > edges.back() && !(variation + change < 12 && b.y - edges.back() < 17 * narrowest)) {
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
    return rise > 20 + noise() && b.value + rise > best_ - kDrop;
  }

  const LogIntegrand& f_;
  std::vector<Sample> samples_;
  double best_ = -kInf;
};

}  // namespace

double log_integral(const LogIntegrand& f, const Landscape& land, double tolerance) {
  Survey survey(f);
  survey.scan(land.from, land.to);
  for (const double direction : {-1.0, 1.0}) {
    if (!land.half_line || direction == land.direction) survey.extend(direction, land.feature);
  }
  survey.refine();
  const double best = survey.best();
  if (std::abs(best) > 1e15) return best;  // the width of the peak is lost in rounding

  const Kernels& simd = kernels();
  const std::vector<double> edges = survey.edges();
  const double goal = tolerance * std::max(1.0, std::abs(best));
  const Integral integral = gauss_kronrod(
      [&](const double* y, std::size_t n, double* out) {
        f(y, n, out);
        simd.exp(out, 1, -best, n, out);
      },
      edges.data(), edges.size(), {goal});
  return best + checked_log(integral, 20 * goal);
}

}  // namespace nonstat::core
