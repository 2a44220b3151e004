// log U(a, b, x). Both methods rest on DLMF 13.4.4, and have no special case at integer b:
//   Gamma(a) U = the integral of t^(a-1) (1 + t)^p exp(-x t) over t > 0, with p = b - a - 1.
#pragma once

#include "runtime/compiler.hpp"
#include "special/quick.simd.hpp"
#include "special/quick/series.hpp"

namespace nonstat::core {
namespace {
namespace hyperu {

struct Function {
  static constexpr int kArguments = 3, kResults = 1;
  static NONSTAT_INLINE Mask domain(Vec a, Vec b, Vec x) {
    return (a > kTinyParameter) & (a <= kMaxSpecialParameter) & (abs(b) <= kMaxSpecialParameter) &
           (x > 0.0) & (x < kInfinity);
  }
};

// DLMF 13.7.3, from the Taylor series of (1 + t)^p. By Lagrange's remainder, all from term k on is
// at most that term, times (1 - (p - k) / x)^-(a + k) while k < p.
struct Asymptotic {
  // The least term is about exp(-x) x^(a - p - 1), and the first is a p / x. Where the second
  // condition holds, the factor above stays below 100.
  static NONSTAT_INLINE Mask covers(Vec a, Vec b, Vec x) {
    const Vec p = abs(b - a - 1.0);
    return (x > fma(a + p, Vec(3), Vec(40))) & (x > 0.25 * (a + p) * (a + p)) & (x < 1e300);
  }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec x) const {
    const Vec p = b - a - 1.0, inverse = 1.0 / x;
    const SeriesSum sum = sum_series(
        48, [&](Vec k) { return Ratio{(a + k) * (p - k) * inverse, k + 1.0}; },
        [&](Vec k) { return Ratio{select(k < p, Vec(100), Vec(1)), Vec(1)}; });
    const Vec power = a * log(x);
    return {checked(sum.log_abs() - power, sum.relative_roundings() + power)};
  }
};

// Sums the integrand, relative to its peak, at t = peak * factor^k on one side after the other.
// A side ends where the integrand is negligible, or the left one at `edge`.
struct Walk {
  // A longer walk, over a plateau at tiny x, costs more than the adaptive quadrature.
  static constexpr int kMaxNodes = 256;

  Vec a, p, x, peak, inverse, edge;           // inverse = 1 / (1 + peak)
  Vec last_t, last_f = Vec(1), sum = Vec(1);  // the leftmost node so far

  NONSTAT_INLINE Vec integrand(Vec t, Vec distance) const {
    return bounded_exp(fma(a, distance, fma(p, log((1.0 + t) * inverse), x * (peak - t))));
  }
  // Towards t = 0 the integrand may fall as slowly as t^a.
  NONSTAT_INLINE Vec negligible(bool left) const {
    return left ? kNegligible * min(a, Vec(1)) : Vec(kNegligible);
  }

  // step = log(factor). Returns the lanes that did not end.
  template <bool kLeft>
  NONSTAT_INLINE Mask side(Vec factor, Vec step) {
    const Vec least = negligible(kLeft);
    Mask open = kLeft ? peak > edge : Mask(true);
    Vec t = peak, k(0);
    for (int n = 0; n < kMaxNodes && any(open); ++n) {
      const Vec f = zero_unless(open, integrand(t *= factor, (k += 1.0) * step));
      sum += f;
      if (kLeft) last_t = select(open, t, last_t), last_f = select(open, f, last_f);
      open = open & (f > least * sum);
      if (kLeft) open = open & (t > edge);
    }
    return open;
  }

