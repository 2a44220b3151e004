// log |1F1(a; b; x)| and its sign.
#pragma once

#include "special/quick.simd.hpp"
#include "special/quick/series.hpp"

namespace nonstat::core {
namespace {
namespace hyp1f1 {

// 1F1 has zeros, and more cancellation than the other functions. The scalar series that stands
// behind these methods accepts as much.
constexpr double kSeriesTolerance = 2e-13;

struct Function {
  static constexpr int kArguments = 3, kResults = 2;
  // The limit on b keeps the products of sum_series finite. Further below 0, it could lift terms
  // that had underflowed.
  static NONSTAT_INLINE Mask domain(Vec a, Vec b, Vec x) {
    return (abs(a) > kTinyParameter) & (abs(a) <= kMaxKummerParameter) & (abs(b) > kTinyParameter) &
           (b > -200.0) & ~ends({b}) & (b < 1e15) & (abs(x) < 1e300) & (a != b);
  }
};

// Here the series in x neither grows nor cancels by more than e^4, and falls by 2 a term or soon
// will. It keeps the relative accuracy of a logarithm near 0, which Kummer's transformation loses.
NONSTAT_INLINE Mask is_gentle(Vec a, Vec b, Vec x) {
  return (abs(a * x) <= abs(b + b)) & (abs(x) <= max(Vec(2), 0.5 * b));
}

// M(a, b, x) = exp(shift) M(A, b, z), by DLMF 13.2.39 where `flip`.
struct KummerForm {
  DoubleLanes A;
  Vec z, shift;

  NONSTAT_INLINE KummerForm(Vec a, Vec b, Vec x, Mask flip)
      : A(choose(flip, exact_sum(b, -a), {a})),
        z(select(flip, -x, x)),
        shift(zero_unless(flip, x)) {}

  // No ratio after term k exceeds this, as (|A + k| + j) / (m + j) is monotonic in j.
  NONSTAT_INLINE Ratio remainder(Vec b, Vec k) const {
    return geometric(abs(z) * max(abs(A.high + k), min(b, Vec(1)) + k), (b + k) * (k + 1.0));
  }
};

// DLMF 13.2.2, for kFrom < |x| <= kTo. It overflows soon after 700.
template <int kFrom, int kTo>
struct Series {
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec x) {
    const Mask band = abs(x) <= double{kTo}, gentle = is_gentle(a, b, x);
    return kFrom == 0 ? band | gentle : band & ~gentle & (abs(x) > double{kFrom});
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec x) const {
    constexpr int kMaxTerms = 1200;  // the terms of e^700 are negligible from 940 on
    const KummerForm form(a, b, x, (x < 0.0) & ~is_gentle(a, b, x));
    const SeriesSum sum = sum_series(
        kMaxTerms, [&](Vec k) { return Ratio{form.A.plus(k) * form.z, (b + k) * (k + 1.0)}; },
        [&](Vec k) { return form.remainder(b, k); });
    return {checked(form.shift + sum.log_abs(), sum.relative_roundings() - form.shift,
                    kSeriesTolerance),
            sign_of(sum.value())};
  }
};

// The same in 31 digits, for the oscillation at A < 0 or b < 0. It bears a cancellation of 1e16.
struct WideSeries {
  // The terms reach about exp(2 sqrt(-A z)) times the sum.
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec x) {
    const Vec A = select(x < 0.0, b - a, a);
    return (abs(x) < 300.0) &
           ((b < 0.0) | ((A < 0.0) & (-A * abs(x) < fma(b, Vec(20), Vec(1000)))));
  }

