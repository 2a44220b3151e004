#include "special/gamma.hpp"

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <cmath>

#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

namespace policies = boost::math::policies;
using Quiet = policies::policy<
    policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
    policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>>;

// Below this size e^x - 1 - x and log(1 + x) - x cancel by more than a factor of 20, and are summed
// as series, with the terms that reach rounding there.
constexpr double kSeriesBelow = 0.1;
// e^x overflows just above it.
constexpr double kLargestExponent = 700;

// Stirling's series, DLMF 5.11.1: the coefficients of a^-13, a^-11, ..., a^-1. From a = 12 on, the
// first term that it omits is below 2e-18.
constexpr double kStirling[] = {1. / 156,  -691. / 360360, 1. / 1188, -1. / 1680,
                                1. / 1260, -1. / 360,      1. / 12};
constexpr double kStirlingFrom = 12;

// log Gamma(a) less Stirling's formula.
double stirling_error(double a) {
  if (a < kStirlingFrom) return log_gamma(a) - ((a - 0.5) * std::log(a) - a + kLog2Pi / 2);
  const double w = 1 / (a * a);
  double sum = 0;
  for (const double c : kStirling) sum = sum * w + c;
  return sum / a;
}

// e^x - 1 - x
double expm1mx(double x) {
  if (std::abs(x) > kSeriesBelow) return std::expm1(x) - x;
  double sum = 1;
  for (int k = 11; k > 2; --k) sum = 1 + sum * (x * (1.0 / k));
  return sum * x * x / 2;
}

// log(1 + x) - x
double log1pmx(double x) {
  if (std::abs(x) > kSeriesBelow) return std::log1p(x) - x;
  const double s = x / (2 + x), w = s * s;
  double sum = 0;
  for (int k = 15; k > 1; k -= 2) sum = (sum + 2.0 / k) * w;
  return s * (sum - x);
}

}  // namespace

double log_gamma(double x) { return boost::math::lgamma(x, Quiet()); }

#ifdef NONSTAT_X87
Long log_gamma(Long x) { return boost::math::lgamma(x, Quiet()); }
#else
// DLMF 5.5.1 leads up to where Stirling's error is so small that a double holds it to 1e-19.
Long log_gamma(Long x) {
  if (!(x > 0 && extended::isfinite(x))) return log_gamma(static_cast<double>(x));
  Long lost = 0, product = 1;
  if (x < 1) lost = extended::log(x), x += 1;
  for (; x < 100; x += 1) product *= x;
  return (x - 0.5) * extended::log(x) - x + extended::log(extended::sqrt(2 * long_pi()) / product) +
         stirling_error(static_cast<double>(x)) - lost;
}
#endif

// DLMF 5.5.3
LogGamma signed_log_gamma(DoubleDouble x) {
  const Long sum = Long(x.high) + x.low;
  if (sum > 0) return {log_gamma(sum), 1};
  const double whole = std::round(x.high), offset = (x.high - whole) + x.low;
  // The offset stays a factor, since it may be subnormal.
  const double angle = kPi * offset,
               flatness = std::abs(angle) < 1e-8 ? 1 : std::sin(angle) / angle;
  return {-extended::log(Long(std::abs(offset))) - std::log(flatness) - log_gamma(1 - sum),
          (offset < 0) == (std::fmod(whole, 2) == 0) ? -1.0 : 1.0};
}

double digamma(double x) { return boost::math::digamma(x, Quiet()); }
double trigamma(double x) { return boost::math::trigamma(x, Quiet()); }

double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

double log_gamma_moment(double a, double s) {
  if (std::isinf(a)) return 0;
  if (a + s <= 0) return kInf;
  const double stirling = stirling_error(a + s) - stirling_error(a);
  // The first form cancels for s << a, and the second loses a + s as s nears -a.
  if (std::abs(s) > a / 2) return (a + s - 0.5) * std::log((a + s) / a) - s + stirling;
  return a * log1pmx(s / a) + (s - 0.5) * std::log1p(s / a) + stirling;
}

Derivatives stirling_derivatives(double inverse) {
  const double a = 1 / inverse;
  if (a < kStirlingFrom) {
    const double first = a * a * (digamma(a) - std::log(a)) + a / 2;
    return {stirling_error(a), -first, a * (2 * first + a * (a * a * trigamma(a) - a - 0.5))};
  }
  const double w = inverse * inverse;
  double value = 0, first = 0, second = 0, power = 13;
  for (const double c : kStirling) {
    value = value * w + c;
    first = first * w + power * c;
    if (power > 1) second = second * w + power * (power - 1) * c;
    power -= 2;
  }
  return {value * inverse, first, second * inverse};
}

// With x = s / a it is (a + s - 1/2) log(1 + x) - s, plus Stirling's errors at a + s and at a.
Derivatives log_gamma_moment_derivatives(double inverse, double s) {
  const double x = inverse * s, r = 1 / (1 + x);
  // log(1 + x) = x - quadratic x^2 = x - x^2 / 2 + cubic x^3
  double quadratic, cubic = 0;
  if (std::abs(x) > kSeriesBelow) {
    quadratic = -log1pmx(x) / (x * x);
    cubic = (0.5 - quadratic) / x;
  } else {
    for (int k = 18; k > 2; --k) cubic = 1.0 / k - x * cubic;
    quadratic = 0.5 - x * cubic;
  }
  const Derivatives shifted = stirling_derivatives(inverse * r),
                    own = stirling_derivatives(inverse);
  return {(s - 0.5) * std::log1p(x) - s * x * quadratic + (shifted.value - own.value),
          s * s * quadratic - s * r / 2 + (shifted.first * r * r - own.first),
          s * s * (s * (2 * cubic - r) + r * r / 2) +
              r * r * r * (shifted.second * r - 2 * s * shifted.first) - own.second};
}

LogRatio::LogRatio(double a, double b)
    : a_(a),
      b_(b),
      curvature_(1 / (1 / a + 1 / b)),
      location_(std::isinf(b)   ? -std::log(a)
                : std::isinf(a) ? std::log(b)
                                : std::log(b / a)),
      constant_((std::log(curvature_) - kLog2Pi) / 2 - stirling_error(a) - stirling_error(b) +
                stirling_error(a + b)) {}

bool LogRatio::degenerate() const { return std::isinf(a_) && std::isinf(b_); }

double LogRatio::log_density(double y) const {
  const double small = std::min(a_, b_), sum = a_ + b_, v = a_ <= b_ ? y : -y;
  if (std::isinf(sum)) {
    return constant_ - (v < kLargestExponent ? small * expm1mx(v) : std::exp(v + std::log(small)));
  }
  const double share = small / sum;
  if (v > kLargestExponent) {  // from the far asymptote, whose slope is the larger shape
    const double large = std::max(a_, b_), turn = std::abs(location_);
    if (v > turn) return constant_ - large * v - sum * (std::log(share) + softplus(turn - v));
    return constant_ + small * v - sum * softplus(v - turn);
  }
  const double excess = expm1mx(v), z = share * (excess + v);
  // Near the mode the linear parts cancel, so the first form leaves them out.
  if (std::abs(z) < 0.5) return constant_ - (sum * log1pmx(z) + small * excess);
  return constant_ - (sum * std::log1p(z) - small * v);
}

}  // namespace nonstat::core
