#include "boxes/box_integrand.hpp"

#include <map>

#include "boxes/point_set.hpp"
#include "boxes/separation.simd.hpp"
#include "joint/strips.hpp"
#include "runtime/errors.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

BoxIntegrand::BoxIntegrand(const LogVariance& variance, const std::vector<Limits>& limits,
                           Separation separation, double y)
    : variance_(variance), separation_(std::move(separation)) {
  if (variance.constant()) {
    Tilt tilt = separation_.tilt(y, nullptr);
    log_bound_ = tilt.log_bound;
    tilts_ = std::move(tilt.means);
    return;
  }
  std::map<double, Tilt> known;
  bool tilted = true;
  const auto log_terms = [&](double at) {
    constexpr double kHopeless = -2000;  // far below underflow, and not worth a search
    Tilt tilt{log_least_mass(limits, at), std::vector<double>(size())};
    if (tilted && tilt.log_bound > kHopeless) {
      auto near = known.lower_bound(at);
      if (near == known.end() && !known.empty()) --near;
      tilt = separation_.tilt(at, known.empty() ? nullptr : &near->second);
    }
    return LogTerms{variance.log_density(at), (known[at] = std::move(tilt)).log_bound};
  };
  constexpr double kMatch = 0.03;  // a closer one costs more searches than it saves points
  try {
    proposal_.emplace(log_terms, y, variance.width(), kMatch);
  } catch (const AccuracyError&) {
    // With C nearly singular, the searches end too roughly for their values to form a curve. The
    // estimate is unbiased without tilts too.
    tilted = false;
    proposal_.emplace(log_terms, y, variance.width(), kMatch);
  }
  log_bound_ = proposal_->log_mass();
  for (const double knot : proposal_->knots()) {
    const std::vector<double>& means = known.at(knot).means;
    tilts_.insert(tilts_.end(), means.begin(), means.end());
  }
}

// Fills a strip with log S, its log weight, and the tilts, which are linear between the knots.
void BoxIntegrand::draw_variances(const double* u, const BoxPoints& points, double* y) const {
  const std::size_t K = size();
  if (!proposal_) {
    std::fill_n(y, kRowStrip, variance_.centre());
    std::fill_n(points.log_weight, kRowStrip, 0.0);
    for (std::size_t k = 0; k < K; ++k) {
      std::fill_n(points.values + k * kRowStrip, kRowStrip, tilts_[k]);
    }
    return;
  }
  std::size_t cells[kRowStrip];
  double fractions[kRowStrip], log_proposal[kRowStrip];
  for (std::size_t i = 0; i < kRowStrip; ++i) {
    const auto draw = proposal_->draw(u[i], i ? cells[i - 1] : 0);
    y[i] = draw.y;
    cells[i] = draw.cell;
    fractions[i] = draw.fraction;
    log_proposal[i] = draw.log_density;
  }
  variance_.log_density(y, kRowStrip, points.log_weight);
  for (std::size_t i = 0; i < kRowStrip; ++i) points.log_weight[i] -= log_proposal[i];
  for (std::size_t begin = 0, end = 0; begin < kRowStrip; begin = end) {
    while (end < kRowStrip && cells[end] == cells[begin]) ++end;
    const double* const left = &tilts_[cells[begin] * K];
    for (std::size_t k = 0; k < K; ++k) {
      const double start = left[k], rise = left[K + k] - start;
      double* const row = points.values + k * kRowStrip;
      for (std::size_t i = begin; i < end; ++i) row[i] = start + fractions[i] * rise;
    }
  }
}

double BoxIntegrand::sum(const PointRun& run) const {
  const std::size_t K = size();
  const Strips room((K + 2) * kRowStrip);
  double *const y = room.data(), *const weights = y + kRowStrip;
  std::vector<std::uint64_t> generators(K + 1);
  std::vector<double> start(K + 1), step(K + 1);
  const auto coordinate = [&, unit = 1.0 / run.size](std::uint64_t point, std::size_t k) {
    return static_cast<std::int64_t>(point * generators[k] & (run.size - 1)) * unit;
  };
  for (std::size_t k = 0; k <= K; ++k) {
    generators[k] = point_set_generator(k);
    step[k] = coordinate(run.stride, k);
  }
  const SeparatedBox box = separation_.box();
  const BoxPoints points{start.data() + 1, step.data() + 1, y, weights + kRowStrip, weights};
  double total = 0;
  for (std::size_t done = 0; done < run.count; done += kRowStrip) {
    for (std::size_t k = 0; k <= K; ++k) {
      start[k] = coordinate(run.first + done * run.stride, k) + run.shift[k];
    }
    double u[kRowStrip];  // they lie in order, so that neighbours mostly share a cell
    for (std::size_t i = 0; i < kRowStrip; ++i) {
      const double turns = start[0] + i * step[0];
      u[i] = 2 * std::abs(turns - static_cast<int>(turns + 0.5));
    }
    draw_variances(u, points, y);
    kernels<BoxKernels>().separate(box, points);
    kernels<ElementaryKernels>().exp(weights, 1, -log_bound_, kRowStrip, weights);
    for (std::size_t i = 0; i < kRowStrip; ++i) total += weights[i];
  }
  return total;
}

}  // namespace nonstat::core
