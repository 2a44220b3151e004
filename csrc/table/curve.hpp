// A smooth, costly function of a real t, replaced by Chebyshev series as it is used.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>

#include "runtime/lazy.hpp"
#include "table/lookup.simd.hpp"

namespace nonstat::core {

struct Tolerance {
  double relative;
  double floor;  // errors are relative to max(floor, |value|)

  // Far from 0, the rounding of t itself shows in the value: at |t| = 300 it is 7e-14, about the
  // usual relative tolerance.
  double at(double t, double magnitude) const {
    return relative * (1 + std::abs(t) / 300) * std::max(floor, magnitude);
  }
};

// Segments lie on fixed binary boundaries, and each is halved until its series passes a check.
// Only the segments that are asked for get built, and a value never depends on earlier calls.
// Where no series passes, the exact function answers. Safe to share between threads.
class Curve {
 public:
  // A quicker way to the function at kSamples ascending points at once. It may leave any as NaN.
  using Sampler = std::function<void(const double* t, double* values)>;
  static constexpr std::size_t kSamples = kSeriesTerms + 2;  // the nodes, between the two ends

  // `feature` is about the narrowest scale on which the function changes.
  Curve(std::function<double(double)> exact, Tolerance tolerance, double feature,
        Sampler sampler = nullptr);
  ~Curve();

  double operator()(double t) const;
  void operator()(const double* t, std::size_t n, double* out) const;

  const Tolerance& tolerance() const { return tolerance_; }

 private:
  struct Segment;
  static constexpr int kRoots = 40;  // on each side: [0, 4], [4, 8], [8, 16], ...

  const Segment* leaf(double t) const;
  std::unique_ptr<Segment> build(double low, double high) const;

  std::function<double(double)> exact_;
  Sampler sampler_;
  Tolerance tolerance_;
  double feature_;
  Lazy<Segment> roots_[2][kRoots];
};

}  // namespace nonstat::core
