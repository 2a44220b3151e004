// log 2F1(a, b; c; x) near x = 1 and x = -infinity, by series in y = 1 - x or 1 / (1 - x).
//
// With kSigned, the methods serve parameters of either sign.
#pragma once

#include "runtime/compiler.hpp"
#include "special/quick/hyp2f1.hpp"

namespace nonstat::core {
namespace {
namespace hyp2f1 {

// Pfaff's transformation (DLMF 15.8.1) takes x < 0 to the other end:
//   2F1(a, b; c; x) = exp(outside) 2F1(A, B; c; 1 - y), with s = c - A - B.
struct EndForm {
  Mask pfaff;
  DoubleLanes A, B, c_less_A, c_less_B, s;
  Vec y, log_y, outside;

  NONSTAT_INLINE EndForm(Vec first, Vec second, Vec c, Vec x) : pfaff(x < 0.0) {
    const Vec a = min(first, second), b = max(first, second), gap = 1.0 - x;
    A = {a};
    c_less_A = exact_sum(c, -a);
    B = choose(pfaff, exact_sum(c, -b), {b});
    c_less_B = choose(pfaff, {b}, exact_sum(c, -b));
    s = sum_of(c_less_B, -a);
    y = select(pfaff, 1.0 / gap, gap);
    log_y = select(pfaff, -log(gap), log(gap));
    outside = zero_unless(pfaff, a * log_y);
  }

  // From y = 0.1 on, or a first term of about 2, Conformal is the quicker or the more exact. It
  // does not serve both signs, and the plain series that does is the quicker from y = 0.3 on.
  NONSTAT_INLINE Mask is_near(Vec a, Vec b, Vec c, bool any_sign) const {
    const Mask near = any_sign ? y < 0.3 : (y < 0.1) & (y * max(max(abs(a), abs(b)), c) < 2.0);
    return near & (abs(a) + abs(b) + abs(c) < kMaxGammaArgument);
  }
  NONSTAT_INLINE Vec distance_from_integer() const { return abs(s.plus(-nearest_integer(s.high))); }
};

// log(total) + outside, with its sign, from the error of the total and of what is outside.
template <bool kSigned>
NONSTAT_INLINE Result result_of(Vec outside, Vec total, Vec roundings, Vec outer_roundings) {
  const Vec size = kSigned ? abs(total) : total;
  return {checked(outside + guarded_log(size), roundings / size + outer_roundings,
                  kSigned ? kSignedTolerance / 2 : kTolerance),
          sign_of(total)};
}

constexpr double kGammaRoundings = 6;  // in a quotient of four gamma functions

// Parameters such as 1.3 and 2.3 differ by an integer only up to rounding.
constexpr double kAsGoodAsInteger = 1e-14;

// DLMF 15.8.4. As s nears an integer m, terms of the size y^|m| / |s - m| cancel, and 1000 is more
// than the tolerance bears.
template <bool kSigned>
class Connection {
 public:
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    const EndForm form(a, b, c, x);
    const Vec s = abs(form.s.high), distance = form.distance_from_integer();
    const Vec power = select(s < 0.5, Vec(1), form.y * select(s < 1.5, Vec(1), form.y));
    return form.is_near(a, b, c, kSigned) & (distance > max(1e-3 * power, Vec(kAsGoodAsInteger)));
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec x) {
    const EndForm f(a, b, c, x);
    if (watch_.changed({a, b, c, zero_unless(f.pfaff, Vec(1))})) {
      const Vec common = reciprocal_gamma({c});
      regular_ = reciprocal_gamma(f.c_less_A) / common *
                 (reciprocal_gamma(f.c_less_B) / reciprocal_gamma(f.s));
      singular_ = reciprocal_gamma(f.A) / common * (reciprocal_gamma(f.B) / reciprocal_gamma(-f.s));
    }
    const auto one_plus = [](DoubleLanes w) {
      const DoubleLanes sum = exact_sum(Vec(1), w.high);
      return DoubleLanes{sum.high, sum.low + w.low};
    };
    const auto series = [&](DoubleLanes p, DoubleLanes q, DoubleLanes w) NONSTAT_INLINED {
      // Only with both signs can a term hang on the distance of p or q from
      // an integer.
      if constexpr (kSigned) return gauss_series(p, q, one_plus(w), f.y, Mask(false), 400);
      return gauss_series(p.high, q.high, one_plus(w), f.y, Mask(false));
    };
    const SeriesSum one = series(f.A, f.B, -f.s), two = series(f.c_less_A, f.c_less_B, f.s);
    // The larger of 1 and y^s is taken out.
    const Vec exponent = f.s.high * f.log_y, larger = max(exponent, Vec(0));
    const Vec lesser = exp(-abs(exponent));
    const Vec u = regular_ * select(exponent > 0.0, lesser, Vec(1));
    const Vec v = singular_ * select(exponent > 0.0, Vec(1), lesser);
    const Vec total = fma(u, one.value(), v * two.value());
    const Vec from_u = abs(u) * fma(abs(one.value()), kGammaRoundings + larger, one.roundings);
    const Vec from_v =
        abs(v) * fma(abs(two.value()), kGammaRoundings + (larger - exponent), two.roundings);
    return result_of<kSigned>(f.outside + larger, total, from_u + from_v, abs(f.outside) + larger);
  }

