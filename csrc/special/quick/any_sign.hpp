// log |U| for a <= 0, and log |2F1| where Euler's integral does not exist, with their signs; and
// the polynomials that 1F1 has among its poles.
#pragma once

#include "special/quick/hyp2f1_ends.hpp"
#include "special/quick/hyperu.hpp"

namespace nonstat::core {
namespace {

// 1 + t_1 + ... + t_degree, where ratio(k) is t_(k+1) / t_k. It never looks beyond, where a pole
// may lie.
template <class NextRatio>
NONSTAT_INLINE Result sum_polynomial(Vec degree, NextRatio ratio) {
  Vec term(1), rest(0), mass(0);
  for (Vec k(0); any(k < degree); k += 1.0) {
    const Ratio next = ratio(k);
    term = zero_unless(k < degree, term * (next.top / next.bottom));
    rest += term, mass = fma(abs(term), k + 2.0, mass);
  }
  const SeriesSum sum{rest, mass};
  return {checked(sum.log_abs(), 2.0 * sum.relative_roundings(), kSignedTolerance),
          sign_of(sum.value())};
}

// Whether the series of (p)_k / (c)_k ends before c makes a pole.
NONSTAT_INLINE Mask ends_first(Vec p, Vec c) { return ends({p}) & (~ends({c}) | (p >= c)); }

namespace hyp1f1 {

struct Polynomial {
  static constexpr int kArguments = 3, kResults = 2;
  static NONSTAT_INLINE Mask domain(Vec a, Vec b, Vec) {
    return ends({b}) & (b > -200.0) & (a < 0.0) & ends_first(a, b);
  }
  static NONSTAT_INLINE Mask covers(Vec, Vec, Vec) { return Mask(true); }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec x) const {
    return sum_polynomial(-a, [&](Vec k) { return Ratio{(a + k) * x, (b + k) * (k + 1.0)}; });
  }
};

}  // namespace hyp1f1

namespace hyperu {

struct AnySign {
  static constexpr int kArguments = 3, kResults = 2;
  // A step for each unit of a and b then costs less than the scalar method does.
  static NONSTAT_INLINE Mask domain(Vec a, Vec b, Vec x) {
    return (a < -1e-290) & (a > -1000.0) & (abs(b) < 1000.0) & (x > 1e-60) & (x < 1e60);
  }
};

// U and x U', times 2^-exponent, with the covariance of their errors in roundings.
struct Pair {
  Vec value, slope, errors[3], exponent = Vec(0);

  // The chosen lanes become (p value + q slope, r value + s slope).
  NONSTAT_INLINE void step(Mask chosen, Vec p, Vec q, Vec r, Vec s) {
    const Vec first[] = {p * value, q * slope}, second[] = {r * value, s * slope};
    const Vec own[] = {abs(first[0]) + abs(first[1]), abs(second[0]) + abs(second[1])};
    const Vec pulls[] = {fma(p, errors[0], q * errors[1]), fma(p, errors[1], q * errors[2])};
    const Vec size = from_bits(bits_of(own[0] + own[1]) & Bits(0x7ff0000000000000)),
              unit = 1.0 / size;
    const auto set = [&](Vec& kept, Vec made) { kept = select(chosen, made * unit, kept); };
    set(errors[2], unit * fma(r, fma(r, errors[0], 2.0 * s * errors[1]),
                              fma(s * s, errors[2], own[1] * own[1])));
    set(errors[0], unit * fma(p, pulls[0], fma(q, pulls[1], own[0] * own[0])));
    set(errors[1], unit * fma(r, pulls[0], s * pulls[1]));
    set(value, first[0] + first[1]), set(slope, second[0] + second[1]);
    exponent += zero_unless(
        chosen, from_bits(bits_of(size) >> 52 | bits_of(Vec(0x1p52))) - (0x1p52 + 1023));
  }
};

// DLMF 13.2.40 makes b at least 1. From an a in (0, 1] and a b in [1, 2), DLMF 13.3.7 to 13.3.10
// then lower a and raise b, which are the ways in which U outgrows the other solution. A polynomial
// starts from U = 1 at a = 0, and at its own b.
class Recurrence {
 public:
  static NONSTAT_INLINE Mask covers(Vec, Vec, Vec) { return Mask(true); }

