// Where the path of laws/mellin.simd.hpp crosses the real axis, with a point in each lane.
//
// That is the minimum c of K(s) - s t - log |s|, on the side of 0 that gives the smaller tail. It
// is needed only to a fraction of the peak's width, so digamma(A) counts as log(A + 1/2) - 1 / A.
#pragma once

#include "laws/mellin.simd.hpp"
#include "runtime/compiler.hpp"
#include "special/gamma_lanes.hpp"

namespace nonstat::core {
namespace {

constexpr int kFactors = GammaProducts::kFactors;
// Stands for an infinite shape, and its square is still a double. It does not show below the
// farthest saddle, where the log probability is -1e60.
constexpr double kHugeShape = 1e150, kFarthestSaddle = 1e60;

struct Saddles {
  Vec c, t, width;       // NaN where there is none
  Vec moved[kFactors];   // shape + sign * c
  Vec shapes[kFactors];  // at most kHugeShape
  Vec log_peak;          // K(c) - c t
  Vec bend;              // 1 or -1: the side on which the integrand falls faster
};

class SaddleSearch {
 public:
  SaddleSearch(const GammaProducts& laws, std::size_t first, std::size_t n) : signs_(laws.signs) {
    for (int f = 0; f < kFactors; ++f) {
      const Vec given = laws.shared ? Vec(*laws.shapes[f]) : load_some(laws.shapes[f] + first, n);
      inverses_[f] = 1.0 / (at_.shapes[f] = xsimd::min(given, Vec(kHugeShape)));
    }
  }

  // Y is log-concave, so each side of its mean holds a mass of 1/e at least.
  const Saddles& for_points(Vec t) {
    move_to(Vec(0));
    solve(t > slope(), [&](Vec side, Vec& miss, Vec& rate) {
      miss = side * (slope() - t) - 1.0 / x_;
      rate = steepness_;
      // The integrand at c is then within 1% of its least, or within rounding of it.
      return miss * miss * x_ < steepness_ * xsimd::max(Vec(0.02), 1e-17 * x_);
    });
    return finish(t);
  }

  // For the t whose tail has the logarithm `target`, by Laplace's method.
  const Saddles& for_tails(Mask upper, Vec target) {
    constexpr double kLift = 0.2;  // that method's tail is at most e^0.09
    const Vec wanted = log(kLift - target);
    solve(upper, [&](Vec, Vec& miss, Vec& rate) {
      const Vec depth = xsimd::max(kLift - log_tail(), Vec(kLift / 2));
      miss = log(depth) - wanted;
      // Near 0 the other factors of Laplace's method undo the slope of its exponent.
      rate = xsimd::max(x_ * steepness_ - 1.0, Vec(0.1)) / depth;
      return xsimd::abs(depth - (kLift - target)) < Vec(0.1);
    });
    return finish(slope() - 1.0 / at_.c);
  }

 private:
  NONSTAT_INLINE void move_to(Vec c) {
    at_.c = c, x_ = xsimd::abs(c), steepness_ = 1.0 / x_;
    for (int f = 0; f < kFactors; ++f) {
      at_.moved[f] = xsimd::fma(c, Vec(signs_[f]), at_.shapes[f]);
      poles_[f] = 1.0 / at_.moved[f];
      steepness_ += x_ * xsimd::fma(poles_[f], poles_[f], 1.0 / (at_.moved[f] + 0.5));
    }
  }

  // The sum of sign * log(part(f) / shape).
  template <class Part>
  NONSTAT_INLINE Vec log_ratios(Part part) const {
    Vec above(1), below(1);
    for (int f = 0; f < kFactors; ++f) (signs_[f] > 0 ? above : below) *= part(f) * inverses_[f];
    return log(above / below);
  }

  // K'(c)
  NONSTAT_INLINE Vec slope() const {
    Vec sum = log_ratios([&](int f) { return at_.moved[f] + 0.5; });
    for (int f = 0; f < kFactors; ++f) sum -= signs_[f] * poles_[f];
    return sum;
  }

