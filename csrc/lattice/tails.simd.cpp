#include "lattice/tails.simd.hpp"

#include "lattice/jet.hpp"
#include "lattice/tail_sum.hpp"

namespace nonstat::core {
namespace {

// log(1 - e^x) for x < 0.
NONSTAT_INLINE Vec log_complement(Vec x) {
  const Vec mass = exp(x);
  return xsimd::select(x < Vec(0), log_of_sum(-mass, 1.0 - mass), Vec(builtin::kNaN));
}

// Beyond the lattice's range only the first pole of each of the two factors on that side is left,
// so the tail is A e^(-a s) + B e^(-b s). Its value and slope at the edge fix both constants. With
// no power tail, its logarithm grows as the root of z, or for a Gaussian as z.
NONSTAT_NOINLINE void extend(const Shapes& shapes, Vec beyond, LogTail& tail) {
  const Mask upper = beyond > Vec(0);
  const Vec s = xsimd::abs(beyond);
  const Vec first = xsimd::select(upper, 1.0 / shapes.kappa, shapes.d);
  const Vec second = 1.0 / xsimd::select(upper, shapes.eta, shapes.nu);
  const Vec a = xsimd::min(first, second);
  const Vec gap = xsimd::max(xsimd::abs(first - second), Vec(1e-100));  // keeps 0 / 0 away
  const Vec decay = xsimd::min(gap * s, Vec(600));
  const Vec lost = decay - expm1mx(Reduced(decay), decay, Vec(-1));  // 1 - e^-decay
  // Once the second term has died out at the edge, its size there is only rounding.
  constexpr double kDiedOut = 0.2;
  const Vec size =
      xsimd::select(gap < Vec(kDiedOut), xsimd::max(a - xsimd::abs(tail.first), Vec(0)), Vec(0));
  const Vec more = size * lost / gap;
  const Vec power = xsimd::select(shapes.nu > Vec(kLeastInverse), Vec(0.5), Vec(1));
  const Mask light = a > Vec(0.5 / kLeastInverse);
  const Vec value =
      xsimd::select(light, tail.value * exp(power * s), tail.value - a * s + Log1p(more).value());
  const Vec slope = xsimd::select(light, power * value, size * (1.0 - lost) / (1.0 + more) - a);
  // With a larger shape the tail has not reached its limit at the edge.
  constexpr double kLargestShape = 1e30, kLargestUnderALightTail = 1e90;
  const Mask gaussian = shapes.nu == Vec(kLeastInverse);
  const Mask known = (a < Vec(kLargestShape)) |
                     (light & (gaussian | (shapes.nu > Vec(1 / kLargestUnderALightTail))));
  const Mask moved = s > Vec(0);
  tail.value = xsimd::select(moved, xsimd::select(known, value, Vec(builtin::kNaN)), tail.value);
  tail.first = xsimd::select(moved, tail.side * slope, tail.first);
  const Vec in_second = xsimd::select(moved & ~light & (second < first), s * a * a, Vec(0));
  tail.in_eta += xsimd::select(upper, in_second, Vec(0));
  tail.in_nu += xsimd::select(upper, Vec(0), in_second);
  tail.in_nu *= xsimd::select(moved & light, exp(power * s), Vec(1));
  tail.two_poles = moved & ~light & (gap < Vec(kDiedOut));
  tail.second = xsimd::select(moved, Vec(0), tail.second);
  tail.third = xsimd::select(moved, Vec(0), tail.third);
}

constexpr double kEdge = 280;  // of u; it keeps z within the lattice's range at every d

// The upper tail's sum is the shorter, so it serves until its complement is about e^-2.5. A very
// heavy tail puts that point above 0.
template <Extra kExtra>
NONSTAT_NOINLINE LogTail log_tail(const Shapes& shapes, Vec u, Vec depth, Mask wanted) {
  const Vec below = xsimd::max(1.0 / shapes.d, shapes.nu);  // the lengths of both tails
  const Vec above = xsimd::max(shapes.eta, shapes.kappa);
  constexpr double kVeryHeavy = 20;
  const Vec border =
      xsimd::select(above > xsimd::max(below, Vec(kVeryHeavy)), 0.3 * above, -2.5 * below);
  const Vec side = xsimd::select(u > clamp(border, -kEdge, kEdge), Vec(1), Vec(-1));
  const Vec inside = clamp(u, -kEdge, kEdge);
  LogTail tail = TailSum<kExtra>(shapes, shapes.d * exp(inside), side, depth, wanted).result();
  if (xsimd::any(wanted & (inside != u))) extend(shapes, u - inside, tail);
  return tail;
}

// The law is symmetric in d and n. The smaller goes into the kernel, where it keeps the continued
// fraction short.
NONSTAT_INLINE Shapes with_wide_kernel(const Shapes& shapes) {
  const Mask swap = shapes.nu * shapes.d > Vec(1);
  return {xsimd::select(swap, 1.0 / shapes.d, shapes.nu), shapes.eta, shapes.kappa,
          xsimd::select(swap, 1.0 / shapes.nu, shapes.d)};
}

// out = f(shapes, argument, lanes that are wanted) wherever the argument is finite.
template <class F>
NONSTAT_INLINE void each_vector(const PointShapes& all, const double* x, std::size_t n, double* out,
                                F f) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec given = load_up_to(x + i, n - i);
    const Mask wanted = xsimd::isfinite(given) & (lane_numbers() < Vec(static_cast<double>(n - i)));
    const Vec result = f(Shapes::load(all, i, n), xsimd::select(wanted, given, Vec(0)), wanted, i);
    store_up_to(xsimd::select(wanted, result, given), n - i, out + i);
  }
}

