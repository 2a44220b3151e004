// Adaptive Gauss-Kronrod quadrature that hands the integrand a whole panel of nodes at a time.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace nonstat::core {

// The 31-point Kronrod rule and its 15-point Gauss rule, padded to whole vectors.
struct KronrodRule {
  static constexpr std::size_t kSize = 32;
  alignas(64) double node[kSize], kronrod[kSize], gauss[kSize];
};

const KronrodRule& kronrod_rule();

struct Integral {
  double value, error;
  bool converged;  // false if the cap on panels came first
};

struct Goal {
  double relative;  // to the integral of |f|, so that scaling f or its variable changes nothing
  // On a panel this narrow the caller knows f to be analytic well around it, and the Kronrod
  // error is then about the Gauss error to the power 3/2. Elsewhere a weak feature may be
  // unresolved by both rules, and the Gauss error stands.
  double analytic_width = 0;
};

inline constexpr std::size_t kMaxPanels = 256;

// Integrates over edges[0] < ... < edges[count - 1], splitting the worst panel first.
// f(nodes, n, values) fills in n values.
template <class F>
Integral gauss_kronrod(F&& f, const double* edges, std::size_t count, Goal goal) {
  struct Piece {
    double low, high, value, mass, error;
  };
  const KronrodRule& rule = kronrod_rule();
  const auto measure = [&](double low, double high) {
    const double half = (high - low) / 2, centre = low + half;
    alignas(64) double x[KronrodRule::kSize], y[KronrodRule::kSize];
    for (std::size_t i = 0; i < rule.kSize; ++i) x[i] = centre + half * rule.node[i];
    f(x, rule.kSize, y);
    double kronrod[4] = {}, gauss[4] = {}, absolute[4] = {};
    for (std::size_t i = 0; i < rule.kSize; i += 4) {
      for (std::size_t j = 0; j < 4; ++j) {
        const double term = rule.kronrod[i + j] * y[i + j];
        kronrod[j] += term;
        absolute[j] += std::abs(term);
        gauss[j] += rule.gauss[i + j] * y[i + j];
      }
    }
    const auto total = [&](const double* s) { return half * ((s[0] + s[2]) + (s[1] + s[3])); };
    const double value = total(kronrod), mass = total(absolute);
    double error = std::abs(value - total(gauss));
    if (high - low <= goal.analytic_width && error > 0) {
      error *= std::min(1.0, 10 * std::sqrt(error / mass));
    }
    return Piece{low, high, value, mass, error};
  };

  Piece pieces[kMaxPanels];
  std::size_t size = 0;
  if (count > kMaxPanels) return {NAN, NAN, false};
  for (; size + 1 < count; ++size) pieces[size] = measure(edges[size], edges[size + 1]);
  for (;;) {
    double value = 0, mass = 0, error = 0;
    std::size_t worst = 0;
    for (std::size_t i = 0; i < size; ++i) {
      value += pieces[i].value;
      mass += pieces[i].mass;
      error += pieces[i].error;
      if (pieces[i].error > pieces[worst].error) worst = i;
    }
    if (error <= goal.relative * mass) return {value, error, true};
    if (size == kMaxPanels || !std::isfinite(error)) return {value, error, false};
    const double low = pieces[worst].low, high = pieces[worst].high;
    pieces[worst] = measure(low, low + (high - low) / 2);
    pieces[size++] = measure(pieces[worst].high, high);
  }
}

// The logarithm of a positive integral. Throws AccuracyError if its error passes `allowed`, which
// is looser than the goal: rounding in the integrand can stop a result just short of that.
double checked_log(const Integral& integral, double allowed);

}  // namespace nonstat::core
