// Adaptive Gauss-Kronrod quadrature that hands the integrand a whole panel of nodes at a time.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "quadrature/integrands.simd.hpp"

namespace nonstat::core {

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

// One panel's share of an integral.
struct Piece {
  double low, high, value, mass, error;
};

inline Piece assess(const RuleSums& sums, double low, double high, Goal goal) {
  const double half = (high - low) / 2, value = half * sums.kronrod, mass = half * sums.absolute;
  double error = half * std::abs(sums.kronrod - sums.gauss);
  if (high - low <= goal.analytic_width && error > 0) {
    // The power 3/2 of the relative error, with a safety factor of 10.
    error *= std::min(1.0, 10 * std::sqrt(error / mass));
  }
  return {low, high, value, mass, error};
}

// A cap on the work, small enough for the panels to lie on the stack.
inline constexpr std::size_t kMaxPanels = 256;

// Integrates over edges[0] < ... < edges[count - 1], splitting the worst panel first.
// apply(rule, centre, half) gives the RuleSums of the integrand on one panel. If `splits` is
// given, the edges that were added are appended to it.
template <class F>
Integral adapt_panels(F&& apply, const double* edges, std::size_t count, Goal goal,
                      std::vector<double>* splits = nullptr) {
  const KronrodRule& rule = kronrod_rule();
  const auto measure = [&](double low, double high) {
    const double half = (high - low) / 2;
    return assess(apply(rule, low + half, half), low, high, goal);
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
    if (splits) splits->push_back(pieces[worst].high);
  }
}

// The same for an integrand f(nodes, n, values) that fills in n values.
template <class F>
Integral gauss_kronrod(F&& f, const double* edges, std::size_t count, Goal goal) {
  const auto apply = [&](const KronrodRule& rule, double centre, double half) {
    double x[KronrodRule::kSize], y[KronrodRule::kSize];
    for (std::size_t i = 0; i < rule.kSize; ++i) x[i] = centre + half * rule.node[i];
    f(x, rule.kSize, y);
    RuleSums sums{};
    for (std::size_t i = 0; i < rule.kSize; ++i) {
      sums.kronrod += rule.kronrod[i] * y[i];
      sums.gauss += rule.gauss[i] * y[i];
      sums.absolute += rule.kronrod[i] * std::abs(y[i]);
    }
    return sums;
  };
  return adapt_panels(apply, edges, count, goal);
}

// The logarithm of a positive integral. Throws AccuracyError if its error passes `allowed`, which
// is looser than the goal: rounding in the integrand can stop a result just short of that.
double checked_log(const Integral& integral, double allowed);

}  // namespace nonstat::core
