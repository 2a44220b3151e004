#include "boxes/half_line.hpp"

#include <algorithm>
#include <cmath>

#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"
#include "table/chebyshev.hpp"

namespace nonstat::core {
namespace {

// Of the integrals. log_integral allows 20 times as much for noise, which is still within 1e-10.
constexpr double kTolerance = 4e-12;
// Z is a normal variable times an independent one, so no peak in log |z| is narrower than this.
constexpr double kFeature = 0.5;
constexpr std::size_t kMostPoints = KronrodRule::kSize;  // for one call of the integrand

}  // namespace

ConditionalAmplitude::ConditionalAmplitude(const Model& model, std::size_t known, double log_q)
    : law_(model.law(static_cast<double>(known + 1))), log_q_(log_q) {
  // The variance lies between its usual size and the size of the known amplitudes.
  const double usual = law_->generator().shift() / 2;
  const double given = log_q_ > -kInf ? log_q_ / 2 : usual;
  if (log_q_ > -kInf) expand_generator();
  double s[kMostPoints], values[kMostPoints];
  for (std::size_t i = 0; i < kMostPoints; ++i)
    s[i] = usual + (given - usual) * static_cast<double>(i) / (kMostPoints - 1);
  log_integrand(0, s, kMostPoints, values);
  const auto best = std::max_element(values, values + kMostPoints) - values;
  centre_ = s[best];
  top_ = values[best];
  const auto f = [&](const double* at, std::size_t n, double* out) {
    log_integrand(0, at, n, out);
  };
  log_total_ = log_integral(f, {centre_, centre_, kFeature, false, 0}, kTolerance);
}

// Where log g(q) is large, subtracting it from log g(q + z^2) would leave only its rounding. But it
// is smooth in log q, so a polynomial through distant points gives that difference directly.
void ConditionalAmplitude::expand_generator() {
  constexpr double kCancelsFrom = 100;  // the curve's 1e-13 of this is a tenth of 1e-10
  const Curve& curve = law_->generator().curve();
  const double t = log_q_ - law_->generator().shift();
  at_q_ = curve(t);
  if (std::abs(at_q_) < kCancelsFrom) return;
  // The slope errs by about the curve's error over the reach, so that a shorter one is too noisy.
  constexpr double kLongestReach = 2;
  constexpr int kMostHalvings = 10;
  const auto& basis = Chebyshev<kTerms>::get();
  for (int halvings = 0; halvings <= kMostHalvings; ++halvings) {
    reach_ = std::ldexp(kLongestReach, -halvings);
    double values[kTerms], terms[kTerms];
    for (int i = 0; i < kTerms; ++i) values[i] = t + reach_ * basis.node[i];
    curve(values, kTerms, values);
    basis.to_series(values, terms);
    const double last = std::abs(terms[kTerms - 1]) + std::abs(terms[kTerms - 2]);
    if (last <= curve.tolerance().at(t, std::abs(at_q_)))
      return basis.to_powers(values, series_.data());
  }
  throw AccuracyError(
      "the density is too rough at the given values to condition on them; use less extreme values");
}

// The logarithm of |z|^(power + 1) g(q + z^2), less a constant.
void ConditionalAmplitude::log_integrand(int power, const double* s, std::size_t n,
                                         double* out) const {
  const Generator& generator = law_->generator();
  double fall[kMostPoints] = {};  // the logarithm of max(q, z^2) / (q + z^2)
  for (std::size_t i = 0; i < n; ++i) fall[i] = std::abs(2 * s[i] - log_q_);
  kernels<ElementaryKernels>().logistic(fall, 1, true, n, fall);
  for (std::size_t i = 0; i < n; ++i)
    out[i] = std::max(2 * s[i], log_q_) - generator.shift() - fall[i];
  generator.curve()(out, n, out);
  for (std::size_t i = 0; i < n; ++i) {
    if (reach_ > 0) out[i] -= at_q_;
    if (2 * s[i] < log_q_ && -fall[i] < reach_) {
      const double x = -fall[i] / reach_;
      double sum = 0;
      for (int j = kTerms - 1; j > 0; --j) sum = (sum + series_[j]) * x;
      out[i] = sum;
    }
    out[i] += s[i] - top_ + power * (s[i] - centre_);
  }
}

// The logarithm of the mean of (|Z| / e^centre)^power, taken where log |Z| is above s (side 1) or
// below it (side -1).
double ConditionalAmplitude::log_mass(int power, double s, double side) const {
  poll_interrupt();
  const auto f = [&](const double* at, std::size_t n, double* out) {
    log_integrand(power, at, n, out);
  };
  // A normal tail falls by less than 1 over this step until it underflows.
  constexpr double kProbe = 1e-4;
  const double ends[2] = {s, s + side * kProbe};
  double values[2];
  f(ends, 2, values);
  const double slope = (values[0] - values[1]) / kProbe;
  // Far below the least double, at e^-745, the size of the integrand tells enough.
  constexpr double kNegligible = -2000;
  if (values[0] < kNegligible && side * (s - centre_) > 0) return values[0];
  // The search for the mass must take its first sample before the integrand has become negligible.
  constexpr double kFirstFall = 10;
  const double step = slope * kFeature > kFirstFall ? kFirstFall / slope : kFeature;
  return log_integral(f, {s, s, step, true, side}, kTolerance) - log_total_;
}

// The same probability at `to`, from its `known` logarithm at `from`. One panel mostly spans the
// step.
double ConditionalAmplitude::moved_log_mass(double from, double known, double to,
                                            double side) const {
  const auto f = [&](const double* at, std::size_t n, double* out) {
    log_integrand(0, at, n, out);
    kernels<ElementaryKernels>().exp(out, 1, -known - log_total_, n, out);
  };
  const double edges[2] = {std::min(from, to), std::max(from, to)};
  const Integral between = gauss_kronrod(f, edges, 2, {kTolerance});
  const double change = side * (to - from) < 0 ? between.value : -between.value;
  constexpr double kMostLost = 0.75;  // of the mass; the error of the rest then grows 4 times
  return between.converged && change > -kMostLost ? known + std::log1p(change)
                                                  : log_mass(0, to, side);
}

// The log |z| beyond which each side has the probability `tail`, for 0 < tail < 1/2. It solves for
// the smaller of the masses outside and inside, by Newton's method on log(-log mass). That is
// nearly straight in a light tail, and concave in a heavy one.
double ConditionalAmplitude::log_distance(double tail) const {
  const double side = tail < 0.25 ? 1 : -1;
  const double wanted = side > 0 ? std::log(2 * tail) : std::log1p(-2 * tail);
  // A Newton step that changes the logarithm of the mass by this share leaves its square as error.
  constexpr double kLastStep = 1e-7;
  // A step is added to the mass if it is this short in s, and in the logarithm of the mass. The
  // nodes of one panel then cannot miss what lies on it.
  constexpr double kShortStep = 3;
  constexpr int kMostSteps = 200;  // bisection alone would need under half of them
  double low = -kInf, high = kInf, longest = 1;
  double s = centre_ + side * kFeature;
  double mass = log_mass(0, s, side);
  for (int count = 0; count < kMostSteps; ++count) {
    const bool short_of_root = side * (mass - wanted) > 0;
    (short_of_root ? low : high) = s;
    double log_density = 0;
    log_integrand(0, &s, 1, &log_density);
    const double slope = std::exp(log_density - log_total_ - mass);
    const double miss = std::log(wanted / mass);
    double step = -side * miss * mass / slope;
    if (std::abs(miss) < kLastStep && std::abs(step) < kLastStep) return s + step;
    if (!(std::abs(step) < longest)) {
      step = short_of_root ? longest : -longest;
      longest *= 2;
    }
    const double next = s + step > low && s + step < high ? s + step : (low + high) / 2;
    if (next <= low || next >= high) return s;  // no double is left between them
    const bool near = std::max(std::abs(next - s), std::abs(mass - wanted)) < kShortStep;
    mass = near ? moved_log_mass(s, mass, next, side) : log_mass(0, next, side);
    s = next;
  }
  throw AccuracyError(
      "the search for a conditional quantile did not settle; use a less extreme level");
}

double ConditionalAmplitude::cdf(double z) const {
  if (std::isnan(z)) return z;
  if (z == 0) return 0.5;
  const double log_both = std::isinf(z) ? -kInf : log_mass(0, std::log(std::abs(z)), 1);
  const double tail = std::exp(std::min(log_both, 0.0) - kLog2);
  return z < 0 ? tail : 1 - tail;
}

double ConditionalAmplitude::quantile(double p) const {
  if (!(p >= 0 && p <= 1)) return kNaN;
  if (p == 0.5) return 0;
  const double tail = std::min(p, 1 - p);
  return std::copysign(tail == 0 ? kInf : std::exp(log_distance(tail)), p - 0.5);
}

// By symmetry, the part of the mean between a negative quantile and its opposite is 0.
double ConditionalAmplitude::shortfall(double level) const {
  if (!(level >= 0 && level <= 1)) return kNaN;
  if (level == 1) return kInf;
  if (level == 0) return 0;
  // At the median, the part nearer than at this tail is below rounding.
  const double s = log_distance(std::min({level, 1 - level, 0.5 - kEps}));
  return std::exp(log_mass(1, s, 1) + centre_ - kLog2 - std::log1p(-level));
}

}  // namespace nonstat::core