void logit(const PointShapes& all, const double* u, double depth, std::size_t n, double* out) {
  each_vector(all, u, n, out, [=](const Shapes& shapes, Vec at, Mask wanted, std::size_t) {
    const LogTail tail =
        log_tail<Extra::kNone>(with_wide_kernel(shapes), at, shapes.depth_for(depth), wanted);
    return tail.side * (log_complement(tail.value) - tail.value);
  });
}

// The step to where the tail's logarithm is `target`. A short one comes from the reverted series. A
// long one takes the slope to grow exponentially, which is right for light and for power tails.
NONSTAT_INLINE Vec step_to(const LogTail& tail, Vec target) {
  const Vec newton = (target - tail.value) / tail.first;
  const Vec growth = tail.side * xsimd::clip(tail.side * tail.second / tail.first, Vec(1e-100),
                                             xsimd::max(Vec(1), xsimd::abs(tail.first)) * 1e3);
  const Vec bend = newton * growth;
  const Vec series = newton * (1.0 - 0.5 * bend * (1.0 - bend) -
                               newton * newton * tail.third / (6.0 * tail.first));
  constexpr double kLeastSlope = 1e-3;  // as a share of this one; it bounds a step inwards
  const Vec far = log(xsimd::max(1.0 + bend, Vec(kLeastSlope))) / growth;
  const Mask is_short = (xsimd::abs(bend) < Vec(0.2)) & (xsimd::abs(newton) < Vec(1));
  return xsimd::select(is_short, series, xsimd::select(xsimd::abs(bend) < Vec(1e-6), newton, far));
}

// Rough sums bring each point so near that one exact sum, with a step of the fourth order, ends it.
Vec solve(const Shapes& shapes, Vec logit, Vec depth, Mask open) {
  constexpr double kRoughDepth = 10;
  // On the scale on which the tail changes, a step leaves an error of its fourth power.
  constexpr double kLastRoughStep = 0.2, kLastStep = 2e-4;
  constexpr int kMaxSteps = 60;  // a cap; three are usual
  const Vec upper_target = -softplus(logit);
  const Vec lower_target = -softplus(-logit);
  // Each tail is taken as exponential, with about the slope that it has in the bulk.
  const Vec below = xsimd::min(shapes.d, 1.0 / shapes.nu);
  const Vec deviation = xsimd::sqrt(1.0 / shapes.d + shapes.nu + shapes.eta + shapes.kappa);
  const Vec upward = log(xsimd::max(-upper_target, Vec(1e-3)));
  Vec u = xsimd::select(logit > Vec(0), 0.6 * deviation * upward,
                        xsimd::min(0.5 * deviation * logit, (lower_target + 0.25) / below));
  Vec low(-builtin::kInf), high(builtin::kInf);
  Mask rough(true);
  for (int steps = 0; steps < kMaxSteps && xsimd::any(open); ++steps) {
    const LogTail tail =
        log_tail<Extra::kCurvature>(shapes, u, xsimd::select(rough, Vec(kRoughDepth), depth), open);
    const Vec step = step_to(tail, xsimd::select(tail.side > Vec(0), upper_target, lower_target));
    const Vec size = xsimd::abs(step) * xsimd::max(xsimd::abs(tail.first), Vec(1));
    // A rough sum may have the wrong sign near the root, so only long steps narrow the bracket.
    const Mask is_long = size > Vec(kLastRoughStep);
    low = xsimd::select(is_long & (step > Vec(0)), u, low);
    high = xsimd::select(is_long & (step < Vec(0)), u, high);
    const Vec next = u + step;
    const Mask outside = is_long & ((next <= low) | (next >= high));
    u = xsimd::select(open, xsimd::select(outside, 0.5 * (low + high), next), u);
    // An error of e^-depth in the tail moves a flat one's root further than this.
    const Mask in_noise = xsimd::abs(step * tail.first) < Vec(1e-12);
    open = open & (rough | ~((size < Vec(kLastStep)) | in_noise)) & xsimd::isfinite(u);
    rough = rough & is_long & Mask(steps < kMaxSteps / 4);
  }
  return xsimd::select(open | ~xsimd::isfinite(u), Vec(builtin::kNaN), u);
}

