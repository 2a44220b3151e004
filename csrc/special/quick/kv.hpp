// log K_v(x) and its gradient, by the distance r = hypot(v, x) from the origin.
#pragma once

#include "runtime/compiler.hpp"
#include "special/quick/elementary.hpp"

namespace nonstat::core {
namespace {
namespace kv {

// Debye's term k is largest at v = 0, about (k - 1)! / (pi (2 r)^k). From r = 25 on, the first that
// is omitted is below 1e-16.
constexpr double kDebyeFrom = 25;
constexpr int kDebyeTerms = 17;
// Beyond it the terms of Temme's series cancel by more than a digit.
constexpr double kTemmeUpTo = 2;

template <int kCount>
struct Function {
  static constexpr int kArguments = 2, kResults = kCount;
  static NONSTAT_INLINE Mask domain(Vec v, Vec x) {
    return (abs(v) < kInfinity) & (x > 0.0) & (x < kInfinity);
  }
};

NONSTAT_INLINE Mask is_far(Vec v, Vec x) { return fma(v, v, x * x) >= kDebyeFrom * kDebyeFrom; }

// DLMF 10.41.9: U_k(p) is p^k times a polynomial in p^2, whose coefficients are row k.
struct DebyePolynomials {
  double row[kDebyeTerms][kDebyeTerms] = {{1}};

  constexpr DebyePolynomials() {
    for (int k = 0; k + 1 < kDebyeTerms; ++k) {
      for (int j = 0; j <= k; ++j) {
        const double power = k + 2 * j;
        row[k + 1][j] += row[k][j] * (power / 2 + 1 / (8 * (power + 1)));
        row[k + 1][j + 1] -= row[k][j] * (power / 2 + 5 / (8 * (power + 3)));
      }
    }
  }
};
constexpr DebyePolynomials kDebye;

// DLMF 10.41.4, in powers of 1 / r, which makes it uniform down to v = 0:
//   K = sqrt(pi / 2r) exp(v asinh(v / x) - r) * (the sum of (-1 / r)^k row_k(v^2 / r^2)).
template <bool kGradient>
struct Debye {
  static NONSTAT_INLINE Mask covers(Vec v, Vec x) { return is_far(v, x); }

  NONSTAT_INLINE Result operator()(Vec order, Vec x) const {
    const Vec v = abs(order), z = v / x;
    const Mask steep = z > 1e100;  // z^2 might overflow, and r is v
    const Vec root = sqrt(fma(z, z, Vec(1)));
    const Vec r = select(steep, v, x * root), w = 1.0 / r, p = v * w, s = p * p;
    Vec angle = log1p(z + z * z / (1.0 + root));
    if (any(steep)) angle = select(steep, log_of_any(v) - log_of_any(x) + kLn2, angle);

    Vec sum(0), by_w(0), by_s(0);  // the sum, and its derivatives in log w and in s
    NONSTAT_UNROLL(32)
    for (int k = kDebyeTerms - 1; k >= 0; --k) {
      Vec value(kDebye.row[k][k]), slope(0);
      NONSTAT_UNROLL(32)
      for (int j = k - 1; j >= 0; --j) {
        if (kGradient) slope = fma(slope, s, value);
        value = fma(value, s, Vec(kDebye.row[k][j]));
      }
      sum = fnma(sum, w, value);
      if (kGradient) by_w = fnma(by_w, w, value * double(k)), by_s = fnma(by_s, w, slope);
    }
    if (kGradient) {
      const Vec q = x * w, radial = 0.5 + by_w / sum, turning = 2.0 * by_s / sum;
      const Vec in_v = angle + p * w * (turning * q * q - radial);
      return {select(order < 0.0, -in_v, in_v),
              -select(steep, z, root) - q * w * (turning * s + radial)};
    }
    // The two large terms cancel near x = 0.66 v.
    const Vec logarithm =
        fms(v, angle, r) + 0.5 * guarded_log(1.57079632679489661923 * w * sum * sum);
    return {checked(logarithm, fma(v, angle, r))};
  }
};

// Temme's series (J. Comput. Phys. 19, 1975) for the orders mu and mu + 1, with |mu| <= 1/2. Then
// the recurrence DLMF 10.29.1 up to v, whose terms are positive.
struct Temme {
  static NONSTAT_INLINE Mask covers(Vec v, Vec x) { return ~is_far(v, x) & (x <= kTemmeUpTo); }