  static NONSTAT_INLINE DoubleLanes times(DoubleLanes p, DoubleLanes q) {
    const DoubleLanes product = exact_product(p.high, q.high);
    return {product.high, fma(p.high, q.low, fma(p.low, q.high, product.low))};
  }
  static NONSTAT_INLINE DoubleLanes times(DoubleLanes p, Vec q) {
    const DoubleLanes product = exact_product(p.high, q);
    return {product.high, fma(p.low, q, product.low)};
  }
  static NONSTAT_INLINE DoubleLanes over(DoubleLanes p, DoubleLanes q) {
    const Vec inverse = 1.0 / q.high, quotient = p.high * inverse;
    const DoubleLanes back = times(q, quotient);
    return {quotient, ((p.high - back.high) + (p.low - back.low)) * inverse};
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec x) const {
    constexpr int kMaxTerms = 640, kBetweenTests = 4;
    const KummerForm form(a, b, x, x < 0.0);
    DoubleLanes term{Vec(1)}, sum{Vec(1)};
    Vec mass(1), k(0);
    Mask open(true);
    for (int n = 0; n < kMaxTerms && any(open); n += kBetweenTests) {
      for (int j = 0; j < kBetweenTests; ++j, k += 1.0) {
        const DoubleLanes top = sum_of(form.A, k);
        term = times(term, over(times(top, form.z), times(exact_sum(b, k), k + 1.0)));
        const DoubleLanes added = exact_sum(sum.high, term.high);
        sum = {added.high, sum.low + (added.low + term.low)};
        mass += abs(term.high);
      }
      const Ratio left = form.remainder(b, k);
      open = open & (term.high != 0.0) &
             ~(abs(term.high) * left.top < kNegligible * abs(sum.high + sum.low) * left.bottom);
      term = choose(open, term, {Vec(0)});
    }
    const Vec total = sum.high + sum.low;
    // The low parts are not renormalised, and grow to some tens of roundings of the high ones.
    const Vec roundings = 64 * kRounding * mass / abs(total) - form.shift;
    return {checked(form.shift + guarded_log(abs(total)), select(open, Vec(kInfinity), roundings),
                    kSeriesTolerance),
            sign_of(total)};
  }
};

// DLMF 13.7.2 for z = |x|, with C = b - A:
//   M(A, b, z) / Gamma(b) = e^z z^-C / Gamma(A) * (the sum of (1 - A)_k (C)_k / (k! z^k)),
// less a recessive part of about z^-A / Gamma(C), which must be negligible.
class Asymptotic {
 public:
  // The least term is about exp(-z) z^(C - A), and the first is (1 - A) C / z.
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec x) {
    const Vec A = select(x < 0.0, b - a, a), C = b - A, z = abs(x);
    return (z > fma(max(C - A, Vec(0)), Vec(3), Vec(44))) & (z > abs(b + b)) &
           (z + z > abs((1.0 - A) * C)) & (abs(a) + abs(b) < kMaxGammaArgument);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec x) {
    const Mask flip = x < 0.0;
    if (watch_.changed({a, b})) {
      const Vec common = reciprocal_gamma({b});
      of_a_ = reciprocal_gamma({a}) / common;
      of_rest_ = reciprocal_gamma(exact_sum(b, -a)) / common;
    }
    const Vec A = select(flip, b - a, a), C = select(flip, a, b - a), z = abs(x), inverse = 1.0 / z;
    const Vec dominant = select(flip, of_rest_, of_a_), recessive = select(flip, of_a_, of_rest_);
    // On this Stokes line the remainder is some sqrt(k) times the first term omitted (13.7.5).
    const SeriesSum sum = sum_series(
        64, [&](Vec k) { return Ratio{((k + 1.0) - A) * (C + k) * inverse, k + 1.0}; },
        [&](Vec) { return Ratio{Vec(8), Vec(1)}; });
    const Vec log_z = log(z), total = dominant * sum.value(), power = C * log_z;
    const Vec log_total = guarded_log(abs(total));
    // The series of the recessive part is below exp(2 |A (C - 1)| / z), as z > 2 |b|.
    const Vec exponent = fma(C - A, log_z, 2.0 * abs(A * (C - 1.0)) * inverse - z) - log_total;
    const Vec neglected = abs(recessive) * bounded_exp(min(exponent, Vec(400))) * (1 / kRounding);
    const Vec roundings = sum.relative_roundings() + abs(power) + abs(log_total);
    return {checked((max(x, Vec(0)) - power) + log_total,
                    select(neglected < 1.0, roundings, Vec(kInfinity))),
            sign_of(total)};
  }

 private:
  Watch<2> watch_;
  Vec of_a_ = Vec(0), of_rest_ = Vec(0);  // Gamma(b) over Gamma(a), and over Gamma(b - a)
};

}  // namespace hyp1f1
}  // namespace
}  // namespace nonstat::core
