#include "fit/row_weights.hpp"

#include <algorithm>
#include <stdexcept>

#include "lattice/octave_series.hpp"
#include "model/parameters.hpp"

namespace nonstat::core {

// The weight is -2 / q times the generator's slope in log q.
StepFactors row_weights(const FitOptions& options, const Point& parameters, const double* radii,
                        const double* weights, std::size_t n, double near, double floor,
                        double* pulls, double* roots) {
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
  // The slope in u is that of an amplitude's form in any dim.
  grid.evaluate_density(generator, Form(), scale, generator.log_mean() + p.log_sigma(), rows);
  const OctaveSeries slope(grid, rows.row(first_in(kU)), false);
  double at_near;
  slope(&near, 0, 1, &at_near);
  slope(roots, 0, n, pulls);

  double count = 0, slopes = 0, squares = 0, total = 0, information = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double own = weights ? weights[i] : 1, size = std::abs(pulls[i]), ratio = near / roots[i];
    const double pull = ratio > 1 ? -at_near : size * ratio * ratio, score = pull / ratio;
    count += own, slopes += own * size, squares += own * size * size;
    total += pulls[i] = own * pull, information += own * score * score;
    roots[i] = std::sqrt(own * size) * ratio;
  }
  for (std::size_t i = 0; i < n; ++i) pulls[i] /= total;
  // Below 2 the rounds converge wherever those of plain EM do, however wrong the model is.
  const auto limited = [](double factor) { return factor > 1 ? std::min(factor, 1.8) : 1; };
  const double K = options.dim;
  return {limited(total / count * (slopes / information)),
          limited((K + 2) / K * (slopes / count) * (slopes / squares))};
}

}  // namespace nonstat::core