  NONSTAT_INLINE Result operator()(Vec order, Vec x) const {
    const Vec v = abs(order), steps = nearest_integer(v), mu = v - steps;
    const GammaParts gamma(mu);
    const Vec plus = fma(mu, gamma.odd, gamma.even), minus = fnma(mu, gamma.odd, gamma.even);
    const Vec reflection = 1.0 / (plus * minus);  // pi mu / sin(pi mu)
    const Vec span = kLn2 - log_of_any(x), sigma = mu * span, up = exp(sigma), down = 1.0 / up;
    // sinh(sigma) / sigma, by its series where the difference would lose more than a bit.
    const Vec sinhc = select(abs(sigma) < 0.5,
                             polynomial(sigma * sigma, 1., 1. / 6, 1. / 120, 1. / 5040, 1. / 362880,
                                        1. / 39916800, 1. / 6227020800, 1. / 1307674368000),
                             (up - down) / (sigma + sigma));
    Vec f = reflection * fms(gamma.even * span, sinhc, 0.5 * gamma.odd * (up + down));
    Vec p = 0.5 * up * minus * reflection, q = 0.5 * down * plus * reflection;

    // Term k has the weight y^k / k!^2 or less, so 13 reach 1e-18 at x = 2. Below x = 1e-19 the
    // first is enough, and y could be subnormal.
    constexpr int kTerms = 13;
    const Vec half = zero_unless(x > 1e-19, 0.5 * x), y = half * half;
    Vec lower = f, upper = p, weight = y;  // K at the order mu + n, times (x / 2)^n, for n = 0, 1
    for (int n = 1; n <= kTerms && any(weight > 0.0); ++n) {
      const double k = n;
      const Vec inverse = 1.0 / ((k - mu) * (k + mu));
      f = fma(f, Vec(k), p + q) * inverse;
      p *= (k + mu) * inverse;
      q *= (k - mu) * inverse;
      lower = fma(weight, f, lower);
      upper = fma(weight, fnma(f, Vec(k), p), upper);
      weight = zero_unless(weight > 1e-18, weight * (y * (1 / (k + 1))));
    }
    for (Vec n(1); any(n < steps); n += 1.0) {
      const Vec next = fma(mu + n, upper, y * lower);
      lower = select(n < steps, upper, lower);
      upper = select(n < steps, next, upper);
    }
    return {fma(steps, span, guarded_log(select(steps > 0.0, upper, lower)))};
  }
};

// The trapezoidal rule on DLMF 10.32.9, the integral of exp(-x cosh t) cosh(v t) over t > 0. With
// the step 2 pi / omega its relative error is 2 |K_(v + i omega)(x)| / K_v(x), by Poisson's sum.
template <bool kGradient>
struct Trapezoid {
  static NONSTAT_INLINE Mask covers(Vec v, Vec x) { return ~is_far(v, x); }

  NONSTAT_INLINE Result operator()(Vec order, Vec x) const {
    // A plane above the omega at which that error is 2e-16, for all r < kDebyeFrom.
    const Vec v = abs(order), h = 6.283185307179586 / fma(v, Vec(1.15), fma(x, Vec(0.6), Vec(26)));
    // Within 25 of the logarithm of the integrand's peak. The value is asked for at x > 2 only,
    // where the peak cannot overflow.
    const Vec height = kGradient ? v * max(log(v + v + 1.0) - log_of_any(x) - 1.0, Vec(0)) : Vec(0);
    // x (cosh t - 1) follows from its second difference, lifted so that a subnormal x keeps its
    // digits.
    constexpr double kLift = 0x1p100;
    const Vec h2 = h * h, lifted = x * kLift;
    const Vec bend = h2 * polynomial(h2, 1., 1. / 12, 1. / 360, 1. / 20160, 1. / 1814400,
                                     1. / 239500800);  // 2 (cosh h - 1), for h < 1/4
    const Vec first_gap = -expm1(-2.0 * v * h);
    Vec rise(0), step = 0.5 * bend * lifted, gap(0);  // gap = 1 - exp(-2 v t)
    Vec sum = kGradient ? bounded_exp(-height) : Vec(1), by_v(0), by_x(0);
    Mask open(true);
    // The nodes end by t = 750 for any x, as exp(-x cosh t) then vanishes.
    for (Vec k(1); any(open); k += 1.0) {
      const Vec t = k * h;
      rise += step;
      step = fma(bend, rise + lifted, step);
      gap = fma(gap, 1.0 - first_gap, first_gap);
      const Vec drop = rise * (1 / kLift);
      const Vec f = zero_unless(open, bounded_exp(fms(v, t, height + drop)));
      const Vec even = f * (2.0 - gap);
      sum += even;
      if (kGradient) by_v = fma(f * gap, t, by_v), by_x += zero_unless(open, even * drop);
      // Past the peak, which is before drop = v, each node is far below the last.
      open = open & ((f > kNegligible * sum) | (drop <= v + 1.0));
    }
    if (kGradient) return {select(order < 0.0, -by_v, by_v) / sum, -1.0 - by_x / sum / x};
    return {log(0.5 * h * sum) - x};
  }
};

}  // namespace kv
}  // namespace
}  // namespace nonstat::core
