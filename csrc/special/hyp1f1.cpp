// Kummer's function M(a, b, z). DLMF 13.2.39 turns a negative argument into a positive one, so
// for b > 0 the only difficulty is a < 0, where the series alternates and M oscillates.
#include "special/hyp1f1.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "special/any_sign.hpp"
#include "special/continuation.hpp"
#include "special/hyp1f1_far.hpp"
#include "special/quick.simd.hpp"

namespace nonstat::core {
namespace {

// The series has some z - b terms before it falls, and the equation takes a seventh as many steps.
// Beyond this, both are slow and gather rounding.
constexpr double kLongestPath = 1e5;

// A series ends at a term this far below its sum: a thousandth of a rounding.
constexpr double kNegligible = 1e-19;

using Wide = Solution<DoubleDouble>;

struct Series {
  double value;  // times 2^exponent
  long exponent;
  double cancellation;
};

// DLMF 13.2.2, as 1 + (a z / b) * (the rest), which keeps a tiny a or b out of the loop.
Series in_doubles(DoubleDouble a, double b, double z) {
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
  return {total, common, (one + std::abs(factor) * mass) / std::abs(total)};
}

Wide in_wide(DoubleDouble a, double b, double z) { return power_series<DoubleDouble>(a, {}, b, z); }

// DLMF 13.3.1, the recurrence of the Laguerre functions, from the fractional part of a down to a.
// It is stable for z <= b, and for any z if a is an integer.
Wide recurrence(DoubleDouble a, double b, double z) {
  const int steps = static_cast<int>(std::ceil(-a.high));
  const DoubleDouble top = a + steps;
  Wide m{b, 0, {}, 0, b};  // on the way, its slope holds the value at the a before
  if (top.high != 0) m.value = in_wide(top, b, z).value, m.slope = in_wide(top + 1, b, z).value;
  DoubleDouble &current = m.value, &before = m.slope;
  for (int n = 0; n < steps; ++n) {
    const DoubleDouble at = top - n;
    const DoubleDouble next =
        at.high == 0 && n == 0
            ? DoubleDouble::exact_sum(b, -z)
            : ((DoubleDouble::exact_sum(b, -z) - at * 2) * current + at * before) / (b - at);
    before = current;
    current = next;
    m.normalise();
  }
  m.errors[0] = 16.0 * steps, m.errors[2] = m.errors[0] * a.high * a.high;
  m.slope = a * (before - current);
  return m;
}

// Past the last zero M is the dominant solution, but with a weight of the distance from a to an
// integer; the spare digits pay for that. Below z = b the equation is stiff, so a large b starts
// from the recurrence.
Wide by_equation(DoubleDouble a, double b, double z, double phase) {
  constexpr double kStiffFrom = 100;  // the steps below z = b grow in number with b
  const bool stiff = b > kStiffFrom;
  const double at =
      std::min(z, stiff ? b : std::max(phase * phase / 4, phase * b / 2) / (phase - a.high));
  const Wide start = stiff ? recurrence(a, b, at) : in_wide(a, b, at);
  return Equation<DoubleDouble>{a, {}, b}.follow(start, at, z, phase);
}

// Of M e^more.
std::optional<SignedLog> kummer(DoubleDouble a, double b, double z, double more) {
  constexpr double kMaxCancellation = 200;  // of the series in doubles; it then keeps 4e-14
  constexpr double kShortStep = 3;          // spares five more digits
  const bool reachable = z - b <= kLongestPath + 4 * std::sqrt(std::abs(a.high) * b);
  if (reachable) {
    const Series series = in_doubles(a, b, z);
    if (series.cancellation < kMaxCancellation)
      return Wide{series.value, 0, {}, series.exponent}.vouched(more);
  }
  if (a.high < 0 && a == std::round(a.high)) return recurrence(a, b, z).vouched(more);
  if (!reachable) throw AccuracyError("no method resolves 1F1 at this large x and b");
  if (a.high > 0) return {};
  const auto value = by_equation(a, b, z, Arithmetic<DoubleDouble>::kPhase).vouched(more);
  return value ? value : by_equation(a, b, z, kShortStep).vouched(more);
}

}  // namespace

SignedLog careful_log_hyp1f1(double a, double b, double x) {
  if (!(std::abs(a) <= kMaxKummerParameter && std::abs(b) < kInf && std::abs(x) < kInf))
    return {kNaN, kNaN};
  if (b <= 0) return any_log_hyp1f1(a, b, x);
  if (a == 0 || x == 0) return {0, 1};
  if (a == b) return {x, 1};
  if (const auto value = hyp1f1_at_large_b(a, b, x)) return *value;
  if (const auto value = hyp1f1_at_large_x(a, b, x)) return *value;
  // The integral takes as long as 3,000 terms, and for x < 0 spares the cancellation against e^x.
  if (x < -3000 || x > kLongestPath) {
    if (const auto value = hyp1f1_by_integral(a, b, x)) return *value;
  }
  const auto value = x > 0 ? kummer(a, b, x, 0) : kummer(DoubleDouble(b) - a, b, -x, x);
  return value ? *value : any_log_hyp1f1(a, b, x);
}

}  // namespace nonstat::core
