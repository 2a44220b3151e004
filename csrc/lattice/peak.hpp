// The peak of each point's integrand, with a point in each lane: its place, its height and its
// width. See "One point" in docs/methods.md.
#pragma once

#include "lattice/points.simd.hpp"
#include "special/gamma_lanes.hpp"

namespace nonstat::core {
namespace {

constexpr double kTwoPi = 6.283185307179586477;
// Stands for the inverse of an infinite shape. log(1 + x) keeps its relative accuracy, so one set
// of formulae serves all families. Within these z it does not show, and nothing overflows.
constexpr double kLeastInverse = 1e-150, kLeastZ = 1e-130, kMostZ = 1e130;

struct Shapes {
  Vec nu, eta, kappa, d;

  static NONSTAT_INLINE Shapes load(const PointShapes& all, std::size_t first, std::size_t n) {
    const auto load = [&](const double* row) NONSTAT_INLINED {
      return all.shared ? Vec(*row) : load_up_to(row + first, n - first);
    };
    const Vec least(kLeastInverse);
    return {xsimd::max(load(all.nu), least), xsimd::max(load(all.eta), least),
            xsimd::max(load(all.kappa), least), load(all.d)};
  }

  // A small shape flattens the law, which magnifies errors in its quantiles and derivatives.
  NONSTAT_INLINE Vec depth_for(double usual) const {
    constexpr double kSmall = 0.5;
    const Mask flat = (xsimd::max(nu, kappa) > Vec(1 / kSmall)) | (d < Vec(kSmall));
    return xsimd::select(flat, Vec(kDepthOfSamples), Vec(usual));
  }
};

// The density of log(G_a / G_b) where its logarithm has the slope -r, from alpha = 1 / a,
// beta = 1 / b and the ratio itself. It is exp(a of_a + b of_b + stirling) / sqrt(2 pi variance).
struct RatioDensity {
  Vec alpha, beta, of_a, of_b;

  NONSTAT_INLINE RatioDensity(Vec inverse_a, Vec inverse_b, Vec ratio, Vec r)
      : alpha(inverse_a), beta(inverse_b) {
    const Vec share = (alpha + beta) / xsimd::fma(beta, ratio, alpha);
    of_a = log_of_sum(alpha * r, ratio * share);
    of_b = log_of_sum(-beta * r, share);
  }

  NONSTAT_INLINE Vec variance() const { return alpha + beta; }
  NONSTAT_INLINE Vec exponent() const { return of_a / alpha + of_b / beta; }
  NONSTAT_INLINE Vec stirling() const {
    return stirling_error(alpha * beta / variance()) -
           (stirling_error(alpha) + stirling_error(beta));
  }
};

// Each factor of the integrand is a line less weight * SP(t), where t moves by sign * delta at the
// distance delta from the mode. The sign is chosen so that SP has a slope `share` <= 1/2 there.
struct Softplus {
  Vec weight, share, sign;
};

// What becomes of it at that distance.
struct Moved {
  Vec log;    // the change of SP
  Vec fall;   // weight times that, less its tangent; it is never negative
  Vec share;  // the slope of SP
  Vec gain;   // the change of that slope
};

// It keeps its relative accuracy however narrow the peak is.
class Distance {
 public:
  explicit NONSTAT_INLINE Distance(Vec delta)
      : delta_(delta), inside_(clamp(delta, -kLargestExponent, kLargestExponent)), exp_(inside_) {}

  NONSTAT_INLINE Moved move(const Softplus& term) const {
    const Vec inside = term.sign * inside_;
    const Vec beyond = term.sign * (delta_ - inside_);
    const Vec curved = expm1mx(exp_, inside_, term.sign);
    const Vec x = term.share * (curved + inside);
    const Log1p log(x);
    const Vec value = log.value() + xsimd::max(beyond, Vec(0));
    const Vec near = xsimd::fma(term.share, curved - beyond, log.minus_fraction());
    const Vec far = xsimd::fnma(term.share, inside + beyond, value);
    const Vec inverse = 1.0 / (1.0 + x);
    // curved + inside is near -1 on the falling side, where the slope must stay relatively exact.
    const Vec growth = bounded_exp(inside);
    return {value, term.weight * xsimd::select(log.k == Vec(0), near, far),
            term.share * growth * inverse, (1.0 - term.share) * x * inverse};
  }

 private:
  static constexpr double kLargestExponent = 700;  // e^x overflows just above it

  Vec delta_, inside_;
  Reduced exp_;
};

// The mode of f(y; n, h) e^(-d y) (1 + kappa z e^-y)^-(k + d), which solves a quadratic.
struct Peak {
  Shapes shapes;
  Mask valid;
  bool alone = false;  // whether all lanes hold the same point
  Vec w;               // e^y
  Vec z;               // the kernel's argument there, z / w
  Vec r;               // minus the slope of log f
  Vec curvature;       // of the log integrand
  Softplus terms[2];   // the mixing law's, and the kernel's

