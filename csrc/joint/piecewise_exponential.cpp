#include "joint/piecewise_exponential.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

constexpr double kDepth = 32;               // below the peak, in the logarithm, nothing counts
constexpr double kUnderflow = -750;         // nor does anything below this
constexpr int kMaxDoublings = 80;           // a cap; from a step of 1e-7 they reach 1e17
constexpr int kMaxPasses = 60;              // a cap; by then a cell is as narrow as rounding
constexpr double kKnotsAtUnitError = 1000;  // a cap; a normal density needs about 6

struct Knot {
  double y;
  LogTerms log;
  bool settled = false;  // the cell that follows
};

using Function = std::function<LogTerms(double)>;

Knot knot_at(const Function& f, double y) {
  poll_interrupt();
  constexpr double kNothing = -1e300;  // keeps differences finite
  const LogTerms log = f(y);
  if (std::isnan(log.sum())) throw AccuracyError("the law of the variance could not be resolved");
  return {y, {std::max(log.density, kNothing), std::max(log.probability, kNothing)}};
}

// Steps out both ways until the first term alone has fallen too low to count.
std::vector<Knot> bracket(const Function& f, double start, double step) {
  std::vector<Knot> knots{knot_at(f, start)};
  double peak = std::max(knots[0].log.sum(), kUnderflow);
  for (const double direction : {-1, 1}) {
    for (int i = 0;; ++i) {
      if (i == kMaxDoublings) throw AccuracyError("the law of the variance could not be bracketed");
      const double before = knots.back().log.density;
      knots.push_back(knot_at(f, start + direction * std::ldexp(step, i)));
      const LogTerms& log = knots.back().log;
      peak = std::max(peak, log.sum());
      if (log.density < peak - kDepth && log.density <= before) break;
    }
    if (direction < 0) std::reverse(knots.begin(), knots.end());
  }
  return knots;
}

// Halves each cell that may count and is not settled. Returns whether there was one.
bool refine(const Function& f, double tolerance, std::vector<Knot>& knots) {
  LogTerms highest{-kInf, -kInf};
  double peak = -kInf;
  for (const Knot& knot : knots) {
    highest = {std::max(highest.density, knot.log.density),
               std::max(highest.probability, knot.log.probability)};
    peak = std::max(peak, knot.log.sum());
  }
  std::vector<Knot> finer;
  for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
    const Knot &left = knots[i], &right = knots[i + 1];
    finer.push_back(left);
    // A term is largest at an end of the cell, unless its own peak may lie inside.
    LogTerms bound{std::max(left.log.density, right.log.density),
                   std::max(left.log.probability, right.log.probability)};
    if (bound.density == highest.density) bound.density = kInf;
    if (bound.probability == highest.probability) bound.probability = 0;
    if (left.settled || bound.sum() < std::max(peak, kUnderflow) - kDepth) continue;
    Knot middle = knot_at(f, (left.y + right.y) / 2);
    const double a = left.log.sum(), b = right.log.sum(), between = middle.log.sum();
    const double depth = std::max(0.0, peak - std::max({a, b, between}));
    // Each half is then off by a quarter of what the whole was.
    middle.settled = std::abs(between - (a + b) / 2) / 4 <= tolerance * (1 + depth);
    finer.back().settled = middle.settled;
    finer.push_back(middle);
  }
  finer.push_back(knots.back());
  knots.swap(finer);
  return knots.size() > finer.size();
}

}  // namespace

PiecewiseExponential::PiecewiseExponential(const Function& f, double start, double step,
                                           double tolerance) {
  std::vector<Knot> knots = bracket(f, start, step);
  for (int pass = 0; refine(f, tolerance, knots); ++pass) {
    if (pass == kMaxPasses || knots.size() > kKnotsAtUnitError / std::sqrt(tolerance)) {
      throw AccuracyError("the law of the variance could not be resolved");
    }
  }
  const Knot& top = *std::max_element(knots.begin(), knots.end(), [](const Knot& a, const Knot& b) {
    return a.log.sum() < b.log.sum();
  });
  mode_ = top.y;
  double total = 0;
  for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
    const double a = knots[i].log.sum(), b = knots[i + 1].log.sum();
    constexpr double kFlat = 1e-100;  // stands for no fall at all, and avoids 0 / 0
    const double log_top = std::max(a, b) - top.log.sum(), fall = std::max(std::abs(a - b), kFlat);
    const double lost = -std::expm1(-fall);
    const double mass = std::exp(log_top) * (knots[i + 1].y - knots[i].y) * lost / fall;
    cells_.push_back({total, mass, log_top, fall, lost, b > a});
    total += mass;
  }
  for (const Knot& knot : knots) knots_.push_back(knot.y);
  for (Cell& cell : cells_) {
    cell.below /= total;
    cell.mass /= total;
    cell.log_top -= std::log(total);
  }
  log_mass_ = top.log.sum() + std::log(total);
}

PiecewiseExponential::Draw PiecewiseExponential::draw(double u, std::size_t near) const {
  u = std::clamp(u, kEps / 2, 1 - kEps / 2);  // so that the cell found has some mass
  if (!(u >= cells_[near].below && u < cells_[near].below + cells_[near].mass)) {
    const auto before = [](double value, const Cell& cell) { return value < cell.below; };
    near = std::upper_bound(cells_.begin(), cells_.end(), u, before) - cells_.begin() - 1;
  }
  const Cell& cell = cells_[near];
  const double share = std::min((u - cell.below) / cell.mass, 1.0);
  const double fallen =
      std::min(-std::log1p(-(cell.rising ? 1 - share : share) * cell.lost), cell.fall);
  const double fraction = cell.rising ? 1 - fallen / cell.fall : fallen / cell.fall;
  return {knots_[near] + fraction * (knots_[near + 1] - knots_[near]), cell.log_top - fallen, near,
          fraction};
}

}  // namespace nonstat::core