  // The same, bit for bit, when all lanes hold one point: its nodes then go in the lanes.
  template <bool kLeft>
  NONSTAT_INLINE Mask alone(Vec factor, Vec step) {
    const double least = negligible(kLeft).get(0), end = kLeft ? edge.get(0) : 0;
    double total = sum.get(0);
    bool open = peak.get(0) > end;
    Vec base = peak;
    for (int n = 0; n < kMaxNodes && open; n += kLanes) {
      Vec nodes = base;
      for (std::size_t i = 0; i < kLanes; ++i)
        nodes = select(lane_numbers() == double(i), base *= factor, nodes);
      alignas(64) double t[kLanes], f[kLanes];
      nodes.store_aligned(t);
      integrand(nodes, (lane_numbers() + (n + 1.0)) * step).store_aligned(f);
      std::size_t i = 0;
      for (; i < kLanes && open; ++i) {
        total += f[i];
        open = f[i] > least * total && t[i] > end;
      }
      if (kLeft) last_t = Vec(t[i - 1]), last_f = Vec(f[i - 1]);
    }
    sum = Vec(total);
    return Mask(open);
  }
};

// The trapezoidal rule in log t, outward from the peak. By Poisson's sum its error is the
// integrand's Fourier transform at omega = 2 pi / step. That falls as |Gamma(c + i omega)| /
// Gamma(c) or faster, where c adds up the concave terms of the logarithm's curvature at the peak.
class Trapezoid {
 public:
  // Beyond these the position of the peak may overflow.
  static NONSTAT_INLINE Mask covers(Vec, Vec, Vec x) { return (x > 1e-100) & (x < 1e100); }

  NONSTAT_INLINE Result operator()(Vec a, Vec b, Vec x) {
    if (watch_.changed({a})) log_gamma_ = log_gamma(a);
    const Vec p = b - a - 1.0, edge = 1.0 / (x + abs(p) + 8.0);  // left_tail() serves below it
    // The peak solves x t^2 - linear t - a = 0.
    const Vec linear = b - 1.0 - x, far = abs(linear) + sqrt(fma(linear, linear, 4.0 * a * x));
    const Mask rising = linear > 0.0;
    const Vec peak = max(edge, select(rising, far, a + a) / select(rising, x + x, far));
    const Vec inverse = 1.0 / (1.0 + peak);
    const Vec curvature = peak * fma(max(-p, Vec(0)) * inverse, inverse, x);
    // At omega^2 = 620 + 76 c the error is 2e-16 for any c; the rest is a margin.
    const Vec growth = exp(6.283185307179586 / sqrt(fma(curvature, Vec(80), Vec(720))));
    const Vec h = log(growth);  // the step that the rounded factor makes

    Walk walk{a, p, x, peak, inverse, edge, peak};
    const bool alone = all((a == a.get(0)) & (b == b.get(0)) & (x == x.get(0)));
    const Vec shrink = 1.0 / growth;
    const Mask endless = alone ? walk.alone<false>(growth, h) : walk.side<false>(growth, h);
    const Mask failed = endless | (alone ? walk.alone<true>(shrink, log(shrink))
                                         : walk.side<true>(shrink, log(shrink)));
    Vec sum = walk.sum;
    if (const Mask reached = walk.last_t <= edge; any(reached)) {
      sum +=
          zero_unless(reached, walk.last_f * left_tail(a, p, x, min(walk.last_t, edge), h, growth));
    }

    const Vec near = a * log1p(1.0 / peak), power = (b - 1.0) * log1p(peak), decay = x * peak;
    const Vec width = guarded_log(h * sum);
    const Vec roundings = near + abs(power) + decay + abs(log_gamma_) + abs(width) + abs(p) + a;
    // The quadrature forms these terms in extended precision once they are large, so it takes over
    // early.
    constexpr double kMargin = 2;
    return {checked((power - decay) - (near + log_gamma_) + width,
                    select(failed, Vec(kInfinity), kMargin * roundings))};
  }

 private:
  // The sum over all nodes left of t, relative to the integrand at t. There (1 + t)^p exp(-x t) is
  // its Taylor series, and each power of t sums geometrically. At t <= edge, term 20 is below
  // 1e-18.
  static NONSTAT_INLINE Vec left_tail(Vec a, Vec p, Vec x, Vec t, Vec h, Vec growth) {
    constexpr int kTerms = 20;
    const Vec drift = (p - x) * t, pull = x * t * t;
    Vec excess = expm1(min(a * h, Vec(600)));  // growth^(a + k) - 1
    Vec before(0), term(1), value(0), tail(0);
    NONSTAT_UNROLL(20)
    for (int k = 0; k < kTerms; ++k) {
      value += term;
      tail += term / excess;
      excess = fma(excess, growth, growth - 1.0);
      const Vec next = fms(fnma(Vec(k), t, drift), term, pull * before) * (1.0 / (k + 1));
      before = term;
      term = next;
    }
    return tail / value;
  }

  Watch<1> watch_;
  Vec log_gamma_ = Vec(0);
};

}  // namespace hyperu
}  // namespace
}  // namespace nonstat::core
