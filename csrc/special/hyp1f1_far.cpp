#include "special/hyp1f1_far.hpp"

#include "quadrature/long_tails.hpp"
#include "runtime/numbers.hpp"
#include "special/gamma.hpp"
#include "special/integral_form.hpp"
#include "special/long_series.hpp"

namespace nonstat::core {
namespace {

// The cancellation that leaves an error of 1e-14.
constexpr double kMaxCancellation = 1e-14 / kLongEpsilon;
// The relative error allowed to terms that are left out, as a logarithm: 4e-18.
constexpr double kLogNegligible = -40;

}  // namespace

// DLMF 13.2.2. For x < 0 the terms from k = -a on alternate, and at |x| <= b they end up falling.
std::optional<SignedLog> hyp1f1_at_large_b(double a, double b, double x) {
  const Long z = extended::abs(x);
  if (z > std::max(b, 2.0)) return {};
  // Alternating terms cancel by about exp(2 |a x| / b).
  if ((a < 0) != (x < 0) && extended::abs(a) * z > Long(6) * b) return {};
  const LongSum sum = sum_long_series(
      [&](Long k) { return (a + k) * x / ((b + k) * (k + 1)); },
      [&](Long k) {
        const Long bound =
            z * std::max(extended::abs(a + k), std::min(b, 1.0) + k) / ((b + k) * (k + 1));
        return x < 0 && a + k > 0 && bound <= 1 ? 1 : geometric_remainder(bound);
      });
  if (!(sum.cancellation < kMaxCancellation)) return {};
  return SignedLog{static_cast<double>(sum.log_abs), sum.sign};
}

// DLMF 13.7.2, after Kummer's transformation to M(A, b, z) with z = |x|; C = b - A.
std::optional<SignedLog> hyp1f1_at_large_x(double a, double b, double x) {
  const Long z = extended::abs(x), log_z = extended::log(z), rest = Long(b) - a;
  const Long A = x < 0 ? rest : a, C = x < 0 ? a : rest;
  if (z < (b > 0 ? b : 2 * (extended::abs(a) - b))) return {};
  const LogGamma of_a = signed_log_gamma(a), of_rest = signed_log_gamma(DoubleDouble(b) - a);
  const LogGamma &dominant = x < 0 ? of_rest : of_a, &recessive = x < 0 ? of_a : of_rest;
  if (extended::isinf(dominant.log_abs)) return {};  // a polynomial

  const auto ratio = [&](Long k) { return (k + 1 - A) * (C + k) / ((k + 1) * z); };
  // Terms may rise at first. They rise for good once k^2 outweighs the rest of the ratio's top,
  // and the ratio passes 1. On this Stokes line the remainder is some sqrt(k) terms (13.7.5).
  const LongSum sum = sum_long_series(ratio, [&](Long k) -> Long {
    if (extended::abs(ratio(k)) < 1) return 2 + extended::sqrt(k);
    return k * k > extended::abs((1 - A) * C) ? kNaN : kInf;
  });
  if (!(sum.cancellation < kMaxCancellation)) return {};

  // The recessive part is U(A, b, z) / Gamma(C) in size. By DLMF 13.4.4, z^A U is at most 1 for
  // C <= 1, and else at most (1 - (C - 1) / z)^-A. For A < 0 it is at most 1 past the turning
  // point. For b < 0, its own series is below exp(2 |A (C - 1)| / z).
  if (A < 0 && z < b - 2 * A + 2 * extended::sqrt(-A * C)) return {};
  const Long excess = b < 0            ? 2 * extended::abs(A * (C - 1)) / z
                      : A > 0 && C > 1 ? -A * extended::log1p(-(C - 1) / z)
                                       : 0;
  const Long share =
      dominant.log_abs - recessive.log_abs + (C - A) * log_z - z + excess - sum.log_abs;
  if (!(share < kLogNegligible)) return {};

  // Gamma(b) / Gamma(b - a) would cancel at large b.
  const LogGamma of_b = signed_log_gamma(b);
  const Long gammas = x > 0 || rest <= 0 || b < 0 ? of_b.log_abs - dominant.log_abs
                      : a > 0                     ? log_gamma(Long(a)) - log_beta(a, rest)
                                                  : log_beta(-a, b) - log_gamma(Long(-a));
  const Long value = std::max(x, 0.0) + gammas - C * log_z + sum.log_abs;
  // For x > 0 near a huge b, the large terms cancel.
  const Long rounding = extended::abs(C * log_z) * kLongEpsilon;
  if (rounding > 1e-12 * std::max(extended::abs(value), Long(1))) return {};
  return SignedLog{static_cast<double>(value), of_b.sign * dominant.sign * sum.sign};
}

// DLMF 13.4.1 in y = logit t: B(a, b - a) M = the integral of t^a (1 - t)^(b-a) exp(x t).
std::optional<SignedLog> hyp1f1_by_integral(double a, double b, double x) {
  if (!(b > a && a > 0)) return {};
  const Long rest = Long(b) - a;
  // Beyond x = 2b the peak is nearer to t = 1, and e^x is taken out.
  const bool upper = x > Long(2) * b;
  const auto integrand = [&](Long y) {
    const Long up = log1p_exp(y), down = log1p_exp(-y);
    return -a * down - rest * up + (upper ? -x * extended::exp(-up) : x * extended::exp(-down));
  };
  const auto rises = [&](Long y) {
    const Long t = extended::exp(y);
    return a - rest * t + x / (1 + 1 / t) > 0;
  };
  const double reach =
      40 + extended::log1p(std::max(b, extended::abs(x)));  // straight to 1e-17 from there
  const Long integral = integrate_long_tails(integrand, rises, {-reach, reach, a, -rest});
  return SignedLog{static_cast<double>((upper ? x : 0) + (integral - log_beta(a, rest))), 1};
}

}  // namespace nonstat::core
