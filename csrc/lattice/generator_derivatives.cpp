#include "lattice/generator_derivatives.hpp"

#include <algorithm>

#include "lattice/fluctuation_rows.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// While nu, times the largest eigenvalue and the kernel's steepness, is below this, a gamma Q of
// equal variance gives the value to its square. Above it, the rounding of the Laplace inversion
// leaves even the second derivative in nu two digits.
constexpr double kNearGamma = 1e-5;

// Far out in a light tail only the largest eigenvalue counts, and a gamma Q with its rate has the
// same leading term. That is so to 1e-10 once the log density is below -e^28 and -e^26 N / 2: in u,
// twice those exponents.
constexpr double kFarLog = 56, kFarLogInN = 52;

// Terms this far below the largest are dropped. That is 2e-16, or roughly 4e-8, with a margin of
// e^2 for the error of a KernelEstimate.
constexpr double kDrop = 38, kRoughDrop = 19;

// Halvings of the step. They resolve a log density of -1e15, whose rounding then hides the peak.
constexpr int kMaxLevel = 26;

// The logarithm of the stationary generator at v by Laplace's method, up to a term that varies as
// log v at most; with at most one finite df it is exact. It serves to place the nodes. With
// a = 1 / (h + d) and b = 1 / (k + d), the decay rate solves r t = (1 - a r) (1 - b r), where 1 / t
// is e^v (1 + eta d) (1 + kappa d).
class KernelEstimate {
 public:
  struct Point {
    double log, rate, curvature;
  };

  KernelEstimate(double eta, double kappa, double d)
      : a_(std::max(eta, kappa) / (1 + std::max(eta, kappa) * d)),
        b_(std::min(eta, kappa) / (1 + std::min(eta, kappa) * d)),
        factor_(1 / ((1 + eta * d) * (1 + kappa * d))) {}

  Point at(double v) const {
    if (a_ == 0) return {-std::exp(v), std::exp(v), std::exp(v)};
    constexpr double kReach = 300;  // beyond it the logarithm is straight, and t^2 out of range
    const double t = factor_ * std::exp(-std::clamp(v, -kReach, kReach)), gap = a_ - b_;
    const double root = std::sqrt(gap * gap + t * (2 * (a_ + b_) + t));
    const double rate = 2 / (a_ + b_ + t + root);
    const double rest_b = (gap + t + root) * rate / 2, rest_a = rate * t / rest_b;
    const auto term = [rate](double inverse, double rest) {
      if (inverse == 0) return -rate;
      return (rest > 0.5 ? std::log1p(-inverse * rate) : std::log(rest)) / inverse;
    };
    const double beyond = rate * std::max(v - kReach, 0.0);
    return {term(a_, rest_a) + (term(b_, rest_b) + rate) - beyond, rate, rate * rest_a};
  }

 private:
  double a_, b_, factor_;
};

// Mixes the stationary generator at u - y over the density of y, times e^(-d y).
class Mixer {
 public:
  Mixer(const FluctuationRows& density, const MarkovianDerivatives& stationary,
        const InverseShapes& shapes, double d)
      : density_(density),
        stationary_(stationary),
        shapes_(shapes),
        d_(d),
        estimate_(shapes.of[kEta], shapes.of[kKappa], d) {}

  void evaluate(const Grid& grid, const FactorRows& out) {
    if (grid.size <= Convolution::kMaxPoints && convolve(grid, out)) return;
    if (grid.size == 1) refuse();
    poll_interrupt();
    const std::size_t half = grid.size / 2;
    evaluate(grid.part(0, half), out);
    evaluate(grid.part(half, grid.size), rows_from(out, half));
  }

 private:
  // A local maximum of the integrand for one u, on a level that resolves it.
  struct Peak {
    double u;
    int level;
    std::int64_t node;
    double rate;  // that of the kernel's decay

    double y() const { return static_cast<double>(node) * FluctuationRows::step(level); }
  };

  [[noreturn]] static void refuse() {
    throw AccuracyError(
        "a derivative of the density was not resolved so far in the tail; check the scale");
  }

  // The estimate of the log integrand at a node, with the kernel's rate and curvature there.
  KernelEstimate::Point probe(Peak at, std::int64_t move) const {
    at.node += move;
    double weight = 0;
    density_.write(at.level, at.node, 1, &weight);
    KernelEstimate::Point point = estimate_.at(at.u - at.y());
    point.log += weight - d_ * at.y();
    return point;
  }

