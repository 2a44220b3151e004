// log 2F1(a, b; c; x): the series about x = 0, and one over the whole cut plane.
#pragma once

#include "runtime/compiler.hpp"
#include "special/quick.simd.hpp"
#include "special/quick/series.hpp"

namespace nonstat::core {
namespace {
namespace hyp2f1 {

struct Function {
  static constexpr int kArguments = 4, kResults = 1;
  // Euler's integral exists, or a, b and x are positive.
  static NONSTAT_INLINE Mask domain(Vec a, Vec b, Vec c, Vec x) {
    const auto usual = [](Vec p) { return (p > kTinyParameter) & (p <= kMaxSpecialParameter); };
    const Mask first = a > 0.0, second = b > 0.0;
    return usual(abs(a)) & usual(abs(b)) & usual(c) & (x < 1.0) & (x > -1e300) &
           ((first & (c > a)) | (second & (c > b)) | (first & second & (x >= 0.0)));
  }
};

NONSTAT_INLINE Vec plus(Vec p, Vec k) { return p + k; }
NONSTAT_INLINE Vec plus(DoubleLanes p, Vec k) { return p.plus(k); }

// DLMF 15.2.1. With A = |a + k|, B = |b + k| and C = c + k > 0, the size of the ratio j terms later
// is at most |x| (A + j)(B + j) / ((C + j)(k + 1 + j)), and so at most |x| times the largest
// quotient of like powers of j. Where `alternating`, Lagrange's remainder in Euler's integral is
// less than the last term, even if the series diverges.
// The default limit is three times what x = 1/2 needs at small parameters.
template <class Parameter>
NONSTAT_INLINE SeriesSum gauss_series(Parameter a, Parameter b, DoubleLanes c, Vec x,
                                      Mask alternating, int max_terms = 160) {
  return sum_series(
      max_terms, [&](Vec k) { return Ratio{plus(a, k) * plus(b, k) * x, c.plus(k) * (k + 1.0)}; },
      [&](Vec k) {
        const Vec A = abs(plus(a, k)), B = abs(plus(b, k)), C = c.high + k;
        const Vec product = C * (k + 1.0), sum = C + (k + 1.0);
        const Ratio bound =
            geometric(abs(x) * max(max(A * B, product) * sum, (A + B) * product), product * sum);
        return Ratio{select(alternating, Vec(1), bound.top),
                     select(alternating, Vec(1), zero_unless(C > 0.0, bound.bottom))};
      });
}

// The one method that keeps the relative accuracy of a logarithm near 0.
struct Gauss {
  // Up to x = 1/2 it is the quickest. For x < 0 it alternates, and cancels by about
  // exp(2 |a b x| / c). At large c, terms fall as k! x^k / c^k, and 30 of them are enough.
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    const Vec A = abs(a), B = abs(b);
    const Mask near = (x <= 0.5) & (x >= -0.25);
    const Mask large_c = (c > 40.0) & (abs(x) * (A + 30.0) * (B + 30.0) < 30.0 * c);
    return (near | large_c) & (-x * a * b < 2.0 * c);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec x) const {
    const SeriesSum sum = gauss_series(a, b, {c}, x, (x < 0.0) & (min(a, b) > 0.0));
    return {checked(sum.log_abs(), sum.relative_roundings())};
  }
};

// x = 4 w / (1 + w)^2 maps the disc |w| < 1 onto the whole cut plane, so one power series serves
// every x < 1, at integer parameters too. (1 + w)^(-2A) 2F1(A, B; c; x) solves Heun's equation
// (DLMF 31.2.1), and its coefficients obey
//   (n + 1)(n + c) g_(n+1) = 2 (2B - c)(n + A) g_n + (n - 1 + 2A)(n + 2A - c) g_(n-1).
// The transformations of Euler and Pfaff (15.8.1) make w positive, and B the largest of a, b, c - a
// and c - b. The singularity at w = 1 then dominates: the recurrence is stable, and the terms rise
// to one peak and fall as w^n.
struct ConformalForm {
  Vec A, B, power;  // 2F1(a, b; c; x) = (1 - x)^power 2F1(A, B; c; 4 w / (1 + w)^2)
  Vec w;

  NONSTAT_INLINE ConformalForm(Vec first, Vec second, Vec c, Vec x) {
    const Vec a = min(first, second), b = max(first, second), root = 1.0 + sqrt(1.0 - x);
    const Mask negative = x < 0.0, reflected = a + b < c;
    B = select(reflected, c - a, b);
    const Vec other = select(reflected, b, a);
    A = select(negative ^ reflected, c - other, other);
    power = select(negative, -b, zero_unless(reflected, c - a - b));
    w = abs(x) / (root * root);
  }
};

// For sums of more than kFewest terms and at most kMost, by a rough count.
template <int kFewest, int kMost>
struct Conformal {
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    const ConformalForm form(a, b, c, x);
    const Vec count = fma(5.0 * (form.A + form.B - c), form.w, Vec(30)), room = 1.0 - form.w;
    return (count > double{kFewest} * room) & (count <= double{kMost} * room);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec x) const {
    const auto [A, B, power, w] = ConformalForm(a, b, c, x);
    const Vec drive = 2.0 * (B + B - c) * w, drive_0 = drive * A;
    const Vec lag_0 = (A + A) * w, turn_0 = (A + A - c) * w;
    const Vec negligible = 0.5 * kNegligible * (1.0 - w);  // of two terms, for a geometric rest
    Vec before(0), term(1), sum(0), moment(0), k(0), last_k(-1);
    Mask open(true);
    for (int n = 0; n < 2 * kMost && any(open); n += kChunk) {
      Vec part(0), denominator(1);
      NONSTAT_UNROLL(8)
      for (int j = 0; j < kChunk; ++j) {
        const Vec next_k = k + 1.0, bottom = next_k * (k + c);
        const Vec lagged = fma(last_k, w, lag_0) * fma(k, w, turn_0) * before;
        before = term * bottom;
        term = fma(fma(k, drive, drive_0), term, lagged);
        part = fma(part, bottom, term);
        denominator *= bottom;
        last_k = k;
        k = next_k;
      }
      const Vec scale = 1.0 / denominator, added = zero_unless(open, part * scale);
      sum += added;
      moment = fma(abs(added), Vec(n + 2), moment);  // term n carries the rounding of w^n
      open = open & ((abs(term) + abs(before)) * scale > negligible * abs(sum));
      term = zero_unless(open, term * scale);
      before = zero_unless(open, before * scale);
    }
    const Vec log_gap = log1p(-x), total = 1.0 + sum;
    const Vec logarithm = fma(power, log_gap, fma(A + A, log1p(w), guarded_log(total)));
    const Vec roundings =
        fma(0.5 * (A + B + abs(power)), abs(log_gap), fma(A + A, w, moment / total));
    return {checked(logarithm, select(open, Vec(kInfinity), roundings))};
  }
};

}  // namespace hyp2f1
}  // namespace
}  // namespace nonstat::core
