#include "special/any_sign.hpp"

#include <boost/multiprecision/cpp_bin_float.hpp>

#include "runtime/errors.hpp"
#include "special/continuation.hpp"
#include "special/hyp1f1_far.hpp"

namespace nonstat::core {

// Its range has no practical end.
template <unsigned kBits>
using Float = boost::multiprecision::number<
    boost::multiprecision::cpp_bin_float<kBits, boost::multiprecision::digit_base_2>>;
template <unsigned kBits>
struct Arithmetic<Float<kBits>> {
  static constexpr double kRounding = kBits == 256 ? 0x1p-256 : 0x1p-512, kLeastTerm = 0;
  static constexpr double kPhase = 30;  // the most that the shadows in doubles bear
  static constexpr long kMostTerms = 200'000;
};

namespace {

using Answer = std::optional<SignedLog>;

constexpr SignedLog kOne{0, 1}, kPole{kInf, 1};

// attempt(a zero of the type) in each type in turn, for parameters whose sizes add up so.
template <class Attempt>
SignedLog widening(double size, Attempt attempt) {
  // Beyond the first, the wide types take seconds and mostly fail. Beyond the second, all do.
  constexpr double kLargestInWide = 3e3, kLargest = 1e5;
  if (const Answer answer = size < kLargest ? attempt(DoubleDouble(0)) : Answer()) return *answer;
  if (size > kLargestInWide)
    throw AccuracyError("such large parameters cancel by more than 18 digits");
  if (const Answer answer = attempt(Float<256>(0))) return *answer;
  // With more bits, the variance of an error would overflow.
  if (const Answer answer = attempt(Float<512>(0))) return *answer;
  throw AccuracyError("the terms cancel by more than 140 digits, or are too many");
}

// Whether the type holds p - q. Otherwise a tiny one is lost, and with it a distance from a pole.
template <class Real>
bool holds_difference(double p, double q) {
  const Real difference = Real(p) - q;
  return difference + q == Real(p) && Real(p) - difference == Real(q);
}

// Whether the series of (p)_k / (c)_k ends before c makes a pole.
bool ends_first(double p, double c) { return ends(p) && (!ends(c) || p >= c); }

// The product of Gamma over the first arguments, divided by that over the second. It adds the
// rounding of its logarithm to `error`.
SignedLog gamma_ratio(std::initializer_list<DoubleDouble> above,
                      std::initializer_list<DoubleDouble> below, double& error) {
  Long sum = 0, sizes = 0;
  double sign = 1;
  for (const auto& [arguments, power] : {std::pair(above, 1), std::pair(below, -1)}) {
    for (const DoubleDouble x : arguments) {
      const LogGamma own = signed_log_gamma(x);
      sum += power * own.log_abs, sizes += 1 + extended::abs(own.log_abs), sign *= own.sign;
    }
  }
  if (sum == -kInf) return {-kInf, 0};
  error += static_cast<double>(sizes * kLongEpsilon);
  return {static_cast<double>(sum), sign};
}

// Gamma functions of parameters up to 1,000 meet it.
bool is_tolerable(double error, double log) { return error < 1e-11 * std::max(1.0, std::abs(log)); }

SignedLog gamma_ratio(std::initializer_list<DoubleDouble> above,
                      std::initializer_list<DoubleDouble> below) {
  double error = 0;
  const SignedLog ratio = gamma_ratio(above, below, error);
  if (is_tolerable(error, ratio.log_abs)) return ratio;
  throw AccuracyError("the gamma functions of such large parameters cancel");
}

// The series at `at`, which moves by `factor` until that keeps 25 digits or more. The solution is
// then followed to x. The nearer it starts, the less another one can outgrow it.
template <class Real, class Series>
Solution<Real> continued(const Equation<Real>& equation, Series series, double at, double factor,
                         double x) {
  constexpr int kMaxMoves = 40;  // a cap; the terms then fall from the start at any parameters
  const double most = std::sqrt(1e-20 / Arithmetic<Real>::kRounding);
  Solution<Real> w = series(at);
  for (int i = 0; i < kMaxMoves && !(w.loss() < most); ++i) w = series(at *= factor);
  return equation.follow(w, at, x);
}

// DLMF 13.7.3, and from where that converges, inward. U is the solution that grows that way, unless
// it is a polynomial.
template <class Real>
Answer tricomi(double a, double b, double x) {
  const Real other = Real(1) - b + a;
  const auto far = [&](double at) {
    Solution<Real> w = power_series<Real>(a, other, {}, Real(-1) / at);
    const double* const e = w.errors;
    w.slope = -(w.slope + w.value * a), w.log_factor = -a * std::log(at);
    w.errors[2] = e[2] + a * a * e[0];
    return w;
  };
  if (other == 0) return SignedLog{-a * std::log(x), 1};
  if (ends(a) || ends(other)) return far(x).vouched();
  // The least term is about e^-at.
  const double at = std::max(
      x, 2 * (std::abs(a) + std::abs(double(other))) - 1.1 * std::log(Arithmetic<Real>::kRounding));
  return continued(Equation<Real>{a, {}, b}, far, at, 2, x).vouched();
}

// 2F1(a, b; c; 1 - y) e^more by DLMF 15.8.4, which spares the many steps towards y = 0.
template <class Real>
Answer connected(const Real& a, const Real& b, double c, const Real& y, double more) {
  const auto narrowed = [](const Real& p) {
    return DoubleDouble(double(p), double(p - double(p)));
  };
  const Real rest_a = Real(c) - a, rest_b = Real(c) - b, s = rest_a - b;
  if (ends(s) || ends(-s)) return {};
  double error = 0, sizes = std::abs(more);
  const auto part = [&](const Real& p, const Real& q, const Real& w, double log) -> Answer {
    const SignedLog factor =
        gamma_ratio({c, narrowed(w)}, {narrowed(Real(c) - p), narrowed(Real(c) - q)}, error);
    if (factor.sign == 0) return factor;
    const Answer sum = power_series<Real>(p, q, Real(1) - w, y, true).vouched(log + factor.log_abs);
    if (!sum || sum->sign == 0) return {};
    sizes += std::abs(log) + std::abs(factor.log_abs) + std::abs(sum->log_abs);
    return SignedLog{sum->log_abs, sum->sign * factor.sign};
  };
  Answer one = part(a, b, s, 0),
         two = one ? part(rest_a, rest_b, -s, double(s) * std::log(double(y))) : one;
  if (!two) return {};
  if (one->log_abs < two->log_abs) std::swap(one, two);
  const double share = one->sign * two->sign * std::exp(two->log_abs - one->log_abs);
  const double log = more + one->log_abs + std::log1p(share);
  constexpr double kOfSeries = 2e-13;  // the most that two vouched sums may be off
  if (!is_tolerable((error + sizes * kEps + kOfSeries) / (1 + share), log) || std::isinf(log))
    return {};
  return SignedLog{log, one->sign};
}

// If the series ends, a is the parameter that ends it.
template <class Real>
Answer gauss(double a, double b, double c, double x) {
  const bool exact = holds_difference<Real>(c, a) && holds_difference<Real>(c, b);
  // The series in x, and those of Euler and Pfaff (DLMF 15.8.1), each times (1 - x)^power.
  struct Form {
    Real a, b, argument;
    double power;
    bool holds;
  };
  const Real rest_a = Real(c) - a, rest_b = Real(c) - b, turned = Real(x) / (Real(x) - 1);
  // At an integer c, a form holds if it ends before the pole by a parameter that can stay whole
  // while c moves.
  const bool whole = ends(c), others = exact && x < 1;
  const Form forms[] = {
      {a, b, x, 0, true},
      {a, rest_b, turned, -a, others},
      {rest_a, b, turned, -b, others && (!whole || ends_first(b, c))},
      {rest_a, rest_b, x, double(rest_a - b), others && (!whole || (ends(rest_b) && b <= 0))}};
  // Beyond this a series needs more terms than the steps do.
  constexpr double kNear = 0.9;
  for (const Form& form : forms) {
    const double t = double(form.argument);
    if (form.holds && (ends(form.a) || ends(form.b) || (t > 0 && t < kNear))) {
      const double log = form.power ? form.power * std::log1p(-x) : 0;
      if (form.a == 0 || form.b == 0) return SignedLog{log, 1};
      if (const Answer sum =
              power_series<Real>(form.a, form.b, c, form.argument, true).vouched(log))
        return sum;
    }
  }
  if (whole || x >= 1) return {};
  const Real gap = Real(1) - x;
  const Answer near = !exact       ? Answer()
                      : x >= kNear ? connected<Real>(a, b, c, gap, 0)
                      : double(turned) >= kNear
                          ? connected<Real>(a, rest_b, c, Real(1) / gap, -a * std::log1p(-x))
                          : Answer();
  if (near) return near;
  const auto series = [&](double at) { return power_series<Real>(a, b, c, at); };
  return continued(Equation<Real>{a, b, c}, series, std::clamp(x, -0.5, 0.5), 0.5, x).vouched();
}

// By DLMF 13.2.39 the terms keep one sign from k = max(-a, -b) on.
template <class Real>
Answer kummer(double given, double b, double x) {
  const bool turned = x < 0 && !ends(given) && holds_difference<Real>(b, given);
  const Real a = turned ? Real(b) - given : Real(given);
  const double z = turned ? -x : x, more = turned ? x : 0;
  const Answer sum = power_series<Real>(a, {}, b, z, true).vouched(more);
  if (sum || ends(b)) return sum;
  const auto series = [&](double at) { return power_series<Real>(a, {}, b, at); };
  return continued(Equation<Real>{a, {}, b}, series, z / 2, 0.5, z).vouched(more);
}

// DLMF 15.4(ii), for a series that does not end.
SignedLog gauss_at_one(double a, double b, double c) {
  const DoubleDouble rest_a = DoubleDouble(c) - a, rest_b = DoubleDouble(c) - b, s = rest_a - b;
  if (double(s) > 0) return gamma_ratio({c, s}, {rest_a, rest_b});
  return {kInf, signed_log_gamma(c).sign * signed_log_gamma(a).sign * signed_log_gamma(b).sign};
}

}  // namespace

SignedLog any_log_hyperu(double a, double b, double x) {
  if (a == 0) return kOne;
  if (x == kInf) return kPole;
  if (x == 0) {  // DLMF 13.2(iii)
    const DoubleDouble rest = DoubleDouble(1) - b;
    if (b < 1) return gamma_ratio({rest}, {rest + a});
    if (!ends(a)) return {kInf, signed_log_gamma(a).sign};
    return {gamma_ratio({DoubleDouble(b) - a}, {b}).log_abs, std::fmod(a, 2) ? -1.0 : 1.0};
  }
  return widening(std::abs(a) + std::abs(b),
                  [&](auto zero) { return tricomi<decltype(zero)>(a, b, x); });
}

SignedLog any_log_hyp2f1(double a, double b, double c, double x) {
  if (x == 0 || a == 0 || b == 0) return kOne;
  const bool polynomial = ends_first(a, c) || ends_first(b, c);
  if (std::isinf(x) || (x > 1 && !polynomial)) return {kNaN, kNaN};
  if (!polynomial && ends(c)) return kPole;
  if (!polynomial && x == 1) return gauss_at_one(a, b, c);
  if (ends(b) && !(ends(a) && a > b)) std::swap(a, b);
  // DLMF 15.4.24, whose zeros may be multiple ones
  if (const DoubleDouble rest = DoubleDouble(c) - b; x == 1 && ends(rest) && double(rest) > a)
    return {-kInf, 0};
  return widening(std::abs(a) + std::abs(b) + std::abs(c),
                  [&](auto zero) { return gauss<decltype(zero)>(a, b, c, x); });
}

SignedLog any_log_hyp1f1(double a, double b, double x) {
  if (ends(b) && !(a < 0 && ends_first(a, b))) return kPole;
  if (a == 0 || x == 0) return kOne;
  if (!ends(b)) {
    if (a == b) return {x, 1};
    if (const Answer answer = hyp1f1_at_large_x(a, b, x)) return *answer;
  }
  return widening(std::abs(a) + std::abs(b),
                  [&](auto zero) { return kummer<decltype(zero)>(a, b, x); });
}

}  // namespace nonstat::core
