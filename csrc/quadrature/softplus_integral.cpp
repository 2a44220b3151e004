#include "quadrature/softplus_integral.hpp"

#include "quadrature/integrands.simd.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// The relative error that the quadrature aims at, and that at which it gives up.
constexpr double kGoal = 3e-13, kAllowed = 1e-12;
// The relative error of Laplace's method is about 1 / curvature, which from here meets the goal.
constexpr double kLaplaceCurvature = 1e13;
// A cap on both searches, which double their reach and then shrink a bracket geometrically.
constexpr int kMaxRounds = 400;

// A term near y: the slope of its nearer asymptote, and its departure from a straight line.
struct LocalTerm {
  TaylorRemainder remainder;
  double asymptote, curvature;
};

LocalTerm local_term(const SoftplusTerm& term, double y) {
  const double weight = term.left - term.right, offset = y - term.location;
  const bool finite = std::isfinite(weight);
  const bool rising = finite ? offset <= 0 : std::isinf(term.right);
  const double direction = rising ? 1 : -1, exponent = direction * offset;
  const double asymptote = rising ? term.left : term.right, e = std::exp(exponent);
  if (!finite) return {{direction, 0, 0, e, exponent, false}, asymptote, e};
  const double rest = 1 / (1 + e), share = e * rest, rate = weight * share;
  return {{direction, weight, share, rate, exponent, true}, asymptote, rate * rest};
}

struct Mode {
  double y, curvature;
  LocalLogIntegrand log_integrand;
};

// Newton's method inside a bracket. The mode is needed only to a fraction of the peak's width,
// as the remaining slope goes into the integrand.
Mode find_mode(const SoftplusTerm& first, const SoftplusTerm& second, double y) {
  // A step below sqrt(0.1), a third, of the peak's width is near enough. The width counts as 1 at
  // most, the scale on which a term turns.
  constexpr double kNearEnough = 0.1;
  // Newton's steps must shrink by this factor, or the bracket is halved instead: on an exponential
  // they stay at 1, and on a plateau they overshoot.
  constexpr double kShrink = 0.7;
  // The first move spans a few times that scale at most.
  double low = -kInf, high = kInf, last_step = 4, reach = 2;
  for (int iteration = 0; iteration < kMaxRounds; ++iteration) {
    const LocalTerm a = local_term(first, y), b = local_term(second, y);
    const double slope = (a.asymptote + b.asymptote) - (a.remainder.direction * a.remainder.rate +
                                                        b.remainder.direction * b.remainder.rate);
    const double curvature = a.curvature + b.curvature, step = slope / curvature;
    if (std::isnan(slope)) return {y, kInf, {}};  // between two exponentials that both overflow
    if (curvature < kLaplaceCurvature &&
        slope * slope <= kNearEnough * curvature * std::min(curvature, 1.0)) {
      return {y, curvature, {{a.remainder, b.remainder}, slope}};
    }
    (slope > 0 ? low : high) = y;
    const double resolution = 16 * kEps * std::max(1.0, std::abs(y));  // a few roundings of y
    const bool still = std::abs(step) <= resolution && curvature < kInf;
    if (slope == 0 || still || high - low <= resolution) {
      return {y, curvature, {{a.remainder, b.remainder}, 0}};
    }
    double next = y + step;
    if (!(next > low && next < high && std::abs(step) < kShrink * last_step)) {
      const bool bracketed = high - low < kInf;
      next = bracketed ? low + (high - low) / 2 : y + std::copysign(reach, slope);
      reach *= 2;
    }
    last_step = std::abs(next - y);
    y = next;
  }
  throw AccuracyError("the peak of an integrand was not found; use less extreme parameters");
}

constexpr std::size_t kSideProbes = kProbes / 2;
// The first probes, in widths of the peak. A Gaussian has fallen by kUsualDrop at 8.1 widths, so
// the middle two settle it in one round; the outer two serve a steeper or a slower side.
constexpr double kFirstProbes[kSideProbes] = {4, 7.5, 12, 20};

// Finds, on one side of the mode, where the log integrand has fallen by `drop` or somewhat more.
class Cutoff {
 public:
  Cutoff(double drop, bool concave) : drop_(drop), concave_(concave) {}