  NONSTAT_INLINE Result operator()(Vec given_a, Vec given_b, Vec x) {
    const Mask turned = (given_b < 1.0) & ~is_whole(given_a);
    const DoubleLanes rest = exact_sum(Vec(1), -given_b);
    const DoubleLanes a = choose(turned, sum_of(rest, given_a), {given_a});
    const Vec b = select(turned, 2.0 - given_b, given_b);
    const Mask direct = a.high > 0.0, polynomial = ~direct & is_whole(a.high) & (a.low == 0.0);
    Vec down = zero_unless(~direct, -nearest_integer(a.high));
    down += zero_unless(~polynomial & (a.plus(down) <= 0.0), Vec(1));
    const Vec up = zero_unless(~direct & ~polynomial, xsimd::floor(b - 1.0));
    const Vec start_a = select(polynomial, Vec(1), a.plus(down)), start_b = b - up;

    Vec log_start(0), slope(0);
    if (!all(polynomial)) log_start = zero_unless(~polynomial, first_(start_a, start_b, x).first);
    if (const Mask mixed = ~polynomial & ~direct; any(mixed)) {
      const Vec log_ratio = second_(start_a + 1.0, start_b + 1.0, x).first - log_start;
      slope = zero_unless(mixed, -start_a * x * exp(log_ratio));
    }
    const Vec log_x = log(x), start = zero_unless(~polynomial, 4.0 + abs(log_start) + abs(log_x));
    Pair u{Vec(1), slope, {start * start, Vec(0), (start * slope) * (start * slope)}};
    for (Vec k = down; any(k > 0.0); k -= 1.0) {
      const Vec lower = a.plus(k - 1.0);
      u.step(k > 0.0, (a.plus(k) - start_b) + x, Vec(-1), -lower * x, lower);
    }
    const Vec inverse = 1.0 / x;
    for (Vec k(0); any(k < up); k += 1.0)
      u.step(k < up, Vec(1), -inverse, -a.high, (start_b + k) * inverse);

    const Vec power = zero_unless(turned, rest.high * log_x), scale = u.exponent * kLn2;
    const Vec roundings = 2.0 * sqrt(abs(u.errors[0])) / abs(u.value) + abs(power) + abs(scale) +
                          abs(log_start) + b * (1.0 + abs(log_x));
    return {checked((log_start + power) + (scale + guarded_log(abs(u.value))), roundings,
                    kSignedTolerance),
            sign_of(u.value)};
  }

 private:
  Trapezoid first_, second_;
};

}  // namespace hyperu

namespace hyp2f1 {

struct AnySign {
  static constexpr int kArguments = 4, kResults = 2;
  // Further below 0, c could lift terms that had underflowed.
  static NONSTAT_INLINE Mask domain(Vec a, Vec b, Vec c, Vec x) {
    const auto usual = [](Vec p) { return (abs(p) > 1e-30) & (abs(p) < 200.0); };
    return usual(a) & usual(b) & usual(c) & (abs(x) < 1e20) & ~Function::domain(a, b, c, x);
  }
};

struct Polynomial {
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec) {
    return ends_first(a, c) | ends_first(b, c);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec x) const {
    const Vec degree =
        -max(select(ends({a}), a, Vec(-kInfinity)), select(ends({b}), b, Vec(-kInfinity)));
    return sum_polynomial(degree,
                          [&](Vec k) { return Ratio{(a + k) * (b + k) * x, (c + k) * (k + 1.0)}; });
  }
};

// DLMF 15.4.20
struct AtOne {
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    return (x == 1.0) & ~ends({c}) & (sum_of(exact_sum(c, -a), -b).high > 0.0) &
           (abs(a) + abs(b) + abs(c) < kMaxGammaArgument);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec) const {
    const DoubleLanes rest = exact_sum(c, -a);
    const Vec value = reciprocal_gamma(rest) / reciprocal_gamma({c}) *
                      (reciprocal_gamma(exact_sum(c, -b)) / reciprocal_gamma(sum_of(rest, -b)));
    return {guarded_log(abs(value)), sign_of(value)};
  }
};

// The method, where c is no pole and x is below 1.
template <class Method>
struct Regular : Method {
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    return ~ends({c}) & (x < 1.0) & Method::covers(a, b, c, x);
  }
};

// DLMF 15.8.1: 2F1(a, b; c; x) = (1 - x)^power 2F1(A, B; c; t), with 0 <= t < 1. Each x has two
// such forms. The first has the larger A + B, and so the fewer terms that alternate.
struct SeriesForm {
  DoubleLanes A, B;
  Vec t, power;

  NONSTAT_INLINE SeriesForm(Vec first, Vec second, Vec c, Vec x, bool other) {
    const Vec a = max(first, second), b = min(first, second);
    const Mask negative = x < 0.0, euler = (a + b < c) ^ Mask(other);
    const Mask turn_a = (negative & Mask(other)) | (~negative & euler),
               turn_b = (negative & Mask(!other)) | (~negative & euler);
    A = choose(turn_a, exact_sum(c, -a), {a}), B = choose(turn_b, exact_sum(c, -b), {b});
    t = select(negative, x / (x - 1.0), x);
    power = select(negative, other ? -b : -a, zero_unless(euler, A.plus(-b)));
  }
};

// For kFrom <= 100 t < kTo. The last of these takes any series that ends, too.
template <int kFrom, int kTo, bool kOther = false>
struct Series {
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec c, Vec x) {
    const SeriesForm f(a, b, c, x, kOther);
    return (f.t >= kFrom / 100.0) &
           ((f.t < kTo / 100.0) | (Mask(kTo > 90) & (ends(f.A) | ends(f.B))));
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec c, Vec x) const {
    constexpr int kMaxTerms = 4000;  // they cost as much as 100 of the scalar method's
    const SeriesForm f(a, b, c, x, kOther);
    const SeriesSum sum = gauss_series(f.A, f.B, {c}, f.t, Mask(false), kMaxTerms);
    const Vec outside = f.power * log1p(-x);
    return {checked(outside + sum.log_abs(), 2.0 * (sum.relative_roundings() + abs(outside)),
                    kSignedTolerance),
            sign_of(sum.value())};
  }
};

}  // namespace hyp2f1
}  // namespace
}  // namespace nonstat::core