  // On each level it climbs from the latest peak, in strides that double while they gain.
  Peak find_peak(double u, int level) {
    for (; level < kMaxLevel; ++level) {
      const double step = FluctuationRows::step(level);
      if (step > trapezoid_step(density_.shape(), shapes_)) continue;
      Peak peak{u, level, std::llround(latest_peak_ / step), 0};
      KernelEstimate::Point here = probe(peak, 0);
      for (std::int64_t stride = 1; stride > 0;) {
        std::int64_t move = stride;
        KernelEstimate::Point there = probe(peak, move);
        // Where even the logarithm underflows, the kernel needs a larger Q.
        const bool underflows = here.log == -kInf;
        if (!underflows && !(there.log > here.log)) there = probe(peak, move = -stride);
        if (!underflows && !(there.log > here.log)) {
          stride /= 2;
          continue;
        }
        here = there;
        peak.node += move;
        stride *= 2;
        constexpr double kFarthest = 5000;  // in y; three times the whole range of q
        if (std::abs(peak.y()) > kFarthest) refuse();
      }
      latest_peak_ = peak.y();
      peak.rate = here.rate;
      const double curvature = density_.shape() + std::max(here.rate - d_, 0.0) + here.curvature;
      if (step <= trapezoid_step(curvature, shapes_)) return peak;
    }
    refuse();
  }

  // How far from a peak, in strides of some nodes, the integrand is negligible. Downwards that
  // must hold for its derivative in u too, which keeps its relative accuracy.
  double find_end(const Peak& peak, std::int64_t stride) const {
    const double drop = shapes_.rough ? kRoughDrop : kDrop;
    const bool centre = peak.u == -kInf;
    const bool with_slope = stride < 0 && shapes_.order && !shapes_.rough && !centre;
    double best = -kInf, best_slope = -kInf;
    for (Peak at = peak;; at.node += stride) {
      const bool linear = centre && stride < 0 && at.node <= density_.last_linear_node(at.level);
      const KernelEstimate::Point point = probe(at, 0);
      constexpr double kSmall = -100;  // below this v the rate is a constant times e^v
      const double v = at.u - at.y();
      const double slope =
          !with_slope ? -kInf : point.log + (v < kSmall ? v : std::log(point.rate));
      if (linear || !(point.log > best - drop || slope > best_slope - drop))
        return at.y() - peak.y();
      best = std::max(best, point.log);
      best_slope = std::max(best_slope, slope);
    }
  }

  // The nodes of `y` run downwards.
  void write_weights(const Grid& y, int level, bool centre, const FactorRows& rows) const {
    const double step = -y.step, n = 1 / shapes_.of[kNu];
    const std::size_t nodes = y.size;
    const std::int64_t low = std::llround(y.at(nodes - 1) / step);
    double* const value = rows.row[0];
    double* const first = rows.row[first_in(kNu)];
    double* const second = rows.row[second_in(kNu, kNu)];
    density_.write(level, low, nodes, value, first, second);
    if (centre && low <= density_.last_linear_node(level)) {
      // The lowest node also stands for all below it, which are a geometric series.
      const double rise = density_.shape() * step, fall = (density_.shape() - d_) * step;
      const double rest = 1 / std::expm1(fall);
      value[0] += std::log1p(rest);
      if (first) first[0] -= rise * rest;
      if (second) second[0] += rise * rest * (rise * (1 + rest) - 1);
    }
    for (std::size_t j = 0; first && j < nodes; ++j) {  // from log N to nu
      if (second) second[j] = n * n * (first[j] + second[j]);
      first[j] *= -n;
    }
    for (double* const row : {value, first, second}) {
      if (row) std::reverse(row, row + nodes);
    }
    kernels<LatticeKernels>().add_line(value, -d_ * y.first, d_ * step, nodes);
  }

