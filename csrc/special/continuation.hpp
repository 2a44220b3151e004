// Solutions of Gauss's and Kummer's differential equations, in a type wider than double.
//
// One starts as a series, and is carried on by Taylor steps. That needs no gamma function, and so
// has no special case at integer parameters. Its rounding errors travel with it as a covariance,
// which tells at the end whether the type was wide enough.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "precision/double_double.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

// What differs between the types: a rounding, the least term that keeps all its digits, the length
// of a step, and the number of terms that take about a fifth of a second.
template <class Real>
struct Arithmetic;
template <>
struct Arithmetic<DoubleDouble> {
  static constexpr double kRounding = 1e-32, kLeastTerm = 1e-280;
  static constexpr double kPhase = 14;  // it costs 6 of the digits
  static constexpr long kMostTerms = 10'000'000;
};

// Whether (p)_k is 0 from some k on.
template <class Real>
bool ends(const Real& p) {
  return double(p) <= 0 && p == Real(std::round(double(p)));
}

// w and x w', each times divisor * 2^-exponent * e^-log_factor.
template <class Real>
struct Solution {
  Real value, slope;
  double errors[3];  // in roundings: the value's variance, the covariance, the slope's variance
  long exponent = 0;
  double divisor = 1, log_factor = 0;

  static Solution failed() { return {0, 0, {kInf, 0, kInf}}; }

  // The error of both, in roundings of the larger.
  double loss() const {
    return std::sqrt(errors[0] + errors[2]) / (std::abs(double(value)) + std::abs(double(slope)));
  }

  // Keeps the larger of the two near 1.
  void normalise() {
    int shift;
    std::frexp(std::abs(double(value)) + std::abs(double(slope)), &shift);
    value = ldexp(value, -shift), slope = ldexp(slope, -shift), exponent += shift;
    for (double& error : errors) error = std::ldexp(error, -2 * shift);
  }

  // Of w e^more. Empty unless the errors are small enough.
  std::optional<SignedLog> vouched(double more = 0) const {
    constexpr double kTolerance = 1e-13;
    // So near to a root, beside the 16 digits of the arguments, that it must be the root itself.
    constexpr double kRoot = 1e-100;
    const double size = double(value), error = std::sqrt(errors[0]) * Arithmetic<Real>::kRounding;
    if (std::abs(size) + error < kRoot * std::abs(double(slope))) return SignedLog{-kInf, 0};
    if (!(error < kTolerance * std::abs(size) && std::isfinite(size))) return {};
    int top, bottom;
    const double ratio = std::frexp(size, &top) / std::frexp(divisor, &bottom);
    constexpr double kLog2Low = 2.3190468138462996e-17;
    const DoubleDouble scale = DoubleDouble(kLog2, kLog2Low) * double(exponent + top - bottom);
    return SignedLog{double(scale + more + log_factor + std::log(std::abs(ratio))),
                     std::copysign(1.0, ratio)};
  }
};

// The sum of (a)_k (b)_k x^k / ((c)_k k!). Without b it is Kummer's function. Without c it is the
// asymptotic series of U, and x is negative and well below 1 / (|a| + |b|) unless the series ends.
// If `last`, nothing but the digits of a double is wanted of the sum.
template <class Real>
Solution<Real> power_series(const Real& a, const std::optional<Real>& b,
                            const std::optional<Real>& c, const Real& x, bool last = false) {
  using Own = Arithmetic<Real>;
  const double size_a = double(a), size_b = b ? double(*b) : 0, size_x = std::abs(double(x));
  const double size_c = c ? double(*c) : 1;
  const bool finite = ends(a) || (b && ends(*b));
  // No ratio of terms after term k exceeds this; see special/quick/hyp2f1.hpp and hyp1f1.hpp.
  const auto later_ratio = [&](double k) {
    const double A = std::abs(size_a + k), B = std::abs(size_b + k), C = size_c + k;
    if (!c) return finite ? kInf : A * B * size_x / C;
    if (!(C > 0)) return kInf;
    return size_x * (b ? std::max({1.0, A * B / (C * (k + 1)), (A + B) / (C + k + 1)})
                       : std::max(A, std::min(C, k + 1)) / (C * (k + 1)));
  };
  // Times c, so that a tiny one cannot make the terms overflow.
  Solution<Real> sum{c.value_or(1), 0, {}, 0, size_c};
  Real term = b ? a * *b * x : a * x;
  double mass = std::abs(sum.divisor), moment = 0;
  for (double k = 1; k < Own::kMostTerms; ++k) {
    if (static_cast<long>(k) % 4096 == 0) poll_interrupt();
    constexpr int kLarge = 300;  // the square of a mass stays a double
    for (; std::abs(double(term)) > 0x1p300; sum.exponent += kLarge) {
      if (Own::kLeastTerm && std::isinf(double(term))) return sum.failed();
      for (Real* own : {&term, &sum.value, &sum.slope}) *own = ldexp(*own, -kLarge);
      mass = std::ldexp(mass, -kLarge), moment = std::ldexp(moment, -kLarge);
    }
    const double size = std::abs(double(term)), ratio = later_ratio(k);
    if (!(size >= Own::kLeastTerm)) break;
    sum.value = sum.value + term, sum.slope = sum.slope + term * k;
    mass += size, moment += k * size;
    const Real next_a = a + k, next_b = b ? *b + k : Real(1);
    const double negligible =
        std::max(Own::kRounding * moment, last ? 1e-18 * std::abs(double(sum.value)) : 0);
    if (next_a == 0 || next_b == 0 || (ratio < 1 && k * size <= negligible * (1 - ratio))) {
      const double each = 4 * k;  // the variance that so many steps give to a term
      sum.errors[0] = each * mass * mass, sum.errors[2] = each * moment * moment;
      return sum;
    }
    if (!c && !finite && k * size_x > 1) break;  // past its least term
    term = term * (b ? next_a * next_b * x : next_a * x) / (c ? (*c + k) * (k + 1) : Real(k + 1));
  }
  return sum.failed();
}