  // At the t whose saddle is c.
  NONSTAT_INLINE Vec log_tail() const {
    Vec sum(1), product = xsimd::sqrt(6.283185307179586477 * x_ * steepness_);
    for (int f = 0; f < kFactors; ++f) {
      const Vec s = signs_[f] * at_.c, base = at_.shapes[f] + 0.5, inverse = 1.0 / base;
      sum += xsimd::fms(base, log_of_sum(s * inverse, (at_.moved[f] + 0.5) * inverse), s) +
             s * poles_[f];
      product *= at_.moved[f] * inverses_[f];
    }
    return sum - log(product);
  }

  // Newton's method within a bracket, in w: |c| = 1 / (1 / edge + e^-w), where the edge is the
  // nearest pole. measure(side, miss, rate) gives a rising function and its derivative in log |c|,
  // and tells where that is near enough to 0.
  template <class Measure>
  NONSTAT_INLINE void solve(Mask upper, Measure measure) {
    constexpr int kMaxRounds = 60;  // a cap; the bulk takes about four
    // Towards a pole the function is exponential in w, and a long step would overshoot.
    constexpr double kLongestStep = 2.5;
    const Vec side = xsimd::select(upper, Vec(1), Vec(-1));
    Vec edge(0);  // its inverse
    for (int f = 0; f < kFactors; ++f)
      edge = xsimd::select(side * signs_[f] < Vec(0), xsimd::max(edge, inverses_[f]), edge);
    Vec w = -log(edge + 0.3), low(-1e3), high(1e3);
    Mask found(false);
    for (int round = 0; round < kMaxRounds && !xsimd::all(found); ++round) {
      const Vec rest = bounded_exp(xsimd::min(-w, Vec(100)));
      move_to(side / (edge + rest));
      Vec miss, rate;
      found = measure(side, miss, rate);
      high = xsimd::select(miss > Vec(0), w, high), low = xsimd::select(miss > Vec(0), low, w);
      const Vec reach = xsimd::max(Vec(kLongestStep), -log(edge + 1 / kFarthestSaddle) - w);
      const Vec next =
          w + xsimd::max(xsimd::min(-miss / (rate * rest * x_), reach), Vec(-kLongestStep));
      w = xsimd::select(found, w,
                        xsimd::select((next > low) & (next < high), next, 0.5 * (low + high)));
    }
    at_.width = xsimd::select(found & (x_ < Vec(kFarthestSaddle)), xsimd::sqrt(x_ / steepness_),
                              Vec(builtin::kNaN));
  }

  const Saddles& finish(Vec t) {
    at_.t = t, at_.log_peak = -at_.c * t;
    for (int f = 0; f < kFactors; ++f) {
      if (xsimd::all(at_.shapes[f] == Vec(kHugeShape))) continue;
      const Vec s = signs_[f] * at_.c;
      const Vec own = xsimd::fms(at_.moved[f] - 0.5,
                                 log_of_sum(s * inverses_[f], at_.moved[f] * inverses_[f]), s) +
                      (stirling_error(poles_[f]) - stirling_error(inverses_[f]));
      at_.log_peak += xsimd::select(at_.shapes[f] == Vec(kHugeShape), Vec(0), own);
    }
    // The real part of K' where the path has left both the peak and the poles behind.
    const Vec height = xsimd::max(Vec(3), 4.0 * at_.width);
    const Vec beyond = log_ratios([&](int f) {
      return xsimd::sqrt(xsimd::fma(at_.moved[f], at_.moved[f], height * height));
    });
    at_.bend = xsimd::select(t > beyond, Vec(1), Vec(-1));
    return at_;
  }

  const double* signs_;
  Saddles at_;
  Vec inverses_[kFactors], poles_[kFactors];  // of the shapes, and of the moved ones
  Vec x_, steepness_;                         // |c|, and that times the curvature
};

}  // namespace
}  // namespace nonstat::core