  // Reads its values at the probes `u`. Unless that settles the matter, it sets the next probes.
  bool settle(double* u, const double* value) {
    if (settled_) return true;
    for (std::size_t i = 0; i < kSideProbes; ++i) {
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
    // Going too far only wastes nodes. So stop when the outer probe has fallen by less than three
    // times the drop, when the bracket is down to rounding, or when what is left of it is short
    // beside both a term's scale and the range already covered.
    settled_ = outer_drop_ < 3 * drop_ || gap < 1e-14 * std::abs(outer_) ||
               (reach < 1 && reach < 0.4 * std::abs(inner_));
    for (std::size_t i = 0; i < kSideProbes && !settled_; ++i) {
      u[i] = std::isnan(outer_) ? inner_ * (2 << i)
                                : inner_ + (end_ - inner_) * (i + 1) / (kSideProbes + 1);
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
  // The first panel spans a term's turn, and each edge is kGrowth times as far as the one before.
  constexpr double kFirst = 4, kGrowth = 5;
  // No more than 17 edges from each end, so that they fit a Layout.
  constexpr double kFarthest = 1e12;
  // Those from 0 stop at 0.6 of the length, which leaves no sliver. Those from a steep end keep to
  // the last eighth, and so stay in order.
  const double length = std::abs(end);
  double step = kFirst;
  for (; step < 0.6 * length && step < kFarthest; step *= kGrowth)
    *edges++ = std::copysign(step, end);
  while (steep && (step /= kGrowth) >= kFirst) {
    if (length > 8 * step) *edges++ = std::copysign(length - step, end);
  }
  *edges++ = end;
  return edges;
}

// Adds edges round a term's location far out on a plateau, and keeps all of them in order.
double* bracket_location(double location, double* first, double* last) {
  constexpr double kGraded = 100;  // up to here the edges at 4, 20 and 100 are close enough
  if (std::abs(location) < kGraded) return last;
  const double low = *first, high = last[-1];
  // A term does all but e^-6 of its turn within 6 of its location, and all but e^-40 within 40.
  for (const double offset : {-40, -6, 6, 40}) {
    if (location + offset > low && location + offset < high) *last++ = location + offset;
  }
  std::sort(first, last);
  return last;
}

}  // namespace

Layout lay_out(const SoftplusTerm& first, const SoftplusTerm& second, double guess, double drop) {
  const Mode mode = find_mode(first, second, guess);
  Layout layout;
  layout.y = mode.y;
  layout.curvature = mode.curvature;
  layout.log_integrand = mode.log_integrand;
  layout.count = 0;
  if (mode.curvature >= kLaplaceCurvature) return layout;

  const double width = mode.curvature > 1 ? 1 / std::sqrt(mode.curvature) : 1;
  const double left = first.left + second.left, right = first.right + second.right;
  // Below a convex term a gentle tail may hold mass that the steep part hides.
  const bool concave = first.left >= first.right && second.left >= second.right;
  const auto cutoff = [&](double final_slope) {
    const double hidden = concave ? 0 : std::max(0.0, -std::log(width * std::abs(final_slope)));
    return Cutoff(drop + hidden, concave);
  };
  Cutoff low = cutoff(left), high = cutoff(right);
  double u[kProbes], value[kProbes];
  for (std::size_t i = 0; i < kSideProbes; ++i)
    u[i] = -(u[kSideProbes + i] = width * kFirstProbes[i]);
  for (int round = 0;; ++round) {
    kernels<IntegrandKernels>().probe_log_integrand(
        mode.log_integrand, u, std::max(-u[kSideProbes - 1], u[kProbes - 1]), value);
    const bool low_settled = low.settle(u, value);
    if (high.settle(u + kSideProbes, value + kSideProbes) && low_settled) break;
    if (round == kMaxRounds)
      throw AccuracyError("an integrand does not decay; use less extreme parameters");
  }

  // A softplus term is analytic within pi of the real axis. With an exponential term the integrand
  // is bounded only within pi / 2, so its panels must be narrower; and a heavy term acts as one.
  // The three values are tuning.
  constexpr double kHeavy = 30, kSoftplusWidth = 14, kExponentialWidth = 10;
  const auto is_heavy = [](const SoftplusTerm& term) {
    return !(std::abs(term.left - term.right) < kHeavy);
  };
  layout.goal = {kGoal, is_heavy(first) || is_heavy(second) ? kExponentialWidth : kSoftplusWidth};
  double* const edges = layout.edges;
  double* last = graded_edges(low.end(), left > 1, edges);
  std::reverse(edges, last);
  *last++ = 0;
  last = graded_edges(high.end(), right < -1, last);
  for (const SoftplusTerm& term : {first, second})
    last = bracket_location(term.location - mode.y, edges, last);
  layout.count = last - edges;
  return layout;
}

Peak integrate_softplus_terms(const SoftplusTerm& first, const SoftplusTerm& second, double guess) {
  const Layout layout = lay_out(first, second, guess);
  if (!layout.count) return {layout.y, (kLog2Pi - std::log(layout.curvature)) / 2, true};
  const auto apply = [&](const KronrodRule& rule, double centre, double half) {
    return kernels<IntegrandKernels>().sum_integrand(layout.log_integrand, rule, centre, half);
  };
  const Integral integral = adapt_panels(apply, layout.edges, layout.count, layout.goal);
  return {layout.y, checked_log(integral, kAllowed), false};
}

}  // namespace nonstat::core
