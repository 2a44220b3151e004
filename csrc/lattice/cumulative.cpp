#include "lattice/cumulative.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <vector>

#include "lattice/generator_derivatives.hpp"
#include "lattice/masses.simd.hpp"
#include "lattice/octave_grid.hpp"
#include "lattice/tails.simd.hpp"
#include "runtime/errors.hpp"

namespace nonstat::core {
namespace {

constexpr int kStencil = 2 * kCellReach;

// (-1)^j times the binomial coefficients: the barycentric weights of evenly spaced points.
constexpr auto kAlternating = [] {
  std::array<double, kStencil> weights{1};
  for (int j = 1; j < kStencil; ++j) weights[j] = -weights[j - 1] * (kStencil - j) / j;
  return weights;
}();

// The weight of each point in the polynomial through them, at `x` steps past the last one of the
// lower half (Berrut and Trefethen, SIAM Review 46, 2004, formula 4.2).
std::array<double, kStencil> weights_at(double x) {
  constexpr double kOffThePoint = 1e-100;  // it then takes all the weight, with no division by 0
  std::array<double, kStencil> weights{};
  for (int j = 0; j < kStencil; ++j)
    weights[j] = kAlternating[j] / (x - (j + 1 - kCellReach) + kOffThePoint);
  double total = 0;
  for (const double weight : weights) total += weight;
  for (double& weight : weights) weight *= 1 / total;
  return weights;
}

template <int kPairs>
CellRule<kPairs> gauss_rule() {
  using Gauss = boost::math::quadrature::gauss<double, 2 * kPairs>;
  CellRule<kPairs> rule{};
  for (int pair = 0; pair < kPairs; ++pair) {
    rule.weights[pair] = Gauss::weights()[pair] / 2;
    const auto weights = weights_at((1 + Gauss::abscissa()[pair]) / 2);
    for (int j = 0; j < kCellReach; ++j) {
      const double left = weights[kCellReach - 1 - j];
      const double right = weights[kCellReach + j];
      rule.of_sums[pair][j] = (right + left) / 2;
      rule.of_differences[pair][j] = (right - left) / 2;
    }
  }
  return rule;
}

void cell_masses(const double* log_density, std::size_t cells, double* out) {
  static const CellRules rules = [] {
    CellRules made{gauss_rule<3>(), gauss_rule<10>(), {}};
    constexpr double kShare = 1e-8;  // what the next difference, at twice this one, would add
    for (int j = 0; j < kCellReach; ++j) made.roughness[j] = kShare * kAlternating[kCellReach + j];
    return made;
  }();
  kernels<MassKernels>().cell_masses(rules, log_density, cells, out);
}

}  // namespace

// The sums start from one point's tails at each end, so they lose nothing by cancellation. The
// points that no cell reaches get their own.
void logits_on_grid(const PointShapes& law, const Grid& grid, double* logits) {
  const double d = *law.d;
  const Grid wider{grid.first - (kCellReach - 1) * grid.step, grid.step, grid.size + kStencil - 2};
  GeneratorDerivatives generator(d, {});
  generator.set({{*law.nu, *law.eta, *law.kappa}, {}, 0});
  JetRows rows(wider.size, 3);
  generator.evaluate(wider, rows, 0);
  double* const log_density = rows.row(0);
  double* const masses = rows.row(1);
  double* const lower = rows.row(2);
  const double constant = std::log(grid.step) - log_gamma(d);
  for (std::size_t i = 0; i < wider.size; ++i) log_density[i] += d * wider.at(i) + constant;
  cell_masses(log_density + kCellReach - 1, grid.size - 1, masses);

  const auto is_nan = [](double mass) { return std::isnan(mass); };
  const std::size_t last = std::find_if(masses, masses + grid.size - 1, is_nan) - masses;
  // The first point's own logit is made in the place before the last's.
  const std::size_t alone = std::max<std::size_t>(last, 1) - 1;
  const double log_d = std::log(d);
  for (std::size_t i = alone; i < grid.size; ++i) logits[i] = grid.at(i == alone ? 0 : i) - log_d;
  kernels<TailKernels>().logit(law, logits + alone, kDepthOfSamples, grid.size - alone, logits + alone);
  lower[0] = 1 / (1 + std::exp(-logits[alone]));
  for (std::size_t i = 1; i < last; ++i) lower[i] = lower[i - 1] + masses[i - 1];
  double upper = 1 / (1 + std::exp(logits[last]));
  for (std::size_t i = last; i-- > 0;) {
    upper += masses[i];
    logits[i] = lower[i] / upper;
  }
  if (std::isnan(lower[0] + upper)) throw AccuracyError("a tail was not resolved");
  kernels<ElementaryKernels>().logarithm(logits, last, logits);
}

// The points run outwards, from the inner edge of the innermost stencil.
void log_tails(const GeneratorLattice& lattice, int side, double power, const double* log_q,
               std::size_t n, double* out) {
  constexpr double kStep = OctaveGrid::kStep;
  std::fill_n(out, n, kNaN);
  const auto place = [&](std::size_t i) { return side * log_q[i] / kStep; };
  const double inner = std::floor(place(side > 0 ? 0 : n - 1)) - (kStencil - 2);
  const double outer = std::floor(place(side > 0 ? n - 1 : 0)) + kCellReach;
  if (!(std::abs(inner) + std::abs(outer) < GeneratorLattice::kMostPoints)) return;
  const auto needed = static_cast<std::size_t>(outer - inner);  // the last mass that is read

  // Beyond the edge the mass is about the density over its slope, which only steepens towards
  // `power`. The edge moves out until that doubt no longer shows.
  constexpr double kTolerance = 1e-13;
  std::vector<double> log_density;
  std::size_t edge = needed;
  double rest = 0;
  for (;; ++edge) {
    while (log_density.size() <= edge + kCellReach) {
      const auto point = side * static_cast<int>(inner + static_cast<double>(log_density.size()));
      log_density.push_back(lattice.log_density(point));
      if (std::isnan(log_density.back())) return;
    }
    const double fall = (log_density[edge - 1] - log_density[edge + 1]) / 2;
    const double doubt = std::abs(1 - fall / (power * kStep));
    // The outer points of a stencil have little weight, so those asked for set the scale.
    const double drop = log_density[edge] - log_density[needed - kCellReach / 2];
    if (fall > 0 && drop < 0 && doubt * std::exp(drop) < kTolerance * std::min(fall, 1.0)) {
      rest = std::exp(log_density[edge]) / fall;
      break;
    }
  }

  std::vector<double> masses(edge + kPadding);
  log_density.resize(log_density.size() + kPadding);
  cell_masses(&log_density[kCellReach - 1], edge - (kCellReach - 1), &masses[kCellReach - 1]);
  masses[edge] = rest;
  for (std::size_t i = edge; i-- > kCellReach - 1;) masses[i] += masses[i + 1];
  if (std::isnan(masses[kCellReach - 1]) || !std::isnormal(rest)) return;
  kernels<ElementaryKernels>().logarithm(&masses[kCellReach - 1], needed + 2 - kCellReach,
                                         &masses[kCellReach - 1]);
  for (std::size_t i = 0; i < n; ++i) {
    const double cell = std::floor(place(i));
    const double* const stencil = &masses[static_cast<std::size_t>(cell - inner) + 1 - kCellReach];
    out[i] = std::log(kStep) +
             kernels<ElementaryKernels>().dot(weights_at(place(i) - cell).data(), stencil, kStencil);
  }
}

}  // namespace nonstat::core
