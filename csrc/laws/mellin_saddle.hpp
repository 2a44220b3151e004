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

constexpr int kFactors = 4;
constexpr double kSigns[kFactors] = {1, 1, 1, -1};  // of their logarithms in Y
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
  SaddleSearch(const GammaProducts& laws, std::size_t first, std::size_t n) {
    for (int f = 0; f < kFactors; ++f) {
      const Vec given = f == 0        ? Vec(1)
                        : laws.shared ? Vec(*laws.shapes[f - 1])
                                      : load_some(laws.shapes[f - 1] + first, n);
      inverses_[f] = 1.0 / (at_.shapes[f] = xsimd::min(given, Vec(kHugeShape)));
    }
  }

  // Y is log-concave, so each side of its mean holds a mass of 1/e at least.
  const Saddles& for_points(Vec t) {
    move_to(Vec(0));
    solve(t > slope(), t);
    return finish(t);
  }

 private:
  NONSTAT_INLINE void move_to(Vec c) {
    at_.c = c, x_ = xsimd::abs(c), steepness_ = 1.0 / x_;
    for (int f = 0; f < kFactors; ++f) {
      at_.moved[f] = xsimd::fma(c, Vec(kSigns[f]), at_.shapes[f]);
      poles_[f] = 1.0 / at_.moved[f];
      steepness_ += x_ * xsimd::fma(poles_[f], poles_[f], 1.0 / (at_.moved[f] + 0.5));
    }
  }

  // The sum of sign * log(part(f) / shape).
  template <class Part>
  NONSTAT_INLINE Vec log_ratios(Part part) const {
    Vec above(1), below(1);
    for (int f = 0; f < kFactors; ++f) (kSigns[f] > 0 ? above : below) *= part(f) * inverses_[f];
    return log(above / below);
  }

  // K'(c)
  NONSTAT_INLINE Vec slope() const {
    Vec sum = log_ratios([&](int f) { return at_.moved[f] + 0.5; });
    for (int f = 0; f < kFactors; ++f) sum -= kSigns[f] * poles_[f];
    return sum;
  }

  // Newton's method within a bracket, in w: |c| = 1 / (1 / edge + e^-w), where the edge is the
  // nearest pole.
  NONSTAT_INLINE void solve(Mask upper, Vec t) {
    constexpr int kMaxRounds = 60;  // a cap; the bulk takes about four
    // Towards a pole the function is exponential in w, and a long step would overshoot.
    constexpr double kLongestStep = 2.5;
    const Vec side = xsimd::select(upper, Vec(1), Vec(-1));
    Vec edge(0);  // its inverse
    for (int f = 0; f < kFactors; ++f)
      edge = xsimd::select(side * kSigns[f] < Vec(0), xsimd::max(edge, inverses_[f]), edge);
    Vec w = -log(edge + 0.3), low(-1e3), high(1e3);
    Mask found(false);
    for (int round = 0; round < kMaxRounds && !xsimd::all(found); ++round) {
      const Vec rest = bounded_exp(xsimd::min(-w, Vec(100)));
      move_to(side / (edge + rest));
      const Vec miss = side * (slope() - t) - 1.0 / x_;
      // The integrand at c is then within 1% of its least, or within rounding of it.
      found = miss * miss * x_ < steepness_ * xsimd::max(Vec(0.02), 1e-17 * x_);
      high = xsimd::select(miss > Vec(0), w, high), low = xsimd::select(miss > Vec(0), low, w);
      const Vec reach = xsimd::max(Vec(kLongestStep), -log(edge + 1 / kFarthestSaddle) - w);
      const Vec next =
          w + xsimd::max(xsimd::min(-miss / (steepness_ * rest * x_), reach), Vec(-kLongestStep));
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
      const Vec s = kSigns[f] * at_.c;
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

  Saddles at_;
  Vec inverses_[kFactors], poles_[kFactors];  // of the shapes, and of the moved ones
  Vec x_, steepness_;                         // |c|, and that times the curvature
};

}  // namespace
}  // namespace nonstat::core
