// Kummer's function M(a, b, z). DLMF 13.2.39 turns a negative argument into a positive one, so
// the only difficulty is a < 0, where the series alternates and M oscillates.
#include "special/hyp1f1.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "special/double_double.hpp"
#include "special/hyp1f1_far.hpp"
#include "special/quick.simd.hpp"

namespace nonstat::core {
namespace {

// The series has some z - b terms before it falls, and the equation takes a seventh as many steps.
// Beyond this, both are slow and gather rounding.
constexpr double kLongestPath = 1e5;

// A series ends at a term this far below its sum: a thousandth of a rounding in doubles, and a
// hundredth in wide arithmetic.
constexpr double kNegligible = 1e-19, kWideNegligible = 1e-34;

// value * 2^exponent
struct Scaled {
  double value;
  long exponent;
};

struct Series {
  Scaled sum;
  double cancellation;
};

// DLMF 13.2.2, as 1 + (a z / b) * (the rest), which keeps a tiny a or b out of the loop.
Series power_series(DoubleDouble a, double b, double z) {
  constexpr double kLarge = 0x1p400;  // sums are rescaled here, far from overflow
  constexpr double kMaxTerms = 1e7;   // a cap; terms fall from about k = z - b
  double term = 1, sum = 1, mass = 1;
  long exponent = 0;
  for (double k = 1;; ++k) {
    if (k > kMaxTerms) throw AccuracyError("the series of 1F1 is too long this near x = b");
    const double ratio = ((a.high + k) + a.low) / (b + k) * (z / (k + 1));
    term *= ratio;
    sum += term;
    mass += std::abs(term);
    if (mass > kLarge) {
      term /= kLarge, sum /= kLarge, mass /= kLarge;
      exponent += 400;
    }
    // Terms may dip at k = -a and rise again, unless no later ratio can reach 1/2.
    const bool settled = k > -a.high
                             ? k + 1 > z || (std::abs(ratio) < 1 && k > z - b && k > 2 - a.high)
                             : std::max(-a.high / (b + k), 1.0) * z < (k + 1) / 2;
    if (term == 0 || (settled && std::abs(ratio) < 1 && std::abs(term) < kNegligible * mass)) break;
  }
  int ea, ez, eb;
  const double lead = std::frexp(a.high, &ea) * std::frexp(z, &ez) / std::frexp(b, &eb);
  exponent += ea + ez - eb;
  const long common = std::max(exponent, 0L);
  const double one = std::scalbln(1.0, -common), factor = std::scalbln(lead, exponent - common);
  const double total = one + factor * sum;
  return {{total, common}, (one + std::abs(factor) * mass) / std::abs(total)};
}

// Keeps the larger of two numbers near 1.
void normalise(DoubleDouble& first, DoubleDouble& second, long& exponent) {
  int shift;
  std::frexp(std::max(std::abs(first.high), std::abs(second.high)), &shift);
  first = first.scaled(-shift);
  second = second.scaled(-shift);
  exponent += shift;
}

// b * M has no pole at b = 0.
Scaled over_b(DoubleDouble value, long exponent, double b) {
  int shift;
  const double mantissa = std::frexp(b, &shift);
  return {value.high / mantissa, exponent - shift};
}

// b M and its derivative, times 2^-exponent.
struct Solution {
  DoubleDouble value, slope;
  long exponent;
};

// The power series in wide arithmetic, for a z at which it neither overflows nor cancels much.
Solution wide_series(DoubleDouble a, double b, double z) {
  DoubleDouble value = b, slope = 0, term = a * z;
  constexpr int kMaxTerms = 2'000'000;  // a cap; at z = b it needs 12 sqrt(b)
  for (int k = 1; k < kMaxTerms; ++k) {
    value = value + term;
    slope = slope + term * k;
    const double size = std::abs(value.high) + std::abs(slope.high);
    if (k + b > z && std::abs(term.high) < kWideNegligible * size) return {value, slope / z, 0};
    term = term * (a + k) * z / (DoubleDouble::exact_sum(b, k) * (k + 1));
  }
  throw AccuracyError("the series of 1F1 is too long this near x = b");
}

// DLMF 13.3.1, the recurrence of the Laguerre functions, from the fractional part of a down to a.
// It is stable for z <= b, and for any z if a is an integer.
Solution recurrence(DoubleDouble a, double b, double z) {
  const int steps = static_cast<int>(std::ceil(-a.high));
  const DoubleDouble top = a + steps;
  DoubleDouble before = top.high == 0 ? 0 : wide_series(top + 1, b, z).value;
  DoubleDouble current = top.high == 0 ? b : wide_series(top, b, z).value;
  long exponent = 0;
  for (int n = 0; n < steps; ++n) {
    const DoubleDouble at = top - n;
    const DoubleDouble next =
        at.high == 0 && n == 0
            ? DoubleDouble::exact_sum(b, -z)
            : ((DoubleDouble::exact_sum(b, -z) - at * 2) * current + at * before) / (b - at);
    before = current;
    current = next;
    normalise(before, current, exponent);
  }
  return {current, a * (before - current) / z, exponent};
}

// Follows Kummer's equation z w'' + (b - z) w' = a w outward by Taylor steps. Each step spans at
// most `phase` radians of the oscillation, and so cancels at most e^phase. Past the last zero M
// is the dominant solution, but with a weight of the distance from a to an integer; the spare
// digits pay for that. Below z = b the equation is stiff, so a large b starts from the recurrence.
Scaled follow_equation(DoubleDouble a, double b, double z, double phase) {
  const double degree = -a.high;
  constexpr double kStiffFrom = 100;  // the steps below z = b grow in number with b
  constexpr int kMaxTerms = 2000;     // a cap; a step's terms end up falling by 3 each
  const bool stiff = b > kStiffFrom;
  double at =
      std::min(z, stiff ? b : std::max(phase * phase / 4, phase * b / 2) / (degree + phase));
  auto [value, slope, exponent] = stiff ? recurrence(a, b, at) : wide_series(a, b, at);
  while (at < z) {
    poll_interrupt();
    normalise(value, slope, exponent);
    const double frequency = std::sqrt(degree / at) + 1 + b / at;
    // A third of the way to the singularity at 0 at most, so that the Taylor series converges fast.
    const double next = std::min(z, at + std::min(at / 3, phase / frequency));
    const double h = next - at;  // exact, as next < 2 at
    const DoubleDouble ratio = DoubleDouble(h) / at, drift = DoubleDouble::exact_sum(b, -at);
    DoubleDouble before = value, current = slope * h;
    value = before + current;
    slope = current;
    for (int k = 0; k < kMaxTerms; ++k) {
      const DoubleDouble following = ratio *
                                     ((a + k) * before * h - (drift + k) * current * (k + 1)) /
                                     ((k + 1.0) * (k + 2.0));
      before = current;
      current = following;
      value = value + current;
      slope = slope + current * (k + 2);
      const double size = std::abs(value.high) + std::abs(slope.high);
      if (std::abs(before.high) + std::abs(current.high) < kWideNegligible * size) break;
    }
    slope = slope / h;
    at = next;
  }
  return over_b(value, exponent, b);
}

Scaled kummer(DoubleDouble a, double b, double z) {
  constexpr double kMaxCancellation = 200;  // of the series in doubles; it then keeps 4e-14
  // Long steps cancel e^14, 6 of the 31 digits, and a distance from an integer of 1e-9 costs 9
  // more, which leaves a double's. Nearer than that, two runs with short steps must agree.
  constexpr double kLongStep = 14, kNearInteger = 1e-9, kShortStep = 3, kAgreement = 1e-11;
  const bool reachable = z - b <= kLongestPath + 4 * std::sqrt(std::abs(a.high) * b);
  if (reachable) {
    const Series series = power_series(a, b, z);
    if (series.cancellation < kMaxCancellation) return series.sum;
  }
  const double distance = std::abs((a - std::round(a.high)).high);
  if (distance == 0 && a.high < 0) {
    const Solution polynomial = recurrence(a, b, z);
    return over_b(polynomial.value, polynomial.exponent, b);
  }
  if (!reachable || a.high > 0) throw AccuracyError("no method resolves 1F1 at this large x and b");
  if (distance > kNearInteger) return follow_equation(a, b, z, kLongStep);
  const Scaled first = follow_equation(a, b, z, kShortStep),
               second = follow_equation(a, b, z, kShortStep + 1);
  const double ratio = std::scalbln(first.value / second.value, first.exponent - second.exponent);
  if (std::abs(ratio - 1) < kAgreement) return first;
  throw AccuracyError("1F1 is too close to a polynomial here to be resolved");
}

}  // namespace

SignedLog careful_log_hyp1f1(double a, double b, double x) {
  if (!(std::abs(a) <= kMaxKummerParameter && b > 0 && b < kInf && std::abs(x) < kInf))
    return {kNaN, kNaN};
  if (a == 0 || x == 0) return {0, 1};
  if (a == b) return {x, 1};
  if (const auto value = hyp1f1_at_large_b(a, b, x)) return *value;
  if (const auto value = hyp1f1_at_large_x(a, b, x)) return *value;
  // The integral takes as long as 3,000 terms, and for x < 0 spares the cancellation against e^x.
  if (x < -3000 || x > kLongestPath) {
    if (const auto value = hyp1f1_by_integral(a, b, x)) return *value;
  }
  const Scaled m = x > 0 ? kummer(a, b, x) : kummer(DoubleDouble::exact_sum(b, -a), b, -x);
  const long double log_scale = m.exponent * 0.693147180559945309417L + std::min(x, 0.0);
  const double sign = (m.value > 0) - (m.value < 0);
  return {static_cast<double>(log_scale + std::log(std::abs(m.value))), sign};
}

}  // namespace nonstat::core