// x (1 - x) w'' + (c - (a + b + 1) x) w' = a b w, or without b, x w'' + (c - x) w' = a w.
template <class Real>
struct Equation {
  Real a;
  std::optional<double> b;
  double c;

  // From one point to another on the same side of the singular ones. A step spans at most `phase`
  // radians of an oscillation, or that much growth in the logarithm, and so cancels at most
  // e^phase.
  Solution<Real> follow(Solution<Real> w, double at, double end,
                        double phase = Arithmetic<Real>::kPhase) const {
    const double A = double(a);
    for (long terms = 0; at != end;) {
      poll_interrupt();
      w.normalise();
      constexpr double kLeastVariance =
          1e-280;  // stands for what the doubles below lose to underflow
      w.errors[2] = std::max(w.errors[2], kLeastVariance);
      const double gap = b ? 1 - at : 1, distance = std::abs(at);
      const double rate = std::abs(c / at - (b ? A + *b + 1 - c : 1) / gap) +
                          std::sqrt(std::abs(A * b.value_or(1)) / distance) / std::sqrt(gap);
      // A third of the way to a singular point at most, so that the series converges fast.
      const double reach = std::min(std::min(distance, b ? gap : kInf) / 3, phase / rate);
      double next = end > at ? std::min(end, at + reach) : std::max(end, at - reach);
      if (next == at) next = std::nextafter(at, end);
      terms += step(w, at, next);
      if (!(w.loss() * Arithmetic<Real>::kRounding < 1) || terms > Arithmetic<Real>::kMostTerms / 4)
        return w.failed();
      at = next;
    }
    return w;
  }

 private:
  // Two solutions in doubles shadow w, and tell what becomes of its errors. Returns the number of
  // terms.
  int step(Solution<Real>& w, double at, double next) const {
    constexpr int kMaxTerms = 2000;  // a cap; they end up falling by 2 or more each
    const double h = next - at;      // exact, as they are within a factor of 2
    const Real r = Real(h) / at, s = b ? Real(h) / (Real(1) - at) : Real(h), both = r * s;
    // (k + 1)(k + 2) t_(k+2) = (a + k)(b + k) r s t_k - (k + 1) drift t_(k+1)
    Real drift = r * c - (b ? s * (a + *b + 1 - c) : s);
    const Real change = b ? r - s : r;
    Real before = w.value, current = w.slope * r, value = before + current, moment = current;
    struct {
      double before, current, value, moment;
    } shadows[] = {{1, 0, 1, 0}, {0, double(r), double(r), double(r)}};
    double mass = std::abs(double(before)) + std::abs(double(current)),
           masses = std::abs(double(current));
    int k = 0;
    for (bool open = true; open; ++k, drift = drift + change) {
      if (k == kMaxTerms) return w = w.failed(), k;
      const double n = k + 2, product = (n - 1) * n;
      const Real pull = b ? (a + k) * (Real(*b) + k) * both : (a + k) * both;
      const Real following = (pull * before - drift * current * (n - 1)) / product;
      before = current, current = following;
      value = value + current, moment = moment + current * n;
      const double size = std::abs(double(current));
      mass += size, masses += n * size;
      open = n * (size + std::abs(double(before))) > Arithmetic<Real>::kRounding * masses;
      const double p = double(pull) / product, q = double(drift) / n;
      for (auto& own : shadows) {
        const double term = p * own.before - q * own.current;
        own = {own.current, term, own.value + term, own.moment + n * term};
        open |= std::abs(term) + std::abs(own.before) > 1e-12;
      }
    }
    const double stretch = next / h;
    const double rows[2][2] = {{shadows[0].value, shadows[1].value},
                               {shadows[0].moment * stretch, shadows[1].moment * stretch}};
    const auto carried = [&](int i, int j) {
      return rows[i][0] * (rows[j][0] * w.errors[0] + rows[j][1] * w.errors[1]) +
             rows[i][1] * (rows[j][0] * w.errors[1] + rows[j][1] * w.errors[2]);
    };
    constexpr double kEach = 16;  // the variance of a term's few roundings
    const double errors[] = {
        std::abs(carried(0, 0)) + kEach * mass * mass, carried(0, 1),
        std::abs(carried(1, 1)) + kEach * (masses * stretch) * (masses * stretch)};
    std::copy_n(errors, 3, w.errors);
    w.value = value, w.slope = moment * next / h;
    return k;
  }
};

}  // namespace nonstat::core
