#include "special/hyp2f1.hpp"

#include "quadrature/long_tails.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "special/any_sign.hpp"
#include "special/integral_form.hpp"
#include "special/long_series.hpp"

namespace nonstat::core {
namespace {

bool has_integral(double a, double b, double c) { return (c > a && a > 0) || (c > b && b > 0); }

// DLMF 15.6.1 with t / (1 + t) for its variable:
// B(b, c - b) F = integral of t^(b-1) (1+t)^(a-c) (1 + (1-x) t)^(-a).
double by_integral(double a, double b, double c, double x) {
  if (std::min(a, c - a) > std::min(b, c - b)) std::swap(a, b);  // the steeper tails
  if (extended::isinf(x)) return a > 0 ? -kInf : kInf;
  const auto integrand = [&](auto y) {
    using Real = decltype(y);
    const Real excess = extended::log1p(extended::exp(-extended::abs(y)));
    const Real up = std::max(y, Real(0)) + excess, down = std::max(-y, Real(0)) + excess;
    const Real drop = x * extended::exp(-down);  // x t / (1 + t)
    // log(1 - drop), by log1p only where 1 - drop cannot cancel.
    const Real log_base = extended::abs(drop) < 0.5 ? extended::log1p(-drop)
                                                    : log1p_exp(y + extended::log1p(-Real(x))) - up;
    return -b * down - (Real(c) - b) * up - a * log_base;
  };
  const auto normalisation = [&](auto whole) {
    if constexpr (std::is_same_v<decltype(whole), Long>) return log_beta(b, whole - b);
    return Long(log_gamma(b) + log_gamma(c - b) - log_gamma(c));
  };
  const double location = -extended::log1p(-x);
  if (std::max(extended::abs(a), 1.0) > kLongTail * std::min(b, c - b)) {
    const Long whole = c;
    const auto rises = [&](Long y) {
      const Long t = extended::exp(y);
      return b - (whole - b) * t + a * (x / (1 / t + (Long(1) - x))) > 0;
    };
    const LongTails tails{std::min(location, 0.0) - kStraight, std::max(location, 0.0) + kStraight,
                          b, b - whole};
    return static_cast<double>(integrate_long_tails(integrand, rises, tails) -
                               normalisation(whole));
  }
  const Peak peak = integrate_softplus_terms({b, (b - c) + a, 0}, {0, -a, location},
                                             extended::log(b) - extended::log(c - b));
  return assemble(peak, extended::abs(a) + c,
                  [&](auto y) { return integrand(y) - normalisation(decltype(y)(c)); });
}

// Whether (a + k)(b + k) x >= 0 for every k until the series ends; a <= b.
bool has_positive_terms(double a, double b, double x) {
  const auto ends = [](double p) { return p <= 0 && p == std::floor(p); };
  if (x == 0 || a == 0 || b == 0) return true;
  if (x < 0) return b > 0 && ends(a);
  return a > 0 || ends(b) || (b < 0 && std::floor(a) == std::floor(b));
}

// DLMF 15.2.1, with the bound on its ratios of special/quick/hyp2f1.hpp.
double by_series(double a, double b, double c, double x) {
  const LongSum sum = sum_long_series(
      [&](Long k) { return (a + k) * (b + k) * x / ((c + k) * (k + 1)); },
      [&](Long k) {
        const Long A = extended::abs(a + k), B = extended::abs(b + k);
        const Long growth =
            std::max({Long(1), A * B / ((c + k) * (k + 1)), (A + B) / (c + 2 * k + 1)});
        return geometric_remainder(extended::abs(x) * growth);
      });
  if (extended::isnan(sum.log_abs))
    throw AccuracyError("the series of 2F1 is too slow this near x = 1");
  return static_cast<double>(sum.log_abs);
}

// For c <= a <= b and 0 < x < 1, where the series may be far too long. It starts from integrals at
// c + n, just above a, and follows DLMF 15.5.18 down to c. Every term on the way is positive.
double by_recurrence(double a, double b, double c, double x) {
  const auto start = [x](double p, double q, double r) -> Long {
    return r > p ? by_integral(p, q, r, x) : -q * extended::log1p(-x);  // r may have rounded to p
  };
  const long steps = static_cast<long>(a - c);
  const double top = c + steps;
  const Long log_above = start(a, b, top + 1);
  // F(a, b; c) = F(a, b; c + 1) + a b x / (c (c + 1)) F(a + 1, b + 1; c + 2)
  Long above = 1, here = 1 + Long(a) * b * x / (top * (top + Long(1))) *
                                 extended::exp(start(a + 1, b + 1, top + 2) - log_above);
  long exponent = 0;
  for (long n = steps; n > 0; --n) {
    const Long at = Long(c) + n, next = Long(c) + (n - 1);
    const Long below =
        (at * (next + ((a - at) + (b - next)) * x) * here + (a - at) * (b - at) * x * above) /
        (at * next * (1 - Long(x)));
    above = here;
    here = below;
    if (here > kRescale) here /= kRescale, above /= kRescale, exponent += kRescaleBits;
  }
  return static_cast<double>(log_above + static_cast<double>(exponent) * long_log2() +
                             extended::log(here));
}

// For x < 1 and c > 0, where Euler's integral exists or the series has no negative term.
double log_of_positive(double a, double b, double c, double x) {
  const double low = std::min(a, b), high = std::max(a, b);
  if (x == 0 || a == 0 || b == 0) return 0;
  // Here every ratio of terms is below 1/2, and the series keeps a tiny logarithm's digits.
  const Long first = extended::abs(Long(a) * b / c),
             later = (1 + extended::abs(a)) * (1 + extended::abs(b)) / (1 + c);
  if (extended::abs(x) * std::max({first, later, Long(1)}) < 0.5) return by_series(a, b, c, x);
  if (has_integral(a, b, c)) return by_integral(a, b, c, x);
  if (extended::isinf(x)) return kInf;
  // The series' terms peak near k = sqrt(a b x) + (a + b) x, over 1 - x, and then fall as x^k. The
  // integrals cost as much as 300 terms, but a small sum would lose digits to them.
  const double terms = (extended::sqrt(extended::abs(a * b * x)) + (a + b + 40) * x) / (1 - x);
  return low < 0 || terms < 300 + low - c ? by_series(a, b, c, x) : by_recurrence(low, high, c, x);
}

}  // namespace

SignedLog careful_log_hyp2f1(double a, double b, double c, double x) {
  if (!in_range({a, b, c})) return {kNaN, kNaN};
  if (x < 1 && c > 0 &&
      (has_integral(a, b, c) || has_positive_terms(std::min(a, b), std::max(a, b), x))) {
    try {
      return {log_of_positive(a, b, c, x), 1};
    } catch (const AccuracyError&) {  // the series is too long this near x = 1
    }
  }
  return any_log_hyp2f1(a, b, c, x);
}

}  // namespace nonstat::core
