#include "quadrature/knees.hpp"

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
    const bool still = std::abs(step) <= resolution && curvature < kInf;
    if (slope == 0 || still || high - low <= resolution) {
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

constexpr std::size_t kRungs = kProbes / 2;
constexpr double kLadder[kRungs] = {4, 7.5, 12, 20};

// Finds, on one side of the mode, where the hump has fallen by `drop` or somewhat more.
class Cutoff {
 public:
  Cutoff(double drop, bool concave) : drop_(drop), concave_(concave) {}

  // Reads the hump at the rungs `u`. Unless that settles the matter, it sets the next rungs.
  bool settle(double* u, const double* value) {
    if (settled_) return true;
    for (std::size_t i = 0; i < kRungs; ++i) {
      if (!(value[i] > -drop_)) {
        outer_ = u[i];
        outer_drop_ = -value[i];
        break;
      }
      chord_ = (-value[i] - inner_drop_) / std::abs(u[i] - inner_);
      inner_ = u[i];
      inner_drop_ = -value[i];
    }
    // A concave function lies below its last chord.
    const double gap = std::abs(outer_ - inner_);
    const double reach =
        concave_ && chord_ > 0 ? std::min(gap, (drop_ - inner_drop_) / chord_) : gap;
    end_ = inner_ + std::copysign(reach, outer_);
    settled_ = outer_drop_ < 3 * drop_ || gap < 1e-14 * std::abs(outer_) ||
               (reach < 1 && reach < 0.4 * std::abs(inner_));
    for (std::size_t i = 0; i < kRungs && !settled_; ++i) {
      u[i] = std::isnan(outer_) ? inner_ * (2 << i)
                                : inner_ + (end_ - inner_) * (i + 1) / (kRungs + 1);
    }
    if (!settled_ && reach < gap) outer_ = end_;
    return settled_;
  }

  double end() const { return end_; }

 private:
  double drop_;
  bool concave_, settled_ = false;
  double inner_ = 0, inner_drop_ = 0, chord_ = 0, outer_ = kNaN, outer_drop_ = kInf, end_ = kNaN;
};

// Adds edges between 0 and `end`, which widen away from both: a long plateau has features of
// width 1 at its ends, and a wide panel would step over them.
double* graded_edges(double end, bool steep, double* edges) {
  constexpr double kFirst = 4;
  const double length = std::abs(end);
  double step = kFirst;
  for (; step < 0.6 * length && step < 1e12; step *= 5) *edges++ = std::copysign(step, end);
  while (steep && (step /= 5) >= kFirst) {
    if (length > 8 * step) *edges++ = std::copysign(length - step, end);
  }
  *edges++ = end;
  return edges;
}

// Adds edges round a knee that lies far out on a plateau, and keeps all of them in order.
double* bracket_knee(double knee, double* first, double* last) {
  if (std::abs(knee) < 100) return last;
  const double low = *first, high = last[-1];
  for (const double offset : {-40, -6, 6, 40}) {
    if (knee + offset > low && knee + offset < high) *last++ = knee + offset;
  }
  std::sort(first, last);
  return last;
}

}  // namespace

Layout lay_out(const Knee& first, const Knee& second, double guess) {
  const Mode mode = find_mode(first, second, guess);
  Layout layout;
  layout.y = mode.y;
  layout.curvature = mode.curvature;
  layout.hump = mode.hump;
  layout.count = 0;
  if (mode.curvature >= kLaplaceCurvature) return layout;

  const Kernels& simd = kernels();
  const double width = mode.curvature > 1 ? 1 / std::sqrt(mode.curvature) : 1;
  const double left = first.left + second.left, right = first.right + second.right;
  // Below a convex knee a gentle tail may hold mass that the steep part hides.
  const bool concave = first.left >= first.right && second.left >= second.right;
  const auto cutoff = [&](double final_slope) {
    const double hidden = concave ? 0 : std::max(0.0, -std::log(width * std::abs(final_slope)));
    return Cutoff(kDrop + hidden, concave);
  };
  Cutoff low = cutoff(left), high = cutoff(right);
  double u[kProbes], value[kProbes];
  for (std::size_t i = 0; i < kRungs; ++i) u[i] = -(u[kRungs + i] = width * kLadder[i]);
  for (int round = 0;; ++round) {
    simd.probe_hump(mode.hump, u, std::max(-u[kRungs - 1], u[kProbes - 1]), value);
    const bool low_settled = low.settle(u, value);
    if (high.settle(u + kRungs, value + kRungs) && low_settled) break;
    if (round == 400)
      throw AccuracyError("an integrand does not decay; use less extreme parameters");
  }

  // A knee is analytic within pi of the real axis, but a wall is bounded only within pi / 2,
  // and a heavy knee acts as one.
  const auto is_wall = [](const Knee& knee) { return !(std::abs(knee.left - knee.right) < 30); };
  layout.goal = {3e-13, is_wall(first) || is_wall(second) ? 10.0 : 14.0};
  double* const edges = layout.edges;
  double* last = graded_edges(low.end(), left > 1, edges);
  std::reverse(edges, last);
  *last++ = 0;
  last = graded_edges(high.end(), right < -1, last);
  for (const Knee& knee : {first, second}) last = bracket_knee(knee.location - mode.y, edges, last);
  layout.count = last - edges;
  return layout;
}

Peak integrate_knees(const Knee& first, const Knee& second, double guess) {
  const Layout layout = lay_out(first, second, guess);
  if (!layout.count) return {layout.y, (kLog2Pi - std::log(layout.curvature)) / 2, true};
  const auto apply = [&, &simd = kernels()](const KronrodRule& rule, double centre, double half) {
    return simd.sum_hump(layout.hump, rule, centre, half);
  };
  const Integral integral = adapt_panels(apply, layout.edges, layout.count, layout.goal);
  return {layout.y, checked_log(integral, 1e-12), false};
}

}  // namespace nonstat::core
