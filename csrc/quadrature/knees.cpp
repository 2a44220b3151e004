#include "quadrature/knees.hpp"

#include "quadrature/gauss_kronrod.hpp"
#include "simd/kernels.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

constexpr double kDrop = 33;                // the integrand is cut off at e^-33 of its peak
constexpr double kLaplaceCurvature = 1e13;  // beyond it Laplace's method is exact to rounding

// A knee seen from y: its nearer asymptotic slope, and the bend away from that.
struct View {
  Bend bend;
  double asymptote, curvature;
};

View view(const Knee& knee, double y) {
  const double weight = knee.left - knee.right, offset = y - knee.location;
  const bool finite = std::isfinite(weight);
  const bool rising = finite ? offset <= 0 : std::isinf(knee.right);
  const double direction = rising ? 1 : -1, exponent = direction * offset;
  const double asymptote = rising ? knee.left : knee.right, e = std::exp(exponent);
  if (!finite) return {{direction, 0, 0, e, exponent, false}, asymptote, e};
  const double rest = 1 / (1 + e), share = e * rest, rate = weight * share;
  return {{direction, weight, share, rate, exponent, true}, asymptote, rate * rest};
}

struct Mode {
  double y, curvature;
  Hump hump;
};

// Newton's method inside a bracket. The mode is needed only to a fraction of the peak's width,
// as the remaining slope goes into the integrand.
Mode find_mode(const Knee& first, const Knee& second, double y) {
  double low = -kInf, high = kInf, last_step = 4, reach = 2;
  for (int iteration = 0; iteration < 400; ++iteration) {
    const View a = view(first, y), b = view(second, y);
    const double slope = (a.asymptote + b.asymptote) -
                         (a.bend.direction * a.bend.rate + b.bend.direction * b.bend.rate);
    const double curvature = a.curvature + b.curvature, step = slope / curvature;
    if (std::isnan(slope)) return {y, kInf, {}};  // between two walls that both overflow
    if (curvature < kLaplaceCurvature &&
        slope * slope <= 0.1 * curvature * std::min(curvature, 1.0)) {
      return {y, curvature, {{a.bend, b.bend}, slope}};
    }
    (slope > 0 ? low : high) = y;
    const double resolution = 16 * kEps * std::max(1.0, std::abs(y));
    if (slope == 0 || std::abs(step) <= resolution || high - low <= resolution) {
      return {y, curvature, {{a.bend, b.bend}, 0}};
    }
    double next = y + step;
    if (!(next > low && next < high && std::abs(step) < 0.7 * last_step)) {
      const bool bracketed = high - low < kInf;
      next = bracketed ? low + (high - low) / 2 : y + std::copysign(reach, slope);
      reach *= 2;
    }
    last_step = std::abs(next - y);
    y = next;
  }
  throw AccuracyError("the peak of an integrand was not found; use less extreme parameters");
}

constexpr std::size_t kRungs = 4;
constexpr double kLadder[kRungs] = {3.5, 7, 12, 24};

// A point where the hump has fallen by `drop` or somewhat more, on the side of the rungs `u`,
// whose values are known.
double cutoff(const Kernels& simd, const Hump& hump, double drop, bool concave, double* u,
              double* value) {
  double inner = 0, inner_drop = 0, chord = 0, outer = kNaN, outer_drop = kInf;
  for (int round = 0; round < 400; ++round) {
    for (std::size_t i = 0; i < kRungs; ++i) {
      if (!(value[i] > -drop)) {
        outer = u[i];
        outer_drop = -value[i];
        break;
      }
      chord = (-value[i] - inner_drop) / std::abs(u[i] - inner);
      inner = u[i];
      inner_drop = -value[i];
    }
    // A concave function lies below its last chord.
    const double gap = std::abs(outer - inner);
    const double reach = concave && chord > 0 ? std::min(gap, (drop - inner_drop) / chord) : gap;
    if (outer_drop < 3 * drop || gap < 1e-14 * std::abs(outer) ||
        (reach < 1 && reach < 0.4 * std::abs(inner))) {
      return inner + std::copysign(reach, outer);
    }
    for (std::size_t i = 0; i < kRungs; ++i) {
      u[i] =
          std::isnan(outer) ? inner * (2 << i) : inner + (outer - inner) * (i + 1) / (kRungs + 1);
    }
    simd.log_hump(hump, u, kRungs, value);
  }
  throw AccuracyError("an integrand does not decay; use less extreme parameters");
}

// Adds edges between 0 and `end`, which widen away from both: a long plateau has features of
// width 1 at its ends, and a wide panel would step over them.
double* graded_edges(double end, bool wall, double* edges) {
  const double length = std::abs(end);
  double step = 6;
  for (; step < 0.4 * length && step < 1e12; step *= 5) *edges++ = std::copysign(step, end);
  while (wall && (step /= 5) >= 6) *edges++ = std::copysign(length - step, end);
  *edges++ = end;
  return edges;
}

}  // namespace

Peak integrate_knees(const Knee& first, const Knee& second, double guess) {
  const Mode mode = find_mode(first, second, guess);
  if (mode.curvature >= kLaplaceCurvature) {
    return {mode.y, (kLog2Pi - std::log(mode.curvature)) / 2, true};
  }

  const Kernels& simd = kernels();
  const double width = mode.curvature > 1 ? 1 / std::sqrt(mode.curvature) : 1;
  double u[2 * kRungs], value[2 * kRungs];
  for (std::size_t i = 0; i < kRungs; ++i) u[i] = -(u[kRungs + i] = width * kLadder[i]);
  simd.log_hump(mode.hump, u, 2 * kRungs, value);

  // Below a concave knee a gentle tail may hold mass that the steep part hides.
  const bool log_concave = first.left >= first.right && second.left >= second.right;
  const auto end = [&](std::size_t side, double final_slope) {
    const double hidden = log_concave ? 0 : std::max(0.0, -std::log(width * std::abs(final_slope)));
    return cutoff(simd, mode.hump, kDrop + hidden, log_concave, u + side * kRungs,
                  value + side * kRungs);
  };
  const double left = first.left + second.left, right = first.right + second.right;
  double edges[96];
  double* last = graded_edges(end(0, left), left > 1, edges);
  std::reverse(edges, last);
  *last++ = 0;
  last = graded_edges(end(1, right), right < -1, last);

  const Integral integral = gauss_kronrod(
      [&](const double* x, std::size_t n, double* y) { simd.hump(mode.hump, x, n, y); }, edges,
      last - edges, {3e-13, 8});
  return {mode.y, checked_log(integral, 1e-12), false};
}

}  // namespace nonstat::core
