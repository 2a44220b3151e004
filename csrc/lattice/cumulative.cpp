#include "lattice/cumulative.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <numeric>
#include <vector>

#include "lattice/generator_derivatives.hpp"
#include "lattice/masses.simd.hpp"
#include "lattice/tails.simd.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

constexpr int kStencil = 2 * kCellReach;

template <int kPairs>
CellRule<kPairs> gauss_rule() {
  using Gauss = boost::math::quadrature::gauss<double, 2 * kPairs>;
  CellRule<kPairs> rule{};
  for (int pair = 0; pair < kPairs; ++pair) {
    rule.weights[pair] = Gauss::weights()[pair] / 2;
    const auto weight_of = [&](int point) {
      double points[kStencil] = {};
      points[point] = 1;
      return kernels<MassKernels>().interpolate(points, (1 + Gauss::abscissa()[pair]) / 2);
    };
    for (int j = 0; j < kCellReach; ++j) {
      const double left = weight_of(kCellReach - 1 - j);
      const double right = weight_of(kCellReach + j);
      rule.of_sums[pair][j] = (right + left) / 2;
      rule.of_differences[pair][j] = (right - left) / 2;
    }
  }
  return rule;
}

void cell_masses(const double* log_density, std::size_t cells, double* out) {
  static const CellRules rules{gauss_rule<3>(), gauss_rule<10>()};
  kernels<MassKernels>().cell_masses(rules, log_density, cells, out);
}

// Each tail is added up from its own end, so nothing cancels. `below` is the mass below the first
// point, and `above` that beyond the cell that follows the last.
void accumulate(double below, const double* masses, double above, std::size_t count,
                double* logits) {
  for (std::size_t i = 0; i < count; ++i) {
    logits[i] = below;
    below += masses[i];
  }
  if (std::isnan(below + above)) throw AccuracyError("a tail was not resolved");
  for (std::size_t i = count; i-- > 0;) {
    above += masses[i];
    logits[i] /= above;
  }
  kernels<ElementaryKernels>().logarithm(logits, count, logits);
}

struct Edge {
  int point;
  double rest;  // the mass beyond it
};

// That mass is about the density over its slope, which only steepens towards `final_fall`. The edge
// moves outwards from `start` until the doubt no longer shows in the mass beyond `start`.
Edge find_edge(const std::function<double(int)>& log_mass, int start, int side, double final_fall) {
  constexpr double kLogTolerance = -30;  // 1e-13
  constexpr int kLeap = 4;               // points between the looks
  double highest = -kInf;
  for (int point = start;; point += side * kLeap) {
    const double here = log_mass(point);
    const double fall = (log_mass(point - side) - log_mass(point + side)) / 2;
    if (std::isnan(here + fall)) throw AccuracyError("a tail was not resolved");
    highest = std::max(highest, here);
    const double doubt = std::max(std::abs(1 - fall / final_fall), 1e-12);  // rounding hides less
    if (fall > 0 && here - highest + std::log(doubt / std::min(fall, 1.0)) < kLogTolerance)
      return {point, std::exp(here) / fall};
  }
}

}  // namespace

// The sums start from the tails of single points. So do the points beyond the first cell that
// fails.
void logits_on_grid(const PointShapes& law, const Grid& grid, double* logits) {
  const double d = *law.d;
  const Grid wider{grid.first - (kCellReach - 1) * grid.step, grid.step, grid.size + kStencil - 2};
  GeneratorDerivatives generator(d, {});
  generator.set({{*law.nu, *law.eta, *law.kappa}, {}, 0});
  JetRows rows(wider.size, 2);
  generator.evaluate(wider, rows, 0);
  double* const log_density = rows.row(0);
  double* const masses = rows.row(1);
  const double constant = std::log(grid.step) - log_gamma(d);
  for (std::size_t i = 0; i < wider.size; ++i) log_density[i] += d * wider.at(i) + constant;
  cell_masses(log_density + kCellReach - 1, grid.size - 1, masses);

  const auto is_nan = [](double mass) { return std::isnan(mass); };
  const std::size_t last = std::find_if(masses, masses + grid.size - 1, is_nan) - masses;
  // The first point's own logit is made in the place before the last's.
  const std::size_t alone = std::max<std::size_t>(last, 1) - 1;
  const double log_d = std::log(d);
  for (std::size_t i = alone; i < grid.size; ++i) logits[i] = grid.at(i == alone ? 0 : i) - log_d;
  kernels<TailKernels>().logit(law, logits + alone, kDepthOfSamples, grid.size - alone,
                               logits + alone);
  if (last == 0) return;
  accumulate(1 / (1 + std::exp(-logits[alone])), masses, 1 / (1 + std::exp(logits[last])), last,
             logits);
}

void logits_from_density(const std::function<double(int)>& log_mass, const double (&falls)[2],
                         int count, double* logits) {
  const Edge low = find_edge(log_mass, 0, -1, falls[0]);
  const Edge high = find_edge(log_mass, count, 1, falls[1]);
  const auto cells = static_cast<std::size_t>(high.point - low.point);
  std::vector<double> points(cells + kStencil + kPadding);
  for (std::size_t i = 0; i + 1 < cells + kStencil; ++i)
    points[i] = log_mass(low.point + 1 - kCellReach + static_cast<int>(i));
  std::vector<double> masses(cells + kPadding);
  cell_masses(&points[kCellReach - 1], cells, masses.data());
  const double* const begin = masses.data();
  const double* const first = begin - low.point;
  accumulate(std::accumulate(begin, first, low.rest), first,
             std::accumulate(first + count, begin + cells, high.rest), count, logits);
}

}  // namespace nonstat::core
