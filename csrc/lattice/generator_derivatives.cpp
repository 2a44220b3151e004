#include "lattice/generator_derivatives.hpp"

#include <algorithm>
#include <utility>

#include "lattice/convolution.hpp"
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

  // Both ends of the integrand move up with u, so the first and the last point bound the rest.
  void evaluate(const Grid& grid, const FactorRows& out, std::size_t at) {
    const int grid_level = grid.size > 1 ? level_of(grid.step) : 0;
    // A derivative in u, which is as small as e^u, must stay above what shared rows drop.
    constexpr double kLeastShared = -250;
    if (grid.size == 1 || (grid.size <= Convolution::kMaxPoints && grid_level >= 0 &&
                           (grid.first > kLeastShared || shapes_.order == 0))) {
      const Peak first = find_peak(grid.first, grid_level);
      const Peak last = grid.size > 1 ? find_peak(grid.at(grid.size - 1), first.level) : first;
      // One more level at most doubles the work for the first point.
      if (last.level <= first.level + 1 && last.rate - first.rate < Convolution::kLogRange &&
          convolve(grid, grid_level, first, last, out, at)) {
        return;
      }
      if (grid.size == 1) refuse();
      latest_peak_ = first.y();
    }
    poll_interrupt();
    const std::size_t half = grid.size / 2;
    evaluate(grid.part(0, half), out, at);
    evaluate(grid.part(half, grid.size), out, at + half);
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

  // Negative if no level has that step.
  static int level_of(double step) {
    for (int level = 0; level < kMaxLevel; ++level) {
      if (step == FluctuationRows::step(level)) return level;
    }
    return -1;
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

  // The first node, in strides from a peak, at which the integrand is negligible. Downwards that
  // must hold for its derivative in u too, which keeps its relative accuracy.
  std::int64_t find_end(const Peak& peak, std::int64_t stride) const {
    const double drop = shapes_.rough ? kRoughDrop : kDrop;
    const bool centre = peak.u == -kInf;
    const bool with_slope = stride < 0 && shapes_.order && !shapes_.rough && !centre;
    double best = -kInf, best_slope = -kInf;
    for (Peak at = peak;; at.node += stride) {
      if (centre && stride < 0 && at.node <= density_.last_linear_node(at.level)) return at.node;
      const KernelEstimate::Point point = probe(at, 0);
      constexpr double kSmall = -100;  // below this v the rate is a constant times e^v
      const double v = at.u - at.y();
      const double slope =
          !with_slope ? -kInf : point.log + (v < kSmall ? v : std::log(point.rate));
      if (!(point.log > best - drop || slope > best_slope - drop)) return at.node;
      best = std::max(best, point.log);
      best_slope = std::max(best_slope, slope);
    }
  }

  // The log jets of the weights, from the node `high` downwards.
  void write_weights(int level, std::int64_t low, std::int64_t high, bool centre,
                     const FactorRows& rows) const {
    const auto nodes = static_cast<std::size_t>(high - low + 1);
    const double step = FluctuationRows::step(level), n = 1 / shapes_.of[kNu];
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
    const auto lowest = static_cast<double>(low);
    for (int j = 0; j < static_cast<int>(nodes); ++j) value[j] -= d_ * ((lowest + j) * step);
    for (std::size_t j = 0; second && j < nodes; ++j) second[j] = n * n * (first[j] + second[j]);
    for (std::size_t j = 0; first && j < nodes; ++j) first[j] *= -n;
    for (double* const row : {value, first, second}) {
      if (row) std::reverse(row, row + nodes);
    }
  }

  // The largest of row[i] + slope * i.
  static double largest(const double* row, double slope, std::size_t n) {
    double result = -kInf;
    for (int i = 0; i < static_cast<int>(n); ++i) result = std::max(result, row[i] + slope * i);
    return result;
  }

  // False if the sums leave their range. Each factor is tilted by the first point's decay rate, and
  // divided by its largest value. A single point needs no tilt: its terms are formed as logarithms.
  bool convolve(const Grid& grid, int grid_level, Peak first, const Peak& last,
                const FactorRows& out, std::size_t at) {
    const bool single = grid.size == 1, centre = grid.first == -kInf;
    const int finer = 1 << (last.level - first.level);
    first.node *= finer;
    first.level = last.level;
    // A peak spans 20 nodes or more. The first point may have a long plateau below it.
    constexpr std::int64_t kStride = 4;
    const std::int64_t low = find_end(first, -2 * kStride * finer), high = find_end(last, kStride);
    if (high <= low) return false;
    const auto nodes = static_cast<std::size_t>(high - low + 1);
    const double step = FluctuationRows::step(last.level), spacing = single ? step : grid.step;
    const std::size_t phases =
        single ? 1 : std::min(nodes, std::size_t{1} << (last.level - grid_level));
    // The ends of the integrand move up with u in u - y too.
    const auto place = [&](std::int64_t node) {
      return static_cast<double>(high - node) * step / spacing;
    };
    const double kernel_from = single ? 0 : place(find_end(first, kStride * finer));
    const double kernel_to =
        static_cast<double>(grid.size - 1) + place(single ? low : find_end(last, -kStride));
    Convolution sums({grid.size, nodes, phases, 1, kernel_from, kernel_to}, shapes_.order,
                     shapes_.bit(kNu), shapes_.bit(kEta) | shapes_.bit(kKappa) | 1U << kU);
    double* const weights = sums.weights.row[0];
    write_weights(last.level, low, high, centre, sums.weights);

    const double tilt = single ? 0 : first.rate;
    constexpr double kFloor = -300, kSingleFloor = -700;  // as a Convolution asks; underflow
    const auto exponentiate = [&](const FactorRows& rows, double offset, double slope,
                                  std::size_t n) {
      kernels<LatticeKernels>().exp_jets(rows, offset, slope, single ? kSingleFloor : kFloor, n);
    };
    const std::size_t size = sums.kernel_size();
    const double skipped = static_cast<double>(sums.kernel_begin()) * spacing;
    const double start = grid.first - static_cast<double>(high) * step + skipped;
    double weight_scale = 0, kernel_scale = 0;
    for (std::size_t phase = 0; phase < phases; ++phase) {
      const double shift = static_cast<double>(phase) * step;
      write_kernel({start + shift, spacing, size}, sums.kernel);
      for (std::size_t j = 0; single && j < nodes; ++j)
        weights[j] += std::exchange(sums.kernel.row[0][j], 0.0);
      if (phase == 0) {
        weight_scale = largest(weights, -tilt * step, nodes);
        kernel_scale = largest(sums.kernel.row[0], tilt * spacing, size);
        exponentiate(sums.weights, -weight_scale, -tilt * step, nodes);
      }
      exponentiate(sums.kernel, tilt * shift - kernel_scale, tilt * spacing, size);
      sums.add(phase);
    }
    const Jet constant{{std::log(step) + (weight_scale + kernel_scale + tilt * skipped)}};
    return sums.finish(constant, -tilt * spacing, false, out, at);
  }

  void write_kernel(const Grid& grid, const FactorRows& rows) const {
    if (grid.first > -kInf) return stationary_.evaluate(grid, rows, 0);
    stationary_.evaluate({grid.first, 0, 1}, rows, 0);
    for (double* const row : rows.row) {
      if (row) std::fill_n(row + 1, grid.size - 1, row[0]);
    }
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
  matched_.evaluate(grid, out.pointers(), at);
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
    Mixer(density, stationary_, shapes_, d_)
        .evaluate(grid.part(near, far), out.pointers(), at + near);
  }
  if (far < grid.size) as_gamma(largest, grid.part(far, grid.size), out, at + far);
}

}  // namespace nonstat::core