void quantile(const PointShapes& all, const double* logits, double depth, std::size_t n,
              double* out) {
  each_vector(all, logits, n, out, [=](const Shapes& shapes, Vec logit, Mask wanted, std::size_t) {
    return solve(with_wide_kernel(shapes), logit, shapes.depth_for(depth), wanted);
  });
}

// Where two poles count beyond the edge, a central difference gives about eight digits.
NONSTAT_NOINLINE Vec beyond_the_edge(const Shapes& shapes, Vec Shapes::* inverse, Vec u,
                                     Mask wanted) {
  constexpr double kStep = 3e-6;
  Vec difference(0);
  for (const double sign : {1.0, -1.0}) {
    Shapes moved = shapes;
    moved.*inverse *=
        xsimd::select(shapes.*inverse > Vec(kLeastInverse), Vec(1 + sign * kStep), Vec(1));
    difference += sign * log_tail<Extra::kNone>(moved, u, Vec(kDepthOfSamples), wanted).value;
  }
  return difference / (2 * kStep * shapes.*inverse);
}

// The mixing law's scores give two derivatives. The third comes from exchanging the two df.
void tail_jets(const PointShapes& all, const double* u, std::size_t n, double* const* rows) {
  each_vector(all, u, n, rows[0], [=](const Shapes& shapes, Vec at, Mask wanted, std::size_t i) {
    const Vec depth(kDepthOfSamples);
    const LogTail tail = log_tail<Extra::kShapes>(shapes, at, depth, wanted);
    Vec slopes[kJetVariables] = {tail.in_nu, tail.in_eta, Vec(0), tail.first};
    if (const Mask heavy = wanted & (shapes.kappa > Vec(kLeastInverse)); xsimd::any(heavy)) {
      const Shapes exchanged{shapes.nu, shapes.kappa, shapes.eta, shapes.d};
      const Vec in_kappa = log_tail<Extra::kShapes>(exchanged, at, depth, heavy).in_eta;
      slopes[kKappa] = xsimd::select(heavy, in_kappa, Vec(0));
    }
    if (const Mask far = wanted & tail.two_poles; xsimd::any(far)) {
      int variable = 0;
      for (const auto inverse : {&Shapes::nu, &Shapes::eta, &Shapes::kappa}) {
        slopes[variable] =
            xsimd::select(far, beyond_the_edge(shapes, inverse, at, far), slopes[variable]);
        ++variable;
      }
    }
    const Mask upper = tail.side > Vec(0);
    const Vec mass = exp(tail.value);
    const Vec factor = xsimd::select(upper, Vec(1), mass / (mass - 1.0));
    for (int variable = 0; variable < kJetVariables; ++variable)
      store_up_to(factor * slopes[variable], n - i, rows[first_in(variable)] + i);
    const Vec value = xsimd::select(upper, tail.value, log_complement(tail.value));
    return xsimd::select(xsimd::isfinite(value), value, Vec(builtin::kNaN));
  });
}

}  // namespace

NONSTAT_KERNELS(TailKernels, logit, quantile, tail_jets)

}  // namespace nonstat::core