  // False if the points are too unlike to share their nodes, or the sums leave their range.
  bool convolve(const Grid& grid, const FactorRows& out) {
    const bool single = grid.size == 1, centre = grid.first == -kInf;
    const int level = single ? 0 : std::ilogb(FluctuationRows::step(0) / grid.step);
    // A derivative in u, which is as small as e^u, must stay above what shared rows drop.
    constexpr double kLeastShared = -250;
    if (!single && (level < 0 || level >= kMaxLevel || grid.step != FluctuationRows::step(level) ||
                    (shapes_.order && grid.first < kLeastShared)))
      return false;
    Peak first = find_peak(grid.first, level);
    const Peak last = single ? first : find_peak(grid.at(grid.size - 1), first.level);
    latest_peak_ = first.y();
    // One more level at most doubles the work for the first point.
    const std::int64_t finer = 1 << (last.level - first.level);
    if (finer > 2 || !(last.rate - first.rate < Convolution::kLogRange)) return false;
    first = {first.u, last.level, first.node * finer, first.rate};
    // A peak spans 20 nodes or more. The first point may have a long plateau below it.
    constexpr std::int64_t kStride = 4;
    const Support lower{first.y(), first.rate, find_end(first, -2 * kStride * finer),
                        find_end(first, kStride * finer)};
    const Support upper = single ? lower
                                 : Support{last.y(), last.rate, find_end(last, -2 * kStride),
                                           find_end(last, kStride)};
    const auto weight = [this, fine = last.level, centre](const Grid& y, const FactorRows& rows) {
      write_weights(y, fine, centre, rows);
    };
    const auto kernel = [this](const Grid& v, const FactorRows& rows) {
      if (v.first > -kInf) return stationary_.evaluate(v, rows);
      stationary_.evaluate(v.part(0, 1), rows);
      for (double* const row : rows.row) {
        if (row) std::fill_n(row + 1, v.size - 1, row[0]);
      }
    };
    const Convolution sum{{shapes_.bit(kNu), weight},
                          {shapes_.bit(kEta) | shapes_.bit(kKappa) | 1U << kU, kernel},
                          lower,
                          upper,
                          FluctuationRows::step(last.level)};
    return sum.evaluate(grid, shapes_.order, {}, out);
  }

  const FluctuationRows& density_;
  const MarkovianDerivatives& stationary_;
  const InverseShapes& shapes_;
  double d_;
  KernelEstimate estimate_;
  double latest_peak_ = 0;  // in y
};

}  // namespace

GeneratorDerivatives::GeneratorDerivatives(double d, const std::vector<double>& eigenvalues)
    : d_(d),
      spectrum_(eigenvalues.empty() ? nullptr : Spectrum::of(eigenvalues)),
      matched_(d),
      stationary_(d) {}

void GeneratorDerivatives::set(const InverseShapes& shapes) {
  InverseShapes changed = shapes_ = shapes;
  matched_factor_ = kNaN;
  if (is_gamma() || shapes.of[kNu] == 0) return;
  changed.of[kNu] = 0;
  changed.wanted[kNu] = false;
  stationary_.set(changed);
}

bool GeneratorDerivatives::is_exact() const {
  return is_gamma() || shapes_.of[kNu] * spectrum_->largest >= kNearGamma;
}

// With a gamma Q whose nu is `factor` times the model's.
void GeneratorDerivatives::as_gamma(double factor, const Grid& grid, JetRows& out, std::size_t at) {
  if (factor != matched_factor_) {
    InverseShapes changed = shapes_;
    changed.of[kNu] *= matched_factor_ = factor;
    matched_.set(changed);
  }
  matched_.evaluate(grid, out.from(at));
  for (std::size_t i = at; factor != 1 && shapes_.order && i < at + grid.size; ++i) {
    out.row(first_in(kNu))[i] *= factor;
    if (shapes_.order < 2) continue;
    out.row(second_in(kNu, kNu))[i] *= factor;  // and once more below
    for (int other = 0; other < kJetVariables; ++other) out.row(second_in(kNu, other))[i] *= factor;
  }
}

void GeneratorDerivatives::evaluate(const Grid& grid, JetRows& out, std::size_t at) {
  if (!spectrum_) return as_gamma(1, grid, out, at);
  const double nu = shapes_.of[kNu], largest = spectrum_->largest;
  const double mean_square = spectrum_->mean_square;
  // A gamma Q of equal variance has a pole wherever Q has one.
  const bool pole = grid.first == -kInf && nu * d_ >= positive_share();
  if (is_gamma() || nu == 0 || pole) return as_gamma(mean_square, grid, out, at);
  const double heaviest = 1 / std::max(shapes_.of[kEta], shapes_.of[kKappa]);
  std::size_t near = 0;
  while (near < grid.size &&
         nu * largest * (1 + d_ + std::min(heaviest, std::exp(grid.at(near)))) < kNearGamma) {
    ++near;
  }
  if (near) as_gamma(mean_square, grid.part(0, near), out, at);
  std::size_t far = grid.size;
  const double far_from = std::max(kFarLog + std::log(nu * largest), kFarLogInN - std::log(nu));
  while (heaviest == kInf && far > near && grid.at(far - 1) > far_from) --far;
  if (near < far) {
    const FluctuationRows density(spectrum_, 2 / nu);
    Mixer(density, stationary_, shapes_, d_).evaluate(grid.part(near, far), out.from(at + near));
  }
  if (far < grid.size) as_gamma(largest, grid.part(far, grid.size), out, at + far);
}

}  // namespace nonstat::core