  NONSTAT_INLINE Peak(const Shapes& given, Vec whole_z)
      : shapes(given), valid((whole_z >= Vec(kLeastZ)) & (whole_z <= Vec(kMostZ))) {
    const auto [nu, eta, kappa, d] = given;
    whole_z = xsimd::select(valid, whole_z, Vec(1));
    const Vec a = xsimd::fma(eta, d, Vec(1));
    const Vec b = xsimd::fma(kappa - eta, whole_z, xsimd::fms(nu, d, Vec(1)));
    const Vec c = whole_z * (kappa + nu);
    const Vec half = 0.5 * (xsimd::abs(b) + xsimd::sqrt(xsimd::fma(4.0 * a, c, b * b)));
    const Mask negative = b < Vec(0);
    w = xsimd::select(negative, half, c) / xsimd::select(negative, a, half);
    z = whole_z / w;

    const Vec pull = eta * w;
    const Vec odds = kappa * z;
    const Vec below[2] = {1.0 / (nu + pull), 1.0 / (1.0 + odds)};
    // At the mode both factors have the same slope. A narrow mixing law holds w so near to 1 that
    // only the kernel can tell it.
    constexpr double kNearOne = 1e-4;
    r = xsimd::select(xsimd::abs(w - 1.0) < Vec(kNearOne), (z - d) * below[1],
                      (w - 1.0) * below[0]);
    terms[0] = {(nu + eta) / (nu * eta), xsimd::min(nu, pull) * below[0],
                xsimd::select(pull <= nu, Vec(1), Vec(-1))};
    terms[1] = {1.0 / kappa + d, xsimd::min(odds, Vec(1)) * below[1],
                xsimd::select(odds > Vec(1), Vec(1), Vec(-1))};
    curvature = Vec(0);
    for (const Softplus& term : terms) curvature += term.weight * term.share * (1.0 - term.share);
  }

  NONSTAT_INLINE RatioDensity mixing() const { return {shapes.nu, shapes.eta, w, r}; }
  // The kernel as a density, for d > 0.
  NONSTAT_INLINE RatioDensity kernel() const {
    const Vec alpha = 1.0 / shapes.d;
    return {alpha, shapes.kappa, z * alpha, (z - shapes.d) / xsimd::fma(shapes.kappa, z, Vec(1))};
  }

  // The widest step of the trapezoid rule, which errs by the integrand's Fourier transform at
  // 2 pi / step. The first bound holds for a log-gamma density of this curvature, and the second
  // for a beta density of this total weight.
  NONSTAT_INLINE Vec step(Vec depth) const {
    const Vec of_gamma = xsimd::fma(curvature, Vec(2.55), 0.533 * depth);
    const Vec of_beta = xsimd::fma(terms[0].weight + terms[1].weight, Vec(0.56), 0.119 * depth);
    return kTwoPi / xsimd::sqrt(depth * xsimd::min(of_gamma, of_beta));
  }

  // No integrand of this curvature falls by `depth` within a shorter distance.
  NONSTAT_INLINE Vec least_reach(Vec depth) const {
    const Vec ratio = depth / curvature;
    return Log1p(xsimd::sqrt(ratio + ratio) + ratio).value();
  }

  // The distance on one side of the mode from which the log integrand is straight, to rounding.
  NONSTAT_INLINE Vec straight_from(double side) const {
    constexpr double kRounding = 38;  // e^-38 is 3e-17
    Vec largest(0);                   // the logarithm of what bends it, at the mode
    for (const Softplus& term : terms) {
      const Vec share = log(term.share);
      const Vec weight = log(xsimd::max(term.weight, Vec(1)));
      largest = xsimd::max(
          largest, xsimd::select(side * term.sign > Vec(0), weight - share, weight + share));
    }
    return kRounding + largest;
  }

  // A distance on one side of the mode beyond which the integrand has fallen by `depth`. Its
  // logarithm is concave, so any step of Newton's method ends outside the true one. With kTail the
  // kernel stays level from the distance `level` on, as a tail probability does.
  template <bool kTail>
  NONSTAT_INLINE Vec reach(Vec side, Vec depth, Vec start, Vec level, Mask open) const {
    constexpr int kMaxSteps = 40;  // a cap; one is usual, and more come after a plateau
    Vec distance = start;
    for (int steps = 0; steps < kMaxSteps; ++steps) {
      const Distance whole(side * distance);
      const Moved mixing = whole.move(terms[0]);
      const Vec of_kernel = kTail ? xsimd::min(distance, level) : distance;
      const Moved kernel = (kTail ? Distance(side * of_kernel) : whole).move(terms[1]);
      Vec fall = mixing.fall + kernel.fall;
      Vec slope = terms[1].sign * terms[1].weight * kernel.gain;
      if constexpr (kTail) {
        fall += side * r * (distance - of_kernel);
        slope = xsimd::select(distance > level, r, slope);
      }
      slope = side * xsimd::fma(terms[0].sign * terms[0].weight, mixing.gain, slope);
      // A long step is cut short and checked, since it may have begun on a plateau.
      const Vec longest = 3.0 * distance;
      const Mask cut = depth - fall >= longest * slope;
      Vec step = xsimd::select(cut, longest, (depth - fall) / slope);
      // Far outside, a fall like e^distance would take Newton's method many steps.
      const Mask outside = fall > 3.0 * depth;
      if (xsimd::any(outside & open)) {
        const Vec back = -0.8 * log(xsimd::clip(fall / depth, Vec(1), Vec(1e300)));
        step = xsimd::select(outside & (distance > Vec(4) - back), xsimd::min(step, back), step);
      }
      distance = xsimd::select(open, distance + step, distance);
      open = open & (cut | outside);
      if (!xsimd::any(open)) return distance;
    }
    return xsimd::select(open, Vec(builtin::kNaN), distance);
  }
};

}  // namespace
}  // namespace nonstat::core