 private:
  Watch<4> watch_;
  Vec regular_ = Vec(0), singular_ = Vec(0);
};

// DLMF 15.8.10, the limit of the above at an integer s = m >= 0. Euler's transformation turns a
// negative s round. Where Euler's integral exists, P = c - A and Q = c - B are then positive.
template <bool kSigned>
class Logarithmic {
 public:
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    const EndForm form(a, b, c, x);
    return form.is_near(a, b, c, kSigned) & (form.distance_from_integer() <= kAsGoodAsInteger);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec x) {
    const EndForm f(a, b, c, x);
    const Mask euler = f.s.high < -0.5;
    const DoubleLanes A = choose(euler, f.c_less_A, f.A), B = choose(euler, f.c_less_B, f.B);
    const Vec P = select(euler, f.A.high, f.c_less_A.high),
              Q = select(euler, f.B.high, f.c_less_B.high);
    const Vec m = abs(nearest_integer(f.s.high));
    if (watch_.changed({a, b, c, zero_unless(f.pfaff, Vec(1))})) {
      const Vec common = reciprocal_gamma({c}), over_factorial = reciprocal_gamma({m + 1.0});
      regular_ = reciprocal_gamma({P}) / common *
                 (reciprocal_gamma({Q}) / (over_factorial * max(m, Vec(1))));
      singular_ = reciprocal_gamma(A) / common * reciprocal_gamma(B) * over_factorial;
      digammas_ = (digamma(P) + 0.57721566490153286061) + (digamma(Q) - digamma(m + 1.0));
    }

    Vec term = regular_, power(1), total(0), mass(0);
    for (Vec k(0); any(k < m); k += 1.0) {  // the polynomial part
      total += zero_unless(k < m, term);
      mass += zero_unless(k < m, abs(term));
      term *= A.plus(k) * B.plus(k) * f.y / ((k + 1.0) * min(k + 1.0 - m, Vec(-1)));
      power = select(k < m, -f.y * power, power);
    }
    // What the weights can reach, and so the scale of their rounding.
    const auto pole = [](Vec p) { return 1.0 / abs(p - min(nearest_integer(p), Vec(0))); };
    const Vec reach = 8.0 - f.log_y + pole(P) + pole(Q);
    constexpr int kMaxTerms = 100;  // a cap; some 20 are enough at y = 0.1
    Vec weight = f.log_y + digammas_, k(0);
    Mask open(true);
    term = -singular_ * power;
    for (int n = 0; n < kMaxTerms && any(open); ++n, k += 1.0) {
      total = fma(term, weight, total);
      mass = fma(abs(term), abs(weight) + 1.0, mass);
      const Vec top = (P + k) * (Q + k), bottom = (k + 1.0) * (k + m + 1.0),
                inverse = 1.0 / (top * bottom);
      const Vec top_slope = P + Q + (k + k), bottom_slope = m + 2.0 + (k + k);
      weight = fma(fms(top_slope, bottom, bottom_slope * top), inverse, weight);
      term *= f.y * top * (top * inverse);
      // As in gauss_series, these keep every later ratio below 1/2.
      const Mask falling = (min(P, Q) + k > 0.0) & (f.y * top < 0.5 * bottom) &
                           (f.y * top_slope < 0.5 * bottom_slope);
      open = open & ~(falling & (abs(term) * reach <= 0.5 * kNegligible * mass));
      term = zero_unless(open, term);
    }
    const Vec outside = f.outside + zero_unless(euler, f.s.high * f.log_y);
    const Vec each = kGammaRoundings + max(pole(P) * max(-P, Vec(1)), pole(Q) * max(-Q, Vec(1))) +
                     f.distance_from_integer() * reach * (1 / kRounding);
    return result_of<kSigned>(outside, total, select(open, Vec(kInfinity), each * mass),
                              abs(outside));
  }

 private:
  Watch<4> watch_;
  Vec regular_ = Vec(0), singular_ = Vec(0), digammas_ = Vec(0);
};

}  // namespace hyp2f1
}  // namespace
}  // namespace nonstat::core
