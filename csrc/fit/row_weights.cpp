#include "fit/row_weights.hpp"

#include <algorithm>
#include <stdexcept>

#include "model/octave_series.hpp"
#include "model/parameters.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

// The weight is -2 / q times the generator's slope in log q.
StepFactors row_weights(const FitOptions& options, const Point& parameters, const double* radii,
                        std::size_t n, double near, double floor, double* pulls, double* roots) {
  const auto [N, df_epoch, df_ensemble, scale] = parameters;
  const Parameters p = conventional_parameters(N, df_epoch, df_ensemble);
  for (std::size_t i = 0; i < n; ++i) roots[i] = std::max(radii[i], floor);
  Spread spread;
  kernels<CellKernels>().survey(roots, 0, n, spread);
  kernels<CellKernels>().survey(&near, 0, 1, spread);
  if (spread.others)
    throw std::invalid_argument("a row is too far from the others; drop it, or check its units");

  const OctaveGrid grid = grid_over(spread);
  GeneratorDerivatives generator(options.dim / 2, options.eigenvalues);
  generator.set({{2 / N, 2 / df_epoch, 2 / df_ensemble}, {}, 1});
  JetRows rows(grid.size(), 1 + kJetVariables);
  grid.evaluate_for_scale(generator, scale, generator.log_mean() + p.log_sigma(), rows);
  const OctaveSeries slope(grid, rows.row(first_in(kU)), false);
  double at_near;
  slope(&near, 0, 1, &at_near);
  slope(roots, 0, n, pulls);

  const auto dot = kernels<ElementaryKernels>().dot;
  const std::vector<double> ones(n, 1);
  const double slopes = dot(pulls, ones.data(), n), squares = dot(pulls, pulls, n);
  std::vector<double> scores(n);  // of the mean, as lengths
  for (std::size_t i = 0; i < n; ++i) {
    const double ratio = near / roots[i], weight = std::abs(pulls[i]);
    pulls[i] = ratio > 1 ? -at_near : weight * ratio * ratio;
    scores[i] = pulls[i] / ratio;
    roots[i] = std::sqrt(weight) * ratio;
  }
  const double total = dot(pulls, ones.data(), n), K = options.dim;
  for (std::size_t i = 0; i < n; ++i) pulls[i] /= total;
  // Below 2 the rounds converge wherever those of plain EM do, however wrong the model is.
  const auto limited = [](double factor) { return factor > 1 ? std::min(factor, 1.8) : 1; };
  return {
      limited(-total * slopes / (static_cast<double>(n) * dot(scores.data(), scores.data(), n))),
      limited((K + 2) / K * slopes * slopes / (static_cast<double>(n) * squares))};
}

}  // namespace nonstat::core
